"""Constants written around a table, such as 'D = 10 mm', 'Water at 20 °C' or 'Temperature (°C) | 20'."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from fitting.errors import InputError
from fitting.ingestion.formats.cells import is_numeric
from fitting.vocabulary.headers import Header, fold, is_one_of, mentions, parse_header
from fitting.vocabulary.roles import AMOUNTS, CONDITIONS, GEOMETRY, PROPERTIES, ROLES
from fitting.vocabulary.units import DIMENSIONS, find_unit, normalize, read_quantity, readings, split_quantity

_ASSIGNMENT = re.compile(r"([^=:≈]{1,80}?)\s*[=:≈]\s*(.{1,80})")
_NO_SIGN = re.compile(r"([^=:]{0,60}?[^\s\d=:.,/+-])(?:\s+|(?<=[Øø⌀φΦ]))([-+]?\d[\d.,/]* ?[^\d\s].{0,30})")
_BORE_BEHIND = re.compile(
    r"(.*?)(\d[\d.,]* ?(?:mm|cm|in)) (?:i\.?d\.?|bore|in(?:ner|ternal|side) dia\w*)(?: .*)?", re.IGNORECASE
)
_FLUID_AT = re.compile(
    r"(?i)(?:^|.* )(\w+),? (?:(?:at|@|bei|à|a|при) ?)?(?:T ?= ?)?(\d[\d.,]* ?(?:° ?[cf]|deg ?[cf]|[cfk]\b))\.?"
)
_TAPS_APART = re.compile(
    r"(?i)(?:.* )?(?:taps?|tappings?) (?:are )?(\d[\d.,]* ?\w+) apart|(?:.* )?(\d[\d.,]* ?\w+) between (?:the )?tap\w*"
)
_BETWEEN = re.compile(r";|\||,(?!\d)|(?<!\d),|\s{2,}| - |\((?=[^()]*[=:Øø⌀])|\((?=[^()]* \d)|。|、")
_AFTER_VALUE = re.compile(r"([=:] ?[-+]?[\d.,]+(?:e-?\d+)? ?[^\s\d=:][^\s=:]*(?: s\b)?) (?=[^=:]{1,30}[=:])")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[.]?(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Statement:
    key: str
    """A role, 'fluid' or 'manometer'. A property may have its substance in front, as in 'air density'."""
    value: Any
    """In SI; for a value with no unit, the number as written."""
    has_unit: bool = True
    owner: str = ""
    """The words in front, which may name a pipe."""
    column: int = 0
    """Where the value stands in its row."""


def statements(cells: list[str]) -> list[Statement]:
    return list(_statements(tuple(cells[:60])))


@lru_cache(maxsize=1024)
def _statements(cells: tuple[str, ...]) -> tuple[Statement, ...]:
    filled = [(index, cell) for index, cell in enumerate(cells) if cell and len(cell) < 300]
    found: list[Statement] = []
    heading = ""
    for at, (index, cell) in enumerate(filled):
        following = filled[at + 1 :]
        if is_numeric(cell) or (cell[0].isdigit() and not re.search(r"[=Øø⌀]| (?:ID|bore)", cell)):
            continue
        if following and following[0][1][0].isdigit() and re.search(r"[=:] ?\d+$", cell):
            continue  # a decimal comma, cut by the separator
        own = [replace(item, column=index) for item in _in_text(cell)]
        if not own and following:
            own = list(_beside_label(cell, following, alone=len(filled) == 2))
        found += [replace(item, owner=f"{heading} {item.owner}".strip()) for item in own]
        heading = heading or (cell if not found else "")
    if not found and "=" in cells:  # a sentence that spaces have cut into words
        found = list(_in_text(" ".join(cells)[:300]))
    return tuple(found)


def _in_text(text: str) -> Iterator[Statement]:
    text = re.sub(r"(?<=\S)\s{2,}(?=[^\s\d=])", "; ", text)
    text = re.sub(r"\(?([\d.,]*\d) ?(?:±|\+/?-) ?[\d.,]*\d(?: ?%|\)(?= ?[^\W\d]))?", r"\1", normalize(text)).lstrip(
        "#%/! "
    )
    heading = ""
    for piece in map(str.strip, _BETWEEN.split(_AFTER_VALUE.sub(r"\1;", text))):
        piece = piece.removesuffix(")") if piece.count(")") > piece.count("(") else piece
        found, whole = [], piece
        while (match := _ASSIGNMENT.fullmatch(piece)) and not (found := _labelled(heading, match[1], match[2])):
            heading, piece = f"{heading} {match[1]}".strip(), match[2]
        if not found and (match := _BORE_BEHIND.fullmatch(piece)):
            found = _labelled(f"{heading} {match[1]}", "diameter", match[2])
        if not found and (match := _TAPS_APART.fullmatch(piece)):
            found = _labelled("", "length", match[1] or match[2])
        if not found and (match := _NO_SIGN.fullmatch(piece)):
            found = [item for item in _labelled(heading, match[1], match[2]) if item.has_unit and item.key != "fluid"]
        if (match := _FLUID_AT.fullmatch(whole.rpartition(":")[2].strip())) and (name := _plain_fluid(match[1])):
            found = [Statement("fluid", name), *_labelled("", "temperature", match[2])]
        yield from found
        heading = heading if found else f"{heading} {piece}".strip()[-80:]


def _beside_label(cell: str, following: list[tuple[int, str]], alone: bool) -> Iterator[Statement]:
    """A label with its value in the next cell, and perhaps a unit on either side of that.

    Each pipe may have a value.
    """
    label, unit = cell.rstrip(":=： "), ""
    if len(following) > 1 and (
        following[0][1] == "="
        or (readings(following[0][1]) and not is_numeric(following[0][1]) and _NUMBER.fullmatch(following[1][1]))
    ):
        unit, following = following[0][1].strip("="), following[1:]
    count = next((at for at, (_, text) in enumerate(following) if not is_numeric(text)), len(following))
    if not unit and 0 < count < len(following) and readings(following[count][1]):
        unit = following[count][1]
    if not (count or alone or label != cell or parse_header(label).role == "fluid"):
        return
    found = [
        replace(item, column=index)
        for index, text in following[: max(count, 1)]
        for item in _labelled("", label, f"{text} {unit}".strip() if _NUMBER.fullmatch(text) else text)
    ]
    sizes = [item.value for item in found if count > 1 and item.has_unit and item.key != "fluid"]
    several = len(sizes) > 1 and 0.15 * sizes[0] < min(sizes) and max(sizes) < 8 * sizes[0]  # else a tolerance, say
    yield from found if several else found[:1]


def _plain_fluid(text: str) -> str:
    return next((name for name in ("water", "air") if is_one_of(text, name)), "")


def _labelled(heading: str, label: str, value: str) -> list[Statement]:
    """A label may have a pipe's name in front of its symbol, and a value a remark behind its unit."""
    words = fold(f"{heading} {label}")
    if parse_header(label).role == "fluid" or is_one_of(label, "fluid_label"):
        name = re.sub(r" ?\(.*", "", value).strip()
        return (
            []
            if (parse_header(value).role and not name.isalpha()) or is_numeric(name)
            else [Statement("fluid", _plain_fluid(name) or name)]
        )
    ending = re.fullmatch(r"(.+) (\S{1,3}(?: (?:int|in|i)\.?)?(?: ?[(\[][^()]*[)\]])?)", label)
    ending = re.fullmatch(r"(.+) ([Øø⌀].*)", label) or ending
    stands_apart = ending and ((front := parse_header(ending[1])).unit or not front.by_word)
    labels = [label, *([ending[2]] if ending and stands_apart else [])]
    parts = value.split(" ")
    for name in labels:
        for text in (
            " ".join(parts[:end]).rstrip(".") for end in range(min(len(parts), 5), min(len(parts), 2) - 1, -1)
        ):
            if (found := _as_role(name, text)) and not _is_anothers(
                found.key, fold(heading) if name == label else words
            ):
                return [replace(found, owner=f"{heading} {label}".strip())]
    return []


def _is_anothers(key: str, words: str) -> bool:
    if key.split()[-1] in PROPERTIES:
        return mentions(words, "manometer") or mentions(words, "mercury")
    near = " ".join(words.split()[-3:])
    return key not in AMOUNTS and (mentions(near, "elsewhere") or mentions(near, "other_object"))


def _as_role(label: str, value: str) -> Statement | None:
    header = parse_header(label)
    if _NUMBER.fullmatch(value):
        value = f"{value} {header.unit_text}" if header.unit else value
    elif match := re.fullmatch(rf"(?:\d+[ -])?\d+/\d+ ?(\D.*)|{_NUMBER.pattern} ?(.+)", value):
        value = re.sub(r" ?[x*] ?10\^\(?(-?\d+)\)?", r"e\1", value)
        unit = match[1] or re.sub(r"^[x*] ?10\^\(?-?\d+\)? ?", "", match[2])
        header = parse_header(f"{header.name if header.unit else label} [{unit}]")
        if header.unit is None:
            return None
    else:
        return None
    role, factor = ("diameter", 2) if header.role == "radius" else (header.role, 1)
    if role == "density" and header.unit and mentions(fold(header.name), "manometer"):
        role = "manometer"
    elif role not in (*CONDITIONS, *AMOUNTS) or header.by_unit_only or header.scaled or _is_qualified(header):
        return None
    key = f"{'' if role in (*GEOMETRY, *AMOUNTS, 'manometer') else header.substance} {role}".strip()
    try:
        if header.unit is None:
            return Statement(key, f"{factor * split_quantity(value, '')[0]:.12g}", has_unit=False)
        return Statement(key, factor * read_quantity(value, ROLES.get(role or "", "density"), ""))
    except InputError:
        return None


def _is_qualified(header: Header) -> bool:
    return header.qualified and not (header.role in AMOUNTS and re.search(r"(?i)collect|timed|fill", header.name))


def constants_in(cells: list[str]) -> dict[str, Any]:
    """The constants of one row, in SI by role."""
    return {item.key: item.value for item in statements(cells) if item.has_unit}


def constant(label: str, value: str) -> dict[str, Any]:
    """What a header and the one cell under it say."""
    return {item.key: item.value for item in _labelled("", label, value) if item.has_unit}


def of_flowing_fluid(constants: dict[str, Any], fluid: str) -> dict[str, Any]:
    """Settle keys such as 'air density': they count only where air is what flows. A lone water temperature names it."""
    fluid = fluid or constants.get("fluid", "")
    substances = {key.split()[0] for key in constants if " " in key} - {"mercury"}
    flowing = [name for name in substances if mentions(fold(fluid), name) or (not fluid and len(substances) == 1)]
    named = {key.split()[1]: value for key, value in constants.items() if key.split()[0] in flowing}
    described = {key.split()[-1] for key in constants} & set(PROPERTIES)
    implied = {"fluid": "water"} if not fluid and flowing == ["water"] and not described else {}
    return {key: value for key, value in constants.items() if " " not in key} | named | implied


def statements_around(rows: list[list[str]]) -> Iterator[Statement]:
    """Those of several rows, except under a heading such as 'Orifice'."""
    elsewhere: tuple[str, ...] = ()
    for cells in rows:
        own = statements(cells)
        if not own:
            words = fold(" ".join(cells)[:200])
            elsewhere = GEOMETRY if len(words.split()) <= 3 and mentions(words, "elsewhere") else ()
            on_manometer = len(words.split()) <= 4 and (mentions(words, "manometer") or mentions(words, "mercury"))
            elsewhere = PROPERTIES if on_manometer else elsewhere
        yield from (item for item in own if item.key not in elsewhere)


def constants_around(rows: list[list[str]]) -> dict[str, Any]:
    """The constants of several rows. One that is given twice over, with different values, is not taken."""
    values: dict[str, list[Any]] = {}
    for item in statements_around(rows):
        if item.has_unit:
            values.setdefault(item.key, []).append(item.value)
    return {key: each[0] for key, each in values.items() if all(_same(value, each[0]) for value in each)}


def _same(one: Any, other: Any) -> bool:
    return one == other if isinstance(one, str) else math.isclose(one, other, rel_tol=3e-3)


def hints_around(rows: list[list[str]]) -> dict[str, list[str]]:
    """By key, what the rows may mean: each value that they state, and each usual unit for a bare number."""
    hints: dict[str, list[str]] = {}
    for item in statements_around(rows):
        if (role := item.key.split()[-1]) in ROLES:
            bare = (f"{item.value} {unit}" for unit in DIMENSIONS[ROLES[role]].usual)
            hints.setdefault(role, []).extend([written(role, item.value)] if item.has_unit else bare)
    return {role: list(dict.fromkeys(texts)) for role, texts in hints.items()}


def written(key: str, value: Any) -> str:
    """A constant as a rig would have it."""
    if isinstance(value, str):
        return value
    text = {"diameter": "mm", "temperature": "degC"}.get(key, DIMENSIONS[ROLES.get(key, "density")].si)
    unit = find_unit(text, ROLES.get(key, "density"))
    assert unit
    return f"{(value - unit.offset) / unit.factor:.10g} {text}"
