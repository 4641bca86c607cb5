"""Units as people write them, read by the dimension that is needed. Everything past this module is SI."""

import math
import re
import threading
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from importlib.resources import files
from itertools import islice, product
from typing import Any

from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.physics.flow import ATMOSPHERE
from fitting.vocabulary.latex import from_latex
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.roles import ROLES, kindred


@dataclass(frozen=True)
class Dimension:
    noun: str
    si: str
    usual: tuple[str, ...]
    """Units in common use: examples for messages, and candidates when a unit is suspected."""
    rarer: tuple[str, ...] = ()
    """Further ones to offer for a column that has none."""


DIMENSIONS = {
    "length": Dimension("a length", "m", ("mm", "cm", "m", "in", "ft")),
    "area": Dimension("an area", "m^2", ("mm2", "cm2", "m2")),
    "volume": Dimension("a volume", "m^3", ("L", "mL", "m3", "gal"), ("ft3",)),
    "time": Dimension("a time", "s", ("s", "min", "h")),
    "mass": Dimension("a mass", "kg", ("kg", "g", "lb")),
    "flow": Dimension(
        "a flow rate",
        "m^3/s",
        ("L/min", "L/s", "L/h", "m3/h", "m3/s", "mL/s", "mL/min", "gpm", "imp gal/min", "cfm"),
        ("ft3/s", "m3/d", "m3/min", "gal/h", "mL/h", "bbl/d"),
    ),
    "mass_flow": Dimension(
        "a mass flow rate", "kg/s", ("kg/s", "kg/min", "kg/h", "g/s", "lb/s"), ("g/min", "t/h", "lb/min", "lb/h")
    ),
    "velocity": Dimension("a velocity", "m/s", ("m/s", "cm/s", "ft/s"), ("mm/s", "ft/min")),
    "pressure": Dimension(
        "a pressure",
        "Pa",
        ("kPa", "Pa", "mbar", "bar", "MPa", "psi", "inH2O", "mmH2O", "mH2O", "mmHg", "inHg"),
        ("cmH2O", "cmHg", "ftH2O", "kgf/cm2", "psf", "dyn/cm2"),
    ),
    "gradient": Dimension(
        "a pressure gradient",
        "Pa/m",
        ("Pa/m", "kPa/m", "mbar/m", "bar/m", "psi/ft"),
        ("mmH2O/m", "inH2O/ft", "psi/100 ft", "psf/ft", "dyn/cm3"),
    ),
    "temperature": Dimension("a temperature", "K", ("degC", "degF", "K")),
    "density": Dimension("a density", "kg/m^3", ("kg/m3", "g/cm3", "lb/ft3")),
    "viscosity": Dimension("a dynamic viscosity", "Pa*s", ("mPa s", "Pa s", "P")),
    "kinematic_viscosity": Dimension("a kinematic viscosity", "m^2/s", ("cSt", "m2/s", "St")),
    "angle": Dimension("an angle", "rad", ("deg",)),
    "number": Dimension("a plain number", "1", ("1",), ("mm/m", "%")),
}


@dataclass(frozen=True)
class Unit:
    """SI value = ``factor`` × reading + ``offset``. A difference takes no offset."""

    text: str
    dimension: str
    factor: float
    offset: float = 0.0
    datum: str = ""
    """'gauge' or 'absolute', where a pressure unit says so."""
    remark: str = ""
    rival: str = ""
    """Another unit that the same text may well mean."""

    def to_si(self, reading: Values, difference: bool = False) -> Values:
        value = reading if self.factor == 1 else reading * self.factor
        return value if difference or not self.offset else value + self.offset


NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SCALES = {"celsius": (1.0, 273.15), "fahrenheit": (5 / 9, 459.67 * 5 / 9), "kelvin": (1.0, 0), "rankine": (5 / 9, 0)}
_DATUM = re.compile(r"(.*?(?:pa|bar|psi|па|бар|h2o|hg|cm2))[ _,]*\(?(g|gauge|ü|изб|a|abs|absolute|абс)\.?\)?")
_MULTIPLIER = re.compile(r"[x*]? ?(?:10\^\(?([-+]?\d{1,2})\)?|10(-\d{1,2})|1?e([-+]?\d{1,2}))[ *]*(.*)")
_ATOM = re.compile(r"(.+?)\^?\(?([-+]?\d)?\)?")
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\u00ad\u200b-\u200f\ufeff]")
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "·": "*", "⋅": "*", "∙": "*", "•": "*", "×": "*", "⌀": "Ø", "∅": "Ø", "∕": "/", "⁄": "/"}
)
_LATIN, _CYRILLIC = "acekmopxyt", "асекморхут"
_LOCK = threading.Lock()  # a pint registry fills caches as it goes, and files are read on several threads


def normalize(text: str) -> str:
    """One spelling for full-width forms, LaTeX, superscripts, degree signs, dashes and dots."""
    text = from_latex(_INVISIBLE.sub("", text))
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match.group(), text.replace("º", "°").replace("˚", "°"))
    return " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())


@cache
def _words() -> dict[str, Any]:
    words = tomllib.loads(files("fitting.vocabulary").joinpath("words/units.toml").read_text("utf-8"))
    atoms: dict[str, list[str]] = {}
    for name, spellings in words["atoms"].items():
        for spelling in spellings:
            atoms.setdefault(spelling, []).append(name)
    scales = {spelling: name for name, spellings in words["temperatures"].items() for spelling in spellings}
    return {"atoms": atoms, "scales": scales} | {name: words[name] for name in ("rewrites", "cased", "joinable")}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(str(files("fitting.vocabulary").joinpath("words/units.txt")))


@cache
def _in_base_units(expression: str) -> tuple[float, Any]:
    with _LOCK:
        quantity = _registry().Quantity(f"1.0 * {expression}").to_root_units()
        return float(quantity.magnitude), quantity.dimensionality


@cache
def _dimension_names() -> dict[Any, str]:
    names = {_in_base_units("1")[1]: "number"}
    for name, dimension in DIMENSIONS.items():
        if name not in ("number", "temperature"):
            names[_in_base_units(_expressions(dimension.si.lower())[0])[1]] = name
    return names


def _in_either_script(text: str) -> list[str]:
    """Letters that look the same in Latin and Cyrillic get typed for one another."""
    if text.isascii():
        return [text]
    to_cyrillic, to_latin = str.maketrans(_LATIN, _CYRILLIC), str.maketrans(_CYRILLIC, _LATIN)
    words = re.compile(r"[^\W\d]+")
    return [text, *(words.sub(partial(_as_atom, table), text) for table in (to_cyrillic, to_latin))]


def _as_atom(table: dict[int, int], word: re.Match[str]) -> str:
    return word.group() if word.group() in _words()["atoms"] else word.group().translate(table)


def _factors(token: str) -> Iterator[list[tuple[str, int]]]:
    """Ways to read a token as symbols with their powers: one symbol, or several that are run together."""
    atoms, match = _words()["atoms"], _ATOM.fullmatch(token)
    if token in atoms:
        yield [(token, 1)]
        return
    if match and match[1] in atoms:
        yield [(match[1], int(match[2] or 1))]
    if token.startswith("ns") or re.search(r"[a-z].*[a-z]\^?-\d|\d[a-z]", token):
        yield from (parts for parts in _run_together(token) if len(parts) > 1)


def _run_together(text: str) -> Iterator[list[tuple[str, int]]]:
    if not text:
        yield []
    for symbol in _words()["joinable"] if 0 < len(text) < 16 else ():
        if match := re.match(rf"{symbol}\^?(-?\d)?", text):
            yield from ([(symbol, int(match[1] or 1)), *rest] for rest in _run_together(text[match.end() :]))


def _expressions(text: str) -> list[str]:
    """Every pint expression that a lower-case unit may stand for."""
    atoms = _words()["atoms"]
    for pattern, replacement in _words()["rewrites"].items():
        text = re.sub(pattern, replacement, text)
    choices: list[list[str]] = []
    for index, side in enumerate(re.sub(r" ?(\*\*|\^) ?", "^", text).split("/")):
        for position, token in enumerate(filter(None, re.split(r"[ *._]+|-(?=[^\d])", side.strip("() ")))):
            signs = [-1] if index else [1, -1] if position and "_" in text else [1]  # L_min is L/min, Pa_s is Pa s
            terms = [
                " * ".join(f"({atom}) ** {sign * power}" for atom, (_, power) in zip(names, parts, strict=True))
                for sign in signs
                for parts in islice(_factors(token), 4)
                for names in product(*(atoms[name] for name, _ in parts))
            ]
            if not terms:
                return []
            choices.append(terms)
        if not choices or not side.strip():
            return []
    return [" * ".join(terms) for terms in islice(product(*choices), 32)] if len(choices) <= 5 else []


@lru_cache(maxsize=4096)
def readings(text: str) -> tuple[Unit, ...]:
    """Every unit that a text may mean, the likeliest first. Empty where it is no unit."""
    text = text.strip()
    if len(text) > 48:
        return ()
    clean = normalize(text)
    while clean[:1] + clean[-1:] in ("()", "[]", "{}"):
        clean = clean[1:-1].strip()
    for pattern, replacement in _words()["cased"].items():
        clean = re.sub(pattern, replacement, clean)
    lower = clean.lower()
    if lower in ("1", "-", "dimensionless", "unitless", "none"):
        return (Unit(text, "number", 1.0),)
    found = []
    if scale := _words()["scales"].get(re.sub(r"[ ._]", "", lower)):
        found.append(Unit(text, "temperature", *_SCALES[scale]))
    if match := _MULTIPLIER.fullmatch(lower):
        power = 10.0 ** int(match[1] or match[2] or match[3])
        return tuple(replace(unit, text=text, factor=unit.factor * power) for unit in readings(match[4] or "1"))
    if match := re.fullmatch(r"(\d\.\d*e[-+]\d\d)\*(\D.*)", clean):
        return tuple(replace(unit, text=text, factor=unit.factor * float(match[1])) for unit in readings(match[2]))
    if match := _DATUM.fullmatch(lower):
        datum, offset = ("absolute", 0.0) if match[2][0] in "aа" else ("gauge", ATMOSPHERE)
        return tuple(replace(unit, text=text, datum=datum, offset=offset) for unit in readings(match[1]))
    rival = re.sub(r"^M[lL]", "megalitre", clean) if re.match(r"M[lL] ?/ ?[a-z]", clean) else ""
    for expression in next(filter(None, map(_expressions, _in_either_script(lower))), []):
        factor, dimensionality = _in_base_units(expression)
        if dimension := _dimension_names().get(dimensionality):
            assumed = "us_gallon" in expression and "us" not in lower
            remark = "gallons are taken as US gallons (write 'imp gal' for imperial)" if assumed else ""
            found.append(Unit(text, dimension, factor, remark=remark, rival=rival))
    return tuple(found)


def find_unit(text: str, *dimensions: str) -> Unit | None:
    """The reading of a unit that has one of the dimensions."""
    return next((unit for unit in readings(text) if unit.dimension in dimensions), None)


def role_in(unit: str, role: str) -> str | None:
    """Which of a role's kindred has this unit: a flow in m/s is a velocity. A bare 1 or % is too little to go by."""
    fitting = (other for other in kindred(role) if find_unit(unit, ROLES.get(other, "")))
    return next((other for other in fitting if other == role or ROLES[other] != "number" or len(unit) > 2), None)


def read_unit(text: str, dimension: str, where: str) -> Unit:
    """As ``find_unit``, with an error that starts with ``where``."""
    if unit := find_unit(text, dimension):
        return unit
    wanted, others = DIMENSIONS[dimension], readings(text)
    cause = (
        f"{text} is not {wanted.noun} but {DIMENSIONS[others[0].dimension].noun}"
        if others
        else f"{quoted(text)} is not a known unit of {wanted.noun}"
    )
    raise InputError(f"{where}: {cause}. Use a unit such as {', '.join(wanted.usual[:4])}.")


def split_quantity(written: object, where: str) -> tuple[float, str]:
    """The number and the unit text of '10 mm', '1/8 in', '1 1/4 in' or '2,5 kPa'."""
    text = normalize(re.sub(r"(?<=\d)(?=[¼½¾⅛⅜⅝⅞])", " ", str(written)))
    if re.match(r"[-+]?[1-9]\d{0,2},\d{3}(?![\d.,])", text):
        raise InputError(f"{where}: the comma in {quoted(text)} may mark decimals or thousands. Use a point or none.")
    text = re.sub(r"(?<=\d) ?['′]$", " ft", text)
    text = re.sub(r"^([-+]?\d+),(\d+)(?![\d.,])", r"\1.\2", text)
    if match := re.fullmatch(r"(?:(\d+)[ -])?(\d+)/([1-9]\d*) ?(.*)", text):
        return int(match[1] or 0) + int(match[2]) / int(match[3]), match[4]
    match = re.fullmatch(rf"({NUMBER}) ?(.*)", text)
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f'{where}: {quoted(written)} is not a number with a unit. Write it like "10 mm".')
    return float(match[1]), match[2]


def read_quantity(written: object, dimension: str, where: str, difference: bool = False) -> float:
    """A quantity such as '10 mm' in SI. A bare number is accepted only where no unit is needed."""
    value, unit = split_quantity(written, where)
    if unit:
        return float(read_unit(unit, dimension, where).to_si(value, difference))
    if dimension != "number" and (value != 0 or dimension == "temperature"):
        examples = " or ".join(f'"{written} {own}"' for own in DIMENSIONS[dimension].usual[:2])
        raise InputError(f"{where}: {written} has no unit. Write it like {examples}.")
    return value
