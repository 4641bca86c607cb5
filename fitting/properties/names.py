"""Finding a library fluid by a forgiving name."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from fitting.errors import InputError, suggest
from fitting.properties.fluid import Fluid
from fitting.properties.library import Air, CoolPropFluid, Water, liquid_in_a_room
from fitting.vocabulary.phrases import quoted

_PER_CENT = re.compile(r"(\d+(?:[.,]\d+)?) *((?:wt|vol|mass|gew)[ .-]*)?%")
_FRACTION = re.compile(r"\[(0?\.\d+)\]")
_OWN = "For a fluid of your own, give density and viscosity, or a properties table."


@cache
def _words() -> dict[str, Any]:
    return tomllib.loads(files("fitting.vocabulary").joinpath("words/fluids.toml").read_text("utf-8"))


@cache
def _descriptions() -> dict[str, str]:
    return tomllib.loads(files("fitting.vocabulary").joinpath("words/coolprop.toml").read_text("utf-8"))


def description_of(code: str) -> str:
    """CoolProp's own, of one of its incompressible fluids."""
    return _descriptions().get(code, code)


def _squeeze(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


@cache
def coolprop_names(kind: str) -> dict[str, str]:
    """CoolProp's names by their squeezed spellings. ``kind`` is 'fluid', 'pure' (incompressible) or 'solution'."""
    from CoolProp import CoolProp as library

    if kind != "fluid":
        listed = library.get_global_param_string(f"incompressible_list_{kind}").split(",")
        return {_squeeze(name): name for name in sorted(listed) if not name.startswith("Example")}
    names = sorted(library.get_global_param_string("FluidsList").split(","))
    aliases = {_squeeze(alias): name for name in names for alias in library.get_aliases(name)}
    return aliases | {_squeeze(name): name for name in names}


def solution_names() -> dict[str, list[str]]:
    """Each named solution with the bases on which its concentration can be given."""
    return {
        name: [basis for basis in ("mass", "volume") if basis in entry] for name, entry in _words()["solutions"].items()
    }


@lru_cache(maxsize=256)
def find_fluid(name: str, phase: str | None = None) -> Fluid:
    text = " ".join(name.lower().split())
    if name.strip() != "Ar" and text in _words()["air"] and phase != "liquid":
        return Air(liquid=False)
    if text in _words()["water"] or text in _words()["steam"]:
        return Water(liquid=phase == "liquid" if phase else text in _words()["water"])
    incompressible = text.startswith("incomp::")
    is_coded = incompressible or bool(re.fullmatch(r"\w+(-[\d.]+%|\[[\d.]+\])", text))
    text = text.removeprefix("incomp::").removeprefix("heos::")
    if ("&" in text and "[" in text) or (
        _FRACTION.search(text) and not incompressible and _solute(_FRACTION.sub("", text))
    ):
        raise InputError(f'{quoted(name)} is a mixture by moles. Write a solution like "ethanol 30 % by mass". {_OWN}')
    text = _FRACTION.sub(lambda match: f" {100 * float(match[1]):.10g}%", text)
    if _squeeze(text) == "seawater":
        text += " 3.5%"
    if match := _PER_CENT.search(text):
        return _solution(name, text, match, is_coded)
    if not incompressible and (pure := coolprop_names("fluid").get(_squeeze(text))):
        return CoolPropFluid(phase == "liquid" if phase else liquid_in_a_room(pure), _with_viscosity(pure, "fluid"))
    if oil := coolprop_names("pure").get(_squeeze(text)):
        if oil in _words()["misleading_codes"] and not incompressible:
            raise InputError(
                f"{quoted(name)} may not be what you mean: it is CoolProp's code for {quoted(description_of(oil))}. "
                f'For that, write "INCOMP::{oil}". {_OWN}'
            )
        return CoolPropFluid(True, _with_viscosity(oil, "pure"), "INCOMP", label=description_of(oil))
    if _solute(text) or _squeeze(text) in coolprop_names("solution"):
        raise InputError(f'The fluid {quoted(name)} needs a concentration. Write it like "{name} 30 % by mass".')
    known = [
        "water",
        "air",
        *_words()["solutions"],
        *usable_names("fluid"),
        *usable_names("pure"),
    ]
    raise InputError(f"Unknown fluid {quoted(name)}. {suggest(name, known)} `pipefit fluids` lists them. {_OWN}")


def usable_names(kind: str) -> list[str]:
    """Each as it must be written."""
    names = sorted(set(coolprop_names(kind).values()))
    usable = (name for name in names if kind == "solution" or _has_viscosity(name, kind))
    return [f"INCOMP::{name}" if name in _words()["misleading_codes"] else name for name in usable]


def _with_viscosity(name: str, kind: str) -> str:
    if not _has_viscosity(name, kind):
        raise InputError(f"CoolProp has no viscosity for {name}. {_OWN}")
    return name


@cache
def _has_viscosity(name: str, kind: str) -> bool:
    from CoolProp.CoolProp import PropsSI

    try:
        if kind == "pure":
            middle = sum(PropsSI(end, f"INCOMP::{name}") for end in ("Tmin", "Tmax")) / 2
            return bool(PropsSI("V", "T", middle, "P", 1e7, f"INCOMP::{name}") > 0)
        return bool(PropsSI("V", "T", 1.1 * PropsSI("Tcrit", name), "Dmolar", 10, name) > 0)
    except ValueError:
        return False


def _tokens(text: str) -> list[str]:
    return re.findall(r"[wvm]/[wvm]\b|[^\W_]+", text)


def _bare(text: str) -> str:
    idle = {word for kind in ("filler", "by_mass", "by_volume") for word in _words()[kind]}
    return " ".join(word for word in _tokens(text) if word not in idle)


def _solute(text: str) -> str | None:
    return next((name for name, entry in _words()["solutions"].items() if _bare(text) in (name, *entry["also"])), None)


def _whose_share(before: str, after: str) -> str:
    """Of the per cent between two texts: 'solute', 'water', or '' where it may be of either."""
    words = _words()
    idle = {*words["filler"], *words["by_mass"], *words["by_volume"]} - {"water", "in", "and", "with"}
    marks = {"water": "W", "in": "i", **dict.fromkeys(("and", "with", "+", "&", ",", ";"), "+")}

    def shape(text: str) -> str:
        tokens = re.findall(r"[wvm]/[wvm]\b|[^\W_]+|[+&,;]", text)
        return re.sub("S+", "S", "".join(marks.get(token, "S") for token in tokens if token not in idle))

    whole = f"{shape(before)}%{shape(after)}".strip("+")
    if re.fullmatch(r"S\+%W|%W[+i]S|W%[+i]S", whole):
        return "water"
    return "solute" if re.fullmatch(r"[^W]*|(S\+?%|%S)[+i]W|%SW|W\+(%S|S\+?%)|(SiW|SW|WS)\+?%", whole) else ""


def _solution(name: str, text: str, match: re.Match[str], is_coded: bool) -> CoolPropFluid:
    """Every word must be accounted for. ``is_coded`` is for a name in CoolProp's own notation."""
    from CoolProp.CoolProp import PropsSI

    before, after = text[: match.start()], text[match.end() :]
    text, per_cent = f"{before} {match[2] or ''} {after}", float(match[1].replace(",", "."))
    words, tokens = _words(), _tokens(text)
    if set(tokens) & set(words["other_bases"]) or "%" in text:
        raise InputError(f'{quoted(name)}: give one concentration, by mass or by volume, like "glycerol 30 % by mass".')
    stated = [basis for basis in ("mass", "volume") if set(tokens) & set(words[f"by_{basis}"])]
    code = coolprop_names("solution").get(_squeeze(_bare(text)))
    if not is_coded and (other := words["two_meanings"].get(_bare(text))):
        raise InputError(
            f'{quoted(name)} may mean {other}, or be a code of CoolProp. For that, write "INCOMP::{code}-30%".'
        )
    if solute := _solute(text):
        options = {basis: words["solutions"][solute][basis] for basis in solution_names()[solute]}
    elif code:
        solute = next((known for known, entry in words["solutions"].items() if code in entry.values()), code)
        options = {_basis_of(code): code}
        options |= {basis: own for basis in stated if (own := words["solutions"].get(solute, {}).get(basis))}
    else:
        glycols = [known for known in words["solutions"] if set(tokens) & set(known.split())]
        advice = (
            f"Did you mean {' or '.join(map(quoted, glycols))}?"
            if glycols
            else suggest(text.strip(), words["solutions"])
        )
        raise InputError(f"Unknown solution {quoted(name)}. {advice} {_OWN}")

    if not (owner := _whose_share(before, after)):
        raise InputError(
            f'In {quoted(name)} the {per_cent:g} % may be of the water or of the {solute}. Write "{solute} '
            f'{per_cent:g} %" or "{solute} {100 - per_cent:g} %".'
        )
    per_cent = 100 - per_cent if owner == "water" else per_cent
    bases = stated or list(options)
    if len(bases) > 1:
        both = " or ".join(f'"{solute} {per_cent:g} % by {basis}"' for basis in bases)
        raise InputError(f"The concentration in {quoted(name)} may be by mass or by volume. Write {both}.")
    if bases[0] not in options:
        raise InputError(f"{quoted(name)}: the library has {solute} by {next(iter(options))} only. Convert it to that.")
    code = options[bases[0]]
    least, most = (100 * PropsSI(end, f"INCOMP::{code}") for end in ("fraction_min", "fraction_max"))
    if not least - 1e-9 <= per_cent <= most + 1e-9:
        raise InputError(f"{quoted(name)}: the library covers {least:g} to {most:g} % by {bases[0]}. {_OWN}")
    solution = description_of(code) if solute == code else f"{solute} in water"
    label = f"{solution}, {per_cent:g} % by {bases[0]}"
    return CoolPropFluid(True, code, "INCOMP", per_cent / 100, bases[0] == "volume", label)


def _basis_of(code: str) -> str:
    import CoolProp

    try:
        CoolProp.AbstractState("INCOMP", code).set_mass_fractions([0.3])
    except ValueError:
        return "volume"
    return "mass"
