"""Constants written around a table, such as 'D = 10 mm' or 'Temperature (°C) | 20'."""

import re
from typing import Any

from fitting.errors import InputError
from fitting.ingestion.formats.cells import is_numeric
from fitting.vocabulary.headers import Header, fold, mentions, parse_header
from fitting.vocabulary.roles import CONDITIONS, GEOMETRY, PROPERTIES, ROLES
from fitting.vocabulary.units import read_quantity, readings

_ASSIGNMENT = re.compile(r"([^=:：]{1,60}?)\s*[=:：]\s*(.{1,60})")
_NO_SIGN = re.compile(r"([^\d=:]{1,60}?)\s+([-+]?\d.{0,30})")
_BETWEEN = re.compile(r";|,(?!\d)|(?<!\d),|\s{2,}")
_AFTER_VALUE = re.compile(r"([=:：] ?[-+]?[\d.,]+ ?[^\s\d=:][^\s=:]*) (?=[^=:：]{1,30}[=:：])")
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


def constants_in(cells: list[str]) -> dict[str, Any]:
    """The constants of one row, in SI by role."""
    filled = [cell for cell in cells[:40] if cell and len(cell) < 300]
    found: dict[str, Any] = {}
    for index, cell in enumerate(filled):
        if cell[0].isdigit():
            continue
        following = filled[index + 1 : index + 3]
        if following and following[0].isdigit() and re.search(r"[=:] ?\d+$", cell):
            continue  # a decimal comma, cut by the separator
        for piece in _BETWEEN.split(_AFTER_VALUE.sub(r"\1;", cell)):
            if match := _ASSIGNMENT.fullmatch(piece.strip()) or _NO_SIGN.fullmatch(piece.strip()):
                found |= constant(match[1], match[2])
        if not following or is_numeric(cell):
            continue
        label, value = cell.rstrip(":=： "), following[0]
        if len(following) == 2 and readings(following[1]) and _NUMBER.fullmatch(value):
            value = f"{value} {following[1]}"
        elif len(following) == 2 and readings(value) and _NUMBER.fullmatch(following[1]):
            value = f"{following[1]} {value}"
        if len(filled) == 2 or is_numeric(value) or label != cell:
            found |= constant(label, value)
    return found


def constant(label: str, value: str) -> dict[str, Any]:
    """What a label and its value say, if the label names a condition and a unit can be found."""
    header = parse_header(label)
    if header.role == "fluid":
        return {} if parse_header(value).role and not value.isalpha() else {"fluid": value.strip()}
    if _NUMBER.fullmatch(value):
        value = f"{value} {header.unit_text}"
    elif match := re.fullmatch(rf"({_NUMBER.pattern}) ?(.+)", value):
        header = parse_header(f"{header.name if header.unit else label} [{match[2]}]")
    return _as_role(header, value)


def of_flowing_fluid(constants: dict[str, Any], fluid: str) -> dict[str, Any]:
    """Settle keys such as 'air density': they count only where air is what flows."""
    fluid = fluid or constants.get("fluid", "")
    substances = {key.split()[0] for key in constants if " " in key} - {"mercury"}
    flowing = [name for name in substances if mentions(fold(fluid), name) or (not fluid and len(substances) == 1)]
    named = {key.split()[1]: value for key, value in constants.items() if key.split()[0] in flowing}
    return {key: value for key, value in constants.items() if " " not in key} | named


def constants_around(rows: list[list[str]]) -> dict[str, Any]:
    """The constants of several rows. Those under a heading such as 'Orifice', or given twice over, are not taken."""
    found: dict[str, Any] = {}
    elsewhere: tuple[str, ...] = ()
    for cells in rows:
        own = constants_in(cells)
        if not own:
            words = fold(" ".join(cells)[:200])
            elsewhere = GEOMETRY if len(words.split()) <= 3 and mentions(words, "elsewhere") else ()
            elsewhere = PROPERTIES if mentions(words, "manometer") or mentions(words, "mercury") else elsewhere
        for role, value in own.items():
            if role not in elsewhere and found.setdefault(role, value) != value:
                found[role] = None
    return {role: value for role, value in found.items() if value is not None}


def _as_role(header: Header, value: str) -> dict[str, Any]:
    role, factor = ("diameter", 2) if header.role == "radius" else (header.role, 1)
    if role not in CONDITIONS or header.unit is None or header.by_unit_only or header.scaled or header.qualified:
        return {}
    try:
        return {f"{header.substance} {role}".strip(): factor * read_quantity(value, ROLES[role], "")}
    except InputError:
        return {}
