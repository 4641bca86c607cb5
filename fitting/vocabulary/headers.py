"""Recognising a header by its name, its symbol and the dimension of its unit together."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files
from itertools import groupby
from typing import Any

from fitting.vocabulary.roles import LABELS
from fitting.vocabulary.units import Unit, find_unit, normalize, readings
from fitting.vocabulary.ways import FLOW_WAYS, LOSS_WAYS, roles_of

_CJK = "\u3400-\u9fff"
_LONGEST = 200
_BRACKETS = re.compile(r"\[[^\[\]]*\]|\{[^{}]*\}|【[^【】]*】|\((?:[^()]|\([^()]*\))*\)")
_UNIT_BEFORE_NUMBERING = re.compile(r"(.+)[ _]([^\s_]+)[ _]([^\W\d_]+)[ _]?#?(\d{1,2})")
"""As in 'dP psi trial 1'."""
_UNIT_STARTS = re.compile(rf"[/,_:; -]+(?:(?:in|en|em|в) +)?|(?=°)|(?<=[{_CJK}])(?=[a-zA-Z])|(?<=[a-z]{{3}})(?=[A-Z])")
_UNCERTAINTY = re.compile(
    r"±|\+/-|^(?:[us] ?\(\w{1,3}\)|u_(?:q|dp|p|h|t|re|f)(?![a-z])|δ ?[qQ]|[δσ] ?\(|[Δδ] ?\(?(?:Δ|d[Pph])|s_[QqPph])"
)
_WITH_SPREAD = re.compile(r"(?i)(?<=\S)[ ,;]*\(?(?:mean|average|avg|value) ?(?:±|\+/-) ?[a-z.]+\)?")
"""As in 'ΔP (kPa), mean ± SD', whose cells hold the reading too."""
_POWER = re.compile(r"10\^|10-\d|[x*/] ?10|^10+(?!\d)|1e[-+]?\d|\^ ?[\d(.]|√", re.IGNORECASE)
_NUMBERED = re.compile(r"^[\d.]+ ?\* ?[^\W\d]|[^\W\d] ?[*/] ?(?!1$)[\d.]+$")
_PER = re.compile(r"(?<!\S)(?:per|pro|por|par|на)(?!\S)|每")
_SYMBOL = r"(?<![^\W\d])[^\W\d]{1,3}(?![^\W\d])"
_FORMULA = re.compile(rf"(?:{_SYMBOL}\d?|\))\s*[*/^]\s*\(?(?:{_SYMBOL}|[\d.]|-\d)|\d\s*[*/]\s*\(?{_SYMBOL}")
_COEFFICIENT = re.compile(r"([248]) ?\*? ?(?P<a>[^\W\d].*)|(?P<b>.*[^\W\d]) ?([*/]) ?([248])")
_PER_LENGTH = re.compile(
    r"-? ?\(?(?:delta|[Δ∆d])? ?_?(?:(p)|h_?[fl]?)\)? ?/ ?(?:(?:delta|[Δ∆d])? ?[lxz]|(?(1)m|l))", re.IGNORECASE
)
_PREPOSITION = re.compile(r" in (?=(?:the|a|pipe|tube|line|duct|test|left|right|manomet\w+|piezo\w+)\b)")
_FRICTION = ("friction", "f_darcy", "f_fanning")
_MEASURES = {
    **dict.fromkeys(set(roles_of(*FLOW_WAYS)), "flow"),
    **dict.fromkeys((*roles_of(*LOSS_WAYS), "pressure", "head", "height", "tap"), "loss"),
    **dict.fromkeys(("piezometer", "piezometer_in", "piezometer_out"), "loss"),
    **dict.fromkeys(_FRICTION, "friction"),
    "reynolds": "reynolds",
}
_BARRED = str.maketrans("łıđ", "lid")
_TAG = re.compile(
    r"\b(?:(?P<flow>f[tie]|fi[tc]|fqi)|(?P<drop>pd[ti]|pdit|dp[ti])|(?P<temperature>t[tie]|ti[tc])|"
    r"(?P<pressure>pi[tc]))"
    r" \d\d"
)
"""An instrument's tag in a plant, after ISA 5.1."""
_POSITION = re.compile(
    r"(?i)(?:\b(?:at|bei|a|en)\b ?|@ ?)?(?:(?<![^\W_])[xzsl] ?= ?)?(?<![^\W_])(?<![.,])(\d+(?:[.,]\d+)?) ?(mm|cm|m|"
    r"ft|in)(?![^\W_]|[/^])"
)
_ANOTHER_SIZE = re.compile(r"(?i)(?:\b(?:d|id|dn|dia\w*|bore|pipe|tube)|[ø⌀φ]) ?[=:]? ?$")
_SUBSTANCES = ("mercury", "water", "air", "oil")


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads(files("fitting.vocabulary").joinpath("words/headers.toml").read_text("utf-8"))


def words(name: str) -> list[str]:
    return list(_vocabulary()["lists"][name])


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower case without accents, as tokens of letters or of digits with one space between."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", normalize(text).replace("Δ", " delta ").replace("∆", " delta "))
    text = re.sub(r"δ(?= ?[ph])", " delta ", text.casefold().translate(_BARRED))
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
        options.append((before, after, re.escape(fold(entry))))
    runs = groupby(options, key=lambda option: option[:2])  # sharing their edges halves the time to compile
    parts = (f"{before}(?:{'|'.join(option[2] for option in run)}){after}" for (before, after), run in runs)
    return re.compile("|".join(parts) or "(?!)")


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
    factor: float = 1.0
    """The column holds this multiple of its role, as Cf/2 does."""
    position: float | None = None
    """Of a tap along the pipe, in m, as in 'P at 0.5 m (kPa)'."""

    @property
    def by_unit_only(self) -> bool:
        return self.role is not None and not self.concepts and self.unit is not None

    @property
    def measures(self) -> str:
        """'flow', 'loss', 'reynolds' or 'friction', where it may be a reading of one."""
        return _MEASURES.get(self.role or "", "")

    @property
    def substance(self) -> str:
        """Water, air, oil or mercury, where the name says whose property this is."""
        return next((name for name in _SUBSTANCES if mentions(fold(self.name), name)), "")

    @property
    def qualified(self) -> bool:
        """Whether the name has words that may make it another object's, as in 'tank diameter'."""
        rest = fold(self.name)
        if self.role in LABELS:
            return False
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
        return None if self.role in LABELS else _role(fold(self.name), self.concepts, dimension)

    @property
    def dimensions(self) -> list[str]:
        """Those that the name allows, the likeliest first. Of several words the first decides; symbols are vaguer."""
        known = _vocabulary()["concepts"]
        concepts = self.concepts[:1] if self.by_word else self.concepts
        found = list(
            dict.fromkeys(name for concept in concepts if concept in known for name in known[concept]["roles"])
        )
        of_heights = "head" in self.concepts or re.search(r"\b(?:d?h[fl]?|manomet\w+|deflection)\b", fold(self.name))
        return sorted(found, key=lambda name: not (of_heights and name == "length"))


def _concepts(folded: str) -> tuple[tuple[str, ...], bool]:
    names = _vocabulary()["concepts"]
    if found := tuple(name for name in names if _pattern("words", name).search(folded)):
        return found, True
    if tag := _TAG.search(folded):
        return (str(tag.lastgroup),), True
    symbols = {name: _pattern("symbols", name).search(with_end_apart(folded)) for name in names}
    starts = {name: match.start() for name, match in symbols.items() if match}
    return tuple(sorted(starts, key=starts.__getitem__)), False  # a later symbol is a subscript, as in L_cap


def with_end_apart(folded: str) -> str:
    """'tin' as 't in'."""
    return re.sub(r"^([pht])(in|out|up|down)\b", r"\1 \2", folded)


def _role(folded: str, concepts: tuple[str, ...], dimension: str) -> str | None:
    known = _vocabulary()["concepts"]
    role = next((known[name]["roles"][dimension] for name in concepts if dimension in known[name]["roles"]), None)
    if role == "temperature" and "drop" in concepts:
        return None
    if role == "friction":
        named = [convention for convention in ("darcy", "fanning") if mentions(folded, convention)]
        return f"f_{named[0]}" if len(named) == 1 else role
    if role in ("pressure_drop", "head_loss") and _is_one_tube(folded):
        role = "head" if role == "head_loss" else "piezometer"
    if role in ("pressure", "head", "piezometer", "height"):
        folded = _PREPOSITION.sub(" ", with_end_apart(folded))
        inlet, outlet = mentions(folded, "inlet"), mentions(folded, "outlet")
        if inlet and outlet:
            return "head_loss" if dimension == "length" else "pressure_drop"
        if inlet or outlet:
            return f"{'head' if role == 'height' else role}_{'in' if inlet else 'out'}"
        if re.search(r"\d", folded):
            return "tap"
    return str(role) if role else None


def _is_one_tube(folded: str) -> bool:
    """'Upstream manometer' is the level at one tap, where a manometer is otherwise read for a difference."""
    rest = _pattern("lists", "manometer").sub(" ", folded)
    words = re.sub(r"\d+|\bin\b", " ", rest)
    one_end = (
        mentions(words, "inlet") != mentions(words, "outlet")
        or mentions(words, "side")
        or re.search(r"\bh [12]\b", rest)
    )
    return (
        bool(one_end)
        and rest != folded
        and not _pattern("words", "drop").search(rest)
        and not re.search(r"h 1 h 2|h 2 h 1", rest)
    )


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
    if (trial := _UNIT_BEFORE_NUMBERING.fullmatch(text)) and is_one_of(trial[3], "replicate"):
        yield f"{trial[1]} {trial[3]} {trial[4]}", trial[2], False
    if len(text) > 1 and text != "L/D":
        yield "", text, False


@lru_cache(maxsize=8192)
def parse_header(text: str) -> Header:
    clean = normalize(text).lstrip("#%/! ") if len(text) <= _LONGEST else ""
    clean = re.sub(r"^Unnamed: \d+ ?", "", clean)  # pandas's name for an empty header
    if not clean:
        return Header(text)
    bare = " ".join(token for token in fold(clean).split() if token not in words("numbering"))
    for label in LABELS:
        if is_one_of(bare, label):
            return Header(text, clean, (label,), label, by_word=True)
    clean = _WITH_SPREAD.sub("", clean).strip(" ,;") or clean
    if _UNCERTAINTY.search(clean):
        return Header(text, clean)
    if special := _placed(text, clean) or _per_length(text, clean) or _multiple(text, clean):
        return special
    clean = _unit_once(clean)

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
            if _is_formula(name, concepts, by_word, role):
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
                bool(_POWER.search(name) or _NUMBERED.search(name) or loose_factor or per_length),
            )
        role = _vocabulary()["by_dimension"].get(units[0].dimension)
        longer = by_unit is None or (not name and "/" in unit_text)
        an_increment = concepts == ("drop",) and role in ("volume", "mass", "duration")
        plainly_a_unit = bracketed or len(unit_text) > 2 or unit_text in ("Pa", "°C") or an_increment
        if role and (not by_word or an_increment) and longer and plainly_a_unit and "L/D" not in unit_text:
            role = None if _is_foreign(folded, role) or (role == "pressure_drop" and _FORMULA.search(name)) else role
            ends = [end for end in ("inlet", "outlet") if not folded.isdigit() and is_one_of(name, end)]
            role = f"pressure_{ends[0][:-3]}" if role == "pressure_drop" and ends else role
            by_unit = Header(text, name, (), role, units[0], unit_text, scaled=bool(_POWER.search(name)))
    return by_unit or _without_unit(text, clean)


def _placed(text: str, clean: str) -> Header | None:
    """A pressure or a head that names its place along the pipe."""
    for match in _POSITION.finditer(clean):
        rest = re.sub(r"\(\s*\)|\[\s*\]|_$", " ", f"{clean[: match.start()]} {clean[match.end() :]}")
        inner, unit = (
            parse_header(" ".join(rest.split()).strip(" ,;_@").replace("_ ", " ")),
            find_unit(match[2], "length"),
        )
        is_tap = inner.measures == "loss" and not {"drop", "gradient"} & set(inner.concepts)
        if unit and is_tap and not _ANOTHER_SIZE.search(clean[: match.start(1)]):
            return replace(inner, text=text, position=float(match[1].replace(",", ".")) * unit.factor)
    return None


def _per_length(text: str, clean: str) -> Header | None:
    """Δp/L or h/L with no unit. With one, the unit says that it is a gradient."""
    if not (match := _PER_LENGTH.fullmatch(clean)):
        return None
    concept, role = ("gradient", "pressure_gradient") if match[1] else ("hydraulic_gradient", "head_gradient")
    return Header(text, clean, (concept,), role, by_word=True)


def _multiple(text: str, clean: str) -> Header | None:
    """Cf/2, 4f or λ/8."""
    if not (match := _COEFFICIENT.fullmatch(without_unit(clean))):
        return None
    inner = parse_header(match["a"] or match["b"])
    factor = float(match[1] or match[5]) ** (-1 if match[4] == "/" else 1)
    return replace(inner, text=text, name=clean, factor=inner.factor * factor) if inner.role in _FRICTION else None


def _unit_once(clean: str) -> str:
    """A logger may add the unit to a name that already has it."""
    stated = [match for match in _BRACKETS.finditer(clean) if readings(match.group())]
    if (
        len(stated) == 2
        and len({(unit.dimension, unit.factor) for match in stated for unit in readings(match.group())[:1]}) == 1
    ):
        return clean[: stated[0].start()] + clean[stated[0].end() :]
    return clean


def _is_formula(name: str, concepts: tuple[str, ...], by_word: bool, role: str | None) -> bool:
    """Whether the name is an expression in which the role's symbol is only one term, as in f L/D."""
    defined = re.sub(r"[*/x] ?(?:10(?:\^\(?-?\d+\)?|-\d+|0*)|1e-?\d+)|^10\^?-?\d* ?\*?", "", name.partition("=")[0])
    side_by_side = not by_word and "=" not in name and {"friction", "reynolds"} <= set(concepts)  # as in 'f Re'
    if role in ("reynolds", *_FRICTION):
        operated_on = re.search(r"(?i)\b(?:re|c?f|λ) ?[*/^]|[*/] ?\(?(?:re|c?f|λ)\b", defined)
        return bool(operated_on or side_by_side or (not by_word and _FORMULA.search(defined)))
    unit_decides = role in ("flow", "mass_flow", "velocity", "pressure_gradient", "head_gradient")
    return bool(not by_word and _FORMULA.search(defined) and not (unit_decides and "^" not in defined))


def _is_foreign(folded: str, role: str) -> bool:
    if role == "velocity" and mentions(folded, "manometer"):  # the U of a U-tube
        return True
    if role in ("volume", "mass") and (mentions(folded, "not_net") or mentions(folded, "tare")):
        return True
    return mentions(_TAG.sub(" ", folded), "never") or (
        role not in ("flow", "mass_flow") and mentions(folded, "elsewhere")
    )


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
    formula = _is_formula(re.sub(r" [(\[].*", "", clean) if not name.count("/") else clean, concepts, by_word, role)
    too_long_for_a_symbol = not by_word and len([token for token in fold(name).split() if token.isalpha()]) > 2
    if role is None or _is_foreign(fold(name), role) or too_long_for_a_symbol or formula:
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
    return next((unit for _, unit, _ in _splits(normalize(text)) if readings(unit) and "L/D" not in unit), "")


def without_unit(text: str) -> str:
    """A header less the unit in its brackets. One that stands loose, as in 'Q_gpm', yields to a bracket anyway."""
    return _BRACKETS.sub(lambda match: "" if readings(match.group()) else match.group(), text).strip()


def power_in(text: str) -> float | None:
    """The factor in a header such as 'Q × 10⁴' or 'Re/1000', which may multiply or divide."""
    clean = normalize(text)
    if match := re.search(r"(?:10\^\(?|10(?=-)|1[eE])([-+]?\d{1,2})(?!\d)", clean):
        return float(10.0 ** int(match[1]))
    match = re.search(r"[x*/] ?(\d+(?:\.\d+)?)|^(\d+(?:\.\d+)?) ?\*?", without_unit(clean))
    return float(match[1] or match[2]) or None if match and not _PER.search(fold(clean)) else None


def names_a_time(text: str) -> bool:
    """Whether a column that is no reading tells when its row was taken."""
    header = parse_header(text.removeprefix("input_"))
    return header.role == "duration" or bool(re.search(r"\b(?:time\w*|date\w*|clock|\w*zeit|millis)\b", fold(text)))
