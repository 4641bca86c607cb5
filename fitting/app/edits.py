"""What each control of the page does to the work. All of it ends up in the rig."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import PureWindowsPath
from typing import Any

from fitting.app import bench
from fitting.app.uploads import Uploads, bytes_of, size_of
from fitting.app.work import Work, get, paths_in, put
from fitting.errors import InputError, Question
from fitting.ingestion.formats.ranges import parse_range
from fitting.ingestion.property_file import property_table
from fitting.rig.answers import typed_answer
from fitting.rig.keys import KEYS
from fitting.rig.loading import decoded_rig, merge, settings_in
from fitting.rig.remedies import TYPED_TABLES, as_lines
from fitting.rig.typed_entries import from_lines
from fitting.rig.values import check_names
from fitting.vocabulary.roles import TAPS

EXAMPLES = {"simulated-bucket": "A bucket, a stopwatch and a manometer", "simulated-bare": "Columns with no units"}
_NAMING_COLUMNS = ("column", "unit_column", "times", "minus")
_MOST_RIG_BYTES = 1_000_000
_CALIBRATION = ("unit", "zero", "exponent", "scale")


def apply(work: Work, uploads: Uploads, edit: Mapping[str, Any]) -> None:
    before = _first_column(work)
    _EDITS[edit["kind"]](work, uploads, **{name: value for name, value in edit.items() if name != "kind"})
    if edit["kind"] in ("block", "set") and not edit.get("another") and not work.settings.get("transpose"):
        _renumber(work, before - _first_column(work))


def _first_column(work: Work) -> int:
    with suppress(InputError):
        return parse_range(str(work.settings.get("range", ":")), "").first_column
    return 0


def _renumber(work: Work, shift: int) -> None:
    """A rig counts columns from the start of its range, and a role must stay with its column when that moves."""

    def moved(entry: Any) -> Any:
        if isinstance(entry, dict):
            return {key: moved(own) if key in _NAMING_COLUMNS else own for key, own in entry.items()}
        return list(map(moved, entry)) if isinstance(entry, list) else entry + shift if type(entry) is int else entry

    if shift and isinstance(columns := work.settings.get("columns"), dict):
        work.settings["columns"] = {role: moved(entry) for role, entry in columns.items()}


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
    """With the settings that are about that file alone."""
    work.files, name = [key for key in work.files if key != file], uploads[file].name
    for table, entry in (path for path in list(paths_in(work.settings)) if len(path) == 2):
        of_its_rows = table == "leave_out" and entry.startswith(f"{name}:")
        if of_its_rows or (table == "pipes" and get(work.settings, [table, entry, "file"]) == name):
            put(work.settings, [table, entry], None)


def _pipe_for_each_file(work: Work, uploads: Uploads) -> None:
    names = [uploads[key].name for key in work.files]
    work.settings["pipes"] = {name: (get(work.settings, ["pipes", name]) or {}) | {"file": name} for name in names}


def _pipes(work: Work, uploads: Uploads, names: list[str]) -> None:
    work.settings["pipes"] = {name: {} for name in names}


def _answer(work: Work, uploads: Uploads, question: dict[str, Any], text: str) -> None:
    """One that is typed."""
    _merge(work, uploads, typed_answer(Question("", "", question["key"], example=question["example"]), text))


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
        if isinstance(value, str) and len(path) == 1 and path[0] in TYPED_TABLES:
            value = _typed_entries(path[0], value, work.settings.get(path[0]))
        put(work.settings, path, value)


def _typed_entries(table: str, text: str, before: Any) -> dict[str, Any]:
    """A line that has not changed keeps its entry, which may be a number or a table."""
    old = before if isinstance(before, dict) else {}
    old_lines = from_lines(table, as_lines(table, old))
    entries = from_lines(table, text.splitlines())
    return {name: old[name] if name in old and old_lines.get(name) == line else line for name, line in entries.items()}


def _convention(work: Work, uploads: Uploads, name: str) -> None:
    work.settings["convention"] = name


def _properties(work: Work, uploads: Uploads, file: str) -> None:
    """The table goes into the rig, wherever that names a file like it."""
    item = uploads[file]
    table = property_table(item)
    named = {tuple(path): get(work.settings, path) for path in paths_in(work.settings) if path[-1] == "properties"}
    files = {path: PureWindowsPath(name).name for path, name in named.items() if isinstance(name, str)}
    for path in [path for path, name in files.items() if name == item.name] or list(files)[:1] or [("properties",)]:
        put(work.settings, list(path), table)


def _block(work: Work, uploads: Uploads, cells: str, sheet: str, file: str, another: bool) -> None:
    """The cells to read: in place of all that was chosen before, or as one more pipe."""
    place: dict[str, Any] = {**({"sheet": sheet} if sheet else {}), "range": cells.strip()}
    before: dict[str, Any] = {key: work.settings.pop(key) for key in ("sheet", "range") if key in work.settings}
    pipes = work.settings.pop("pipes", {})
    if another:
        place |= {"file": file} if len(work.files) > 1 else {}
        follows_the_first = "range" in before and not pipes and "file" not in place
        if follows_the_first:  # its sizes may have come from its own title, and must not pass to the next pipe
            before |= {size: work.settings.pop(size) for size in ("diameter", "length") if size in work.settings}
        for own in (before, place) if follows_the_first else (place,):
            pipes[next(name for at in range(len(pipes) + 1) if (name := f"Pipe {at + 1}") not in pipes)] = own
    else:
        work.settings |= place if place["range"] else {}
        pipes = {name: own for name, own in pipes.items() if get(own, ["range"]) is None}
    work.settings |= {"pipes": pipes} if pipes else {}


def _column(work: Work, uploads: Uploads, column: dict[str, Any], role: str, **entry: Any) -> None:
    """``column`` is as the grid describes it. With ``joins``, it is read beside those that have the role already."""
    if entry.get("piece") and role:
        column = bench.as_piece(work.settings, column, entry["piece"], entry["label"])
        entry["everywhere"] = False
    elif role not in bench.LOSS_ROLES and bench.is_last_loss(column):
        put(work.settings, ["pipes", column["pipe"]], None)
        return
    pipes = [] if entry["everywhere"] else column["pipes"]
    for pipe in pipes:
        if get(work.settings, ["pipes", pipe]) is None:
            put(work.settings, ["pipes", pipe], {})
    scope = ["pipes", column["pipe"], "columns"] if pipes else ["columns"]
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
        kept = stated(role) if others or before == role else {}
        own = {key: value for key, value in kept.items() if key not in _CALIBRATION or before != role}
        own |= {key: entry[key].strip() for key in _CALIBRATION if entry[key].strip()}
        settle(role, others + [name] * (name not in others), own, places(role) | {name: entry["at"]})


_EDITS: dict[str, Callable[..., None]] = {
    "add": _add,
    "remove": _remove,
    "pipe_for_each_file": _pipe_for_each_file,
    "pipes": _pipes,
    "answer": _answer,
    "example": _example,
    "merge": _merge,
    "set": _set,
    "convention": _convention,
    "properties": _properties,
    "block": _block,
    "column": _column,
}
