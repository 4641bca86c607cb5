"""Recognising a header by its name, its symbol and the dimension of its unit together."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from fitting.vocabulary.units import Unit, normalize, readings

_CJK = "\u3400-\u9fff"
_LONGEST = 200
_BRACKETS = re.compile(r"\[[^\[\]]*\]|\{[^{}]*\}|【[^【】]*】|\((?:[^()]|\([^()]*\))*\)")
_UNIT_STARTS = re.compile(rf"[/,_:; -]+(?:(?:in|en|em|в) +)?|(?=°)|(?<=[{_CJK}])(?=[a-zA-Z])|(?<=[a-z]{{3}})(?=[A-Z])")
_UNCERTAINTY = re.compile(r"±|\+/-|^(?:[us] ?\(\w{1,3}\)|u_(?:q|dp|p|h|t|re|f)(?![a-z])|δ ?[qQ])")
_POWER = re.compile(r"10\^|10-\d|[x*/] ?10|^10+(?!\d)|1e[-+]?\d|\^ ?[\d(.]|√", re.IGNORECASE)
_PER = re.compile(r"(?<!\S)(?:per|pro|por|par|на)(?!\S)|每")
_SUBSTANCES = ("mercury", "water", "air", "oil")


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads(files("fitting.vocabulary").joinpath("words/headers.toml").read_text("utf-8"))


def words(name: str) -> list[str]:
    return list(_vocabulary()["lists"][name])


def fold(text: str) -> str:
    """Lower case without accents, as tokens of letters or of digits with one space between."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", normalize(text).replace("Δ", " delta ").replace("∆", " delta "))
    text = re.sub(r"δ(?= ?[ph])", " delta ", text.casefold())
    bare = "".join(char for char in unicodedata.normalize("NFD", text) if not unicodedata.combining(char))
    return " ".join(re.findall(rf"[{_CJK}]+|[^\W\d_{_CJK}]+|\d+", bare))


@cache
def _pattern(section: str, name: str) -> re.Pattern[str]:
    entries = words(name) if section == "lists" else _vocabulary()["concepts"][name][section]
    options = []
    for entry in entries:
        anywhere = re.match(f"[{_CJK}]", entry)
        before = "" if anywhere or entry.startswith("*") else r"(?<!\S)"
        after = "" if anywhere or entry.endswith("*") else r"(?!\S)"
        after = r"\S*" if entry.endswith("*") else after
        options.append(before + re.escape(fold(entry)) + after)
    return re.compile("|".join(options) or "(?!)")


def mentions(folded: str, word_list: str) -> bool:
    return bool(_pattern("lists", word_list).search(folded))


def is_one_of(text: str, word_list: str) -> bool:
    return len(text) < 40 and bool(_pattern("lists", word_list).fullmatch(fold(text)))


@dataclass(frozen=True)
class Header:
    """``role`` is a role of the glossary, or one that the rest of the table must settle.

    Those are friction (convention unknown), pressure, head and piezometer (no tap named), their _in and _out
    forms, tap (a third or later tap), radius and height.
    """

    text: str
    name: str = ""
    concepts: tuple[str, ...] = ()
    role: str | None = None
    unit: Unit | None = None
    unit_text: str = ""
    """What stands in the place of a unit, also where it is none or has the wrong dimension."""
    by_word: bool = False
    scaled: bool = False
    """The name holds a factor, a power or a 'per', which the unit does not account for."""

    @property
    def by_unit_only(self) -> bool:
        return self.role is not None and not self.concepts and self.unit is not None

    @property
    def substance(self) -> str:
        """Water, air, oil or mercury, where the name says whose property this is."""
        return next((name for name in _SUBSTANCES if mentions(fold(self.name), name)), "")

    @property
    def qualified(self) -> bool:
        """Whether the name has words that may make it another object's, as in 'tank diameter'."""
        rest = fold(self.name)
        if mentions(rest, "manometer"):
            return True
        for section, name in (
            *(("words", concept) for concept in self.concepts),
            *(("lists", name) for name in ("own", "inlet", "outlet", *_SUBSTANCES)),
        ):
            rest = _pattern(section, name).sub(" ", rest)
        rest = " ".join(token for token in rest.split() if not _concepts(token)[0] or _concepts(token)[1])
        return bool(re.search(rf"[^\W\d]{{3}}|[{_CJK}]", rest))

    def describes(self, fluid: str) -> bool:
        """Whether this can be a property of the flowing fluid, as far as that is known by name."""
        if not self.substance or not fluid:
            return self.substance != "mercury"
        return mentions(fold(fluid), self.substance)

    def role_with(self, dimension: str) -> str | None:
        """The role that the name would have under a unit of this dimension."""
        return _role(fold(self.name), self.concepts, dimension)


def _concepts(folded: str) -> tuple[tuple[str, ...], bool]:
    names = _vocabulary()["concepts"]
    if found := tuple(name for name in names if _pattern("words", name).search(folded)):
        return found, True
    folded = re.sub(r"^([pht])(in|out|up|down)\b", r"\1 \2", folded)
    return tuple(name for name in names if _pattern("symbols", name).search(folded)), False


def _role(folded: str, concepts: tuple[str, ...], dimension: str) -> str | None:
    known = _vocabulary()["concepts"]
    role = next((known[name]["roles"][dimension] for name in concepts if dimension in known[name]["roles"]), None)
    if role == "temperature" and "drop" in concepts:
        return None
    if role == "friction":
        named = [convention for convention in ("darcy", "fanning") if mentions(folded, convention)]
        return f"f_{named[0]}" if len(named) == 1 else role
    if role in ("pressure", "head", "piezometer", "height"):
        folded = re.sub(r"^([ph])(in|out|up|down)\b", r"\1 \2", folded)
        inlet, outlet = mentions(folded, "inlet"), mentions(folded, "outlet")
        if inlet and outlet:
            return "head_loss" if dimension == "length" else "pressure_drop"
        if inlet or outlet:
            return f"{'head' if role == 'height' else role}_{'in' if inlet else 'out'}"
        if re.search(r"\d", folded):
            return "tap"
    return str(role) if role else None


def _splits(text: str) -> Iterator[tuple[str, str, bool]]:
    """Ways to cut a header into (name, unit, whether the unit is bracketed), the likeliest first."""
    for match in reversed(list(_BRACKETS.finditer(text))):
        name, inner = f"{text[: match.start()]} {text[match.end() :]}".strip(" /,"), match.group()[1:-1].strip()
        if per := re.fullmatch(r" ?(?:/|per ) ?(\w{1,5})", text[match.end() :]):
            name, inner = text[: match.start()].strip(), f"{inner}/{per[1]}"
        if len(inner) > 1 or not inner.isdigit():
            yield name, inner, True
        if bare := re.match(r"(?:in|en|em|в|[^\d,;]+[,;]) +(.+)", inner, re.IGNORECASE):
            yield name, bare[1], True
    for match in _UNIT_STARTS.finditer(text):
        name, unit = text[: match.start()], text[match.end() :]
        if any(bracket.start() < match.end() < bracket.end() for bracket in _BRACKETS.finditer(text)):
            continue  # what stands in brackets is a unit as a whole, or none
        if name and unit and not unit.isdigit() and not re.match(r"(?i)in(?:$|_| ?[(\[])", unit):  # h_in is an inlet
            yield name, unit, False
    if len(text) > 1:
        yield "", text, False


@lru_cache(maxsize=8192)
def parse_header(text: str) -> Header:
    clean = normalize(text).lstrip("#%/! ") if len(text) <= _LONGEST else ""
    if not clean:
        return Header(text)
    bare = " ".join(token for token in fold(clean).split() if token not in words("numbering"))
    for label in ("pipe", "fluid"):
        if is_one_of(bare, label):
            return Header(text, clean, (label,), label, by_word=True)
    if _UNCERTAINTY.search(clean):
        return Header(text, clean)

    stated = [units[0] for part in _BRACKETS.findall(clean) if (units := readings(part))]
    if len({unit.factor for unit in stated}) > len({unit.dimension for unit in stated}):
        return replace(_without_unit(text, clean), unit=None, unit_text=" or ".join(unit.text for unit in stated))

    by_unit = None
    for name, unit_text, bracketed in _splits(clean):
        units = readings(unit_text)
        if not units:
            continue
        folded = fold(name)
        concepts, by_word = _concepts(folded)
        for unit in units:
            role = _role(folded, concepts, unit.dimension)
            if role is None or (role == "head_gradient" and "drop" in concepts and "/" not in unit_text):
                continue
            if _is_foreign(folded, role):
                return Header(text, name, unit_text=unit_text)
            loose_factor = (
                not bracketed and _POWER.search(unit_text) and (unit.dimension == "number" or unit_text[0] in "x*")
            )
            per_length = _PER.search(folded) and role in ("pressure_drop", "head_loss")
            return Header(
                text,
                name,
                concepts,
                role,
                unit,
                unit_text,
                by_word,
                bool(_POWER.search(name) or loose_factor or per_length),
            )
        role = _vocabulary()["by_dimension"].get(units[0].dimension)
        longer = by_unit is None or (not name and "/" in unit_text)
        if role and not by_word and longer and (bracketed or len(unit_text) > 2 or unit_text in ("Pa", "°C")):
            role = None if _is_foreign(folded, role) else role
            by_unit = Header(text, name, (), role, units[0], unit_text, scaled=bool(_POWER.search(name)))
    return by_unit or _without_unit(text, clean)


def _is_foreign(folded: str, role: str) -> bool:
    if role in ("volume", "mass") and (mentions(folded, "not_net") or mentions(folded, "tare")):
        return True
    return mentions(folded, "never") or (role not in ("flow", "mass_flow") and mentions(folded, "elsewhere"))


def _without_unit(text: str, clean: str) -> Header:
    """A header whose unit is missing, unknown or of the wrong dimension, or whose quantity has none."""
    brackets = _BRACKETS.findall(clean)
    name = _BRACKETS.sub(" ", clean).strip(" /,")
    unit_text = brackets[-1][1:-1].strip() if brackets else ""
    concepts, by_word = _concepts(fold(name))
    if not concepts:
        return Header(text, name, unit_text=unit_text)
    dimension = next(iter(_vocabulary()["concepts"][concepts[0]]["roles"]))
    role = _role(fold(clean), concepts, dimension)
    too_long_for_a_symbol = not by_word and len([token for token in fold(name).split() if token.isalpha()]) > 2
    if role is None or _is_foreign(fold(name), role) or too_long_for_a_symbol:
        return Header(text, name, unit_text=unit_text)
    is_number = dimension == "number" and not readings(unit_text)
    return Header(
        text,
        name,
        concepts,
        role,
        readings("1")[0] if is_number else None,
        unit_text,
        by_word,
        bool(_POWER.search(clean)),
    )


def unit_in(text: str) -> str:
    """The unit in a header, whatever its name means."""
    return next((unit for _, unit, _ in _splits(normalize(text)) if readings(unit)), "")


def without_unit(text: str) -> str:
    """A header less the unit in its brackets. One that stands loose, as in 'Q_gpm', yields to a bracket anyway."""
    return _BRACKETS.sub(lambda match: "" if readings(match.group()) else match.group(), text).strip()
