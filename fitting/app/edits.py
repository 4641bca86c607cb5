"""What each control of the page does to the work. All of it ends up in the rig."""

from collections.abc import Callable, Mapping
from importlib.resources import files
from pathlib import PureWindowsPath
from typing import Any

from fitting.app.uploads import Uploads, bytes_of, size_of
from fitting.app.work import Work, get, paths_in, put
from fitting.errors import InputError
from fitting.ingestion.property_file import property_table
from fitting.rig.keys import KEYS
from fitting.rig.loading import decoded_rig, merge, settings_in
from fitting.rig.values import check_names
from fitting.vocabulary.roles import TAPS

EXAMPLES = {"simulated-bucket": "A bucket, a stopwatch and a manometer", "simulated-bare": "Columns with no units"}
_MOST_RIG_BYTES = 1_000_000
_CALIBRATION = ("unit", "zero", "exponent", "scale")


def apply(work: Work, uploads: Uploads, edit: Mapping[str, Any]) -> None:
    _EDITS[edit["kind"]](work, uploads, **{name: value for name, value in edit.items() if name != "kind"})


def _add(work: Work, uploads: Uploads, file: str) -> None:
    """A rig is taken back, and a file displaces an earlier one of its name."""
    item = uploads[file]
    if not item.name.lower().endswith(".toml"):
        work.files = [*(key for key in work.files if uploads[key].name != item.name), file]
        return
    if size_of(item) > _MOST_RIG_BYTES:
        raise InputError(f"{item.name} is too large to be a rig. Check that it is the right file.")
    text = decoded_rig(bytes_of(item), item.name)
    work.settings, work.saved = dict(check_names(settings_in(text, item.name), KEYS, item.name)), text


def _remove(work: Work, uploads: Uploads, file: str) -> None:
    work.files = [key for key in work.files if key != file]


def _example(work: Work, uploads: Uploads, name: str) -> None:
    if name not in EXAMPLES:
        raise InputError("There is no such example.")
    work.files = []
    for own in (f"{name}.csv", f"{name}.toml"):
        _add(work, uploads, uploads.add(own, files("fitting.app").joinpath("examples", own).read_bytes()))


def _merge(work: Work, uploads: Uploads, settings: dict[str, Any]) -> None:
    work.settings = merge(work.settings, check_names(settings, KEYS, "the settings"))


def _set(work: Work, uploads: Uploads, values: list[tuple[list[str], Any]]) -> None:
    """Fields, each by its path. No other field is touched, so a clash shows as an error and erases nothing."""
    for path, text in values:
        check_names({path[0]: text}, KEYS, "the settings")
        value = text.strip() or None if isinstance(text, str) else text
        is_list = path[0] in ("random", "systematic") or getattr(KEYS.get(path[-1]), "kind", "") == "texts"
        if isinstance(value, str) and is_list and ";" in value:
            value = [part.strip() for part in value.split(";") if part.strip()]
        put(work.settings, path, value)


def _convention(work: Work, uploads: Uploads, name: str) -> None:
    work.convention = name


def _properties(work: Work, uploads: Uploads, file: str) -> None:
    """The table goes into the rig, wherever that names a file like it."""
    item = uploads[file]
    table = property_table(item)
    named = {tuple(path): get(work.settings, path) for path in paths_in(work.settings) if path[-1] == "properties"}
    files = {path: PureWindowsPath(name).name for path, name in named.items() if isinstance(name, str)}
    for path in [path for path, name in files.items() if name == item.name] or list(files)[:1] or [("properties",)]:
        put(work.settings, list(path), table)


def _block(work: Work, uploads: Uploads, cells: str, sheet: str, another: bool) -> None:
    """The cells to read: in place of all that was chosen before, or as one more pipe."""
    place: dict[str, Any] = {**({"sheet": sheet} if sheet else {}), "range": cells.strip()}
    before = {key: work.settings.pop(key) for key in ("sheet", "range") if key in work.settings}
    pipes = work.settings.pop("pipes", {})
    if another:
        for own in (*[before] * ("range" in before and not pipes), place):
            pipes[next(name for at in range(len(pipes) + 1) if (name := f"Pipe {at + 1}") not in pipes)] = own
    else:
        work.settings |= place if place["range"] else {}
        pipes = {name: own for name, own in pipes.items() if get(own, ["range"]) is None}
    work.settings |= {"pipes": pipes} if pipes else {}


def _column(work: Work, uploads: Uploads, column: dict[str, Any], role: str, **entry: Any) -> None:
    """``column`` is as the grid describes it. With ``joins``, it is read beside those that have the role already."""
    for pipe in column["pipes"]:
        if get(work.settings, ["pipes", pipe]) is None:
            put(work.settings, ["pipes", pipe], {})
    scope = ["pipes", column["pipe"], "columns"] if column["pipes"] else ["columns"]
    name, roles = column["name"], column["roles"]

    def stated(own_role: str) -> dict[str, Any]:
        own = get(work.settings, [*scope, own_role])
        return dict(own) if isinstance(own, dict) else {}

    def places(own_role: str) -> dict[Any, str]:
        own = stated(own_role)
        return dict(zip(roles.get(own_role, []), own.get("at", column["places"]), strict=False))

    def settle(own_role: str, names: list[Any], own: dict[str, Any], at: dict[Any, str]) -> None:
        own |= {"at": [at.get(each, "") for each in names]} if own_role in TAPS else {}
        put(
            work.settings,
            [*scope, own_role],
            own | {"column": names[0] if len(names) == 1 else names} if names else False,
        )

    if (before := column["role"]) and before != role:
        settle(before, [each for each in roles[before] if each != name], stated(before), places(before))
    if role:
        others = roles.get(role, []) if entry["joins"] or role in TAPS else []
        own = {key: value for key, value in stated(role).items() if key not in _CALIBRATION and before == role}
        own |= {key: entry[key].strip() for key in _CALIBRATION if entry[key].strip()}
        settle(role, others + [name] * (name not in others), own, places(role) | {name: entry["at"]})


_EDITS: dict[str, Callable[..., None]] = {
    "add": _add,
    "remove": _remove,
    "example": _example,
    "merge": _merge,
    "set": _set,
    "convention": _convention,
    "properties": _properties,
    "block": _block,
    "column": _column,
}
