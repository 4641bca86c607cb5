"""One tab's work: its files, and its rig as the user wrote it, mistakes included."""

import hashlib
import json
import tomllib
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import tomlkit
from tomlkit.exceptions import TOMLKitError

from fitting import pipeline
from fitting.errors import InputError
from fitting.rig.keys import KEYS, Rig
from fitting.rig.remedies import toml_lines
from fitting.vocabulary.phrases import quoted

RIG_FILE = "rig.toml"


@dataclass
class Work:
    files: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    saved: str = ""
    """The text of a rig that was given, for the sake of its comments."""
    convention: str = "fanning"
    """Where the settings name none."""

    @property
    def convention_to_show(self) -> str:
        return str(self.settings.get("convention") or self.convention).lower()

    def rig_text(self) -> str:
        if self.saved:
            with suppress(TOMLKitError, tomllib.TOMLDecodeError, TypeError, ValueError):
                document = tomlkit.parse(self.saved)
                _update(document, self.settings)
                if tomllib.loads(text := tomlkit.dumps(document)) == self.settings:
                    return text
        return "".join(f"{line}\n" for line in toml_lines(self.settings))

    def checked(self) -> tuple[Rig, dict[str, str]]:
        """The rig of all that is right, and each mistake by the dotted name of its field.

        It is read from the very text that can be downloaded, so the command gets the same.
        """
        try:
            settings = tomllib.loads(self.rig_text())
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"These settings cannot be written as a rig ({error}). Undo the last change.") from None
        errors = {}
        if str(settings.get("drag_reduction")).endswith(".json"):
            errors["drag_reduction"] = "The page reads no stored results. Name prandtl or a group, or use the command."
            del settings["drag_reduction"]
        while True:
            try:
                return pipeline.settings(None, settings, read=_refuse_file), errors
            except InputError as error:
                asked = error.questions[0].key.split(".", 1) if error.questions else []
                path = written_at(error.problems[0].setting if error.problems else asked, settings)
                errors[".".join(path)] = str(error)
                if not path:
                    return Rig(), errors
                put(settings, path, None)

    def identity(self) -> str:
        return hashlib.sha256(json.dumps([self.files, self.rig_text()]).encode()).hexdigest()


def _refuse_file(path: Path) -> NoReturn:
    raise InputError(f"`properties`: the rig names the file {quoted(path.name)}. Choose it here, so that it is read.")


def written_at(setting: Sequence[str], settings: Mapping[str, Any]) -> list[str]:
    """The longest start of that path that the settings have. What a pipe only inherits is sought at the top."""
    known, path = list(paths_in(settings)), list(setting)
    if path[:1] == ["pipes"] and path[:3] not in known and path[2:3] in known:
        path = path[2:]
    return max((own for own in known if own == path[: len(own)]), key=len, default=[])


def paths_in(settings: Mapping[str, Any], depth: int = 3) -> Iterator[list[str]]:
    """To each setting, each entry of a table, and each setting of a pipe or a fluid."""
    for name, value in settings.items():
        yield [name]
        if isinstance(value, Mapping) and depth > 1:
            inner = 1 if depth == 3 and name not in ("pipes", "fluids") else depth - 1
            yield from ([name, *path] for path in paths_in(value, inner))


def get(settings: Any, path: list[str]) -> Any:
    for name in path:
        settings = settings.get(name) if isinstance(settings, Mapping) else None
    return settings


def put(settings: dict[str, Any], path: list[str], value: Any, names_are_keys: bool = True) -> None:
    """None removes the setting, and a table that this empties. A pipe keeps its entry, or it would not be read."""
    name, *rest = path
    if rest:
        inner = settings[name] = settings[name] if isinstance(settings.get(name), dict) else {}
        put(inner, rest, value, not (names_are_keys and name in ("pipes", "fluids")))
        if not inner and names_are_keys and name in KEYS:
            del settings[name]
    elif value is None:
        settings.pop(name, None)
    else:
        settings[name] = value


def _update(document: MutableMapping[str, Any], settings: Mapping[str, Any]) -> None:
    for name in [name for name in document if name not in settings]:
        del document[name]
    for name, value in settings.items():
        if isinstance(value, Mapping) and isinstance(document.get(name), MutableMapping):
            _update(document[name], value)
        elif document.get(name) != value:
            document[name] = value
