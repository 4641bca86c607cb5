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
    text = text.removeprefix("incomp::").removeprefix("heos::")
    text = _FRACTION.sub(lambda match: f" {100 * float(match[1]):.10g}%", text)
    if _squeeze(text) == "seawater":
        text += " 3.5%"
    if match := _PER_CENT.search(text):
        rest = f"{text[: match.start()]} {match[2] or ''} {text[match.end() :]}"
        return _solution(name, rest, float(match[1].replace(",", ".")))
    if not incompressible and (pure := coolprop_names("fluid").get(_squeeze(text))):
        return _pure(pure, phase)
    if oil := coolprop_names("pure").get(_squeeze(text)):
        return CoolPropFluid(True, oil, "INCOMP")
    if _solute(text) or _squeeze(text) in coolprop_names("solution"):
        raise InputError(f'The fluid {quoted(name)} needs a concentration. Write it like "{name} 30 % by mass".')
    known = [
        "water",
        "air",
        *_words()["solutions"],
        *coolprop_names("fluid").values(),
        *coolprop_names("pure").values(),
    ]
    raise InputError(f"Unknown fluid {quoted(name)}. {suggest(name, known)} `pipefit fluids` lists them. {_OWN}")


def _pure(name: str, phase: str | None) -> CoolPropFluid:
    from CoolProp.CoolProp import get_BibTeXKey

    if not get_BibTeXKey(name, "VISCOSITY") and not _has_viscosity(name):
        raise InputError(f"CoolProp has no viscosity for {name}. {_OWN}")
    return CoolPropFluid(phase == "liquid" if phase else liquid_in_a_room(name), name)


def _has_viscosity(name: str) -> bool:
    from CoolProp.CoolProp import PropsSI

    try:
        return bool(PropsSI("V", "T", 0.9 * PropsSI("Tcrit", name), "Q", 0, name) > 0)
    except ValueError:
        return False


def _tokens(text: str) -> list[str]:
    return re.findall(r"[wvm]/[wvm]\b|[^\W_]+", text)


def _solute(text: str) -> str | None:
    words = _words()
    bare = " ".join(
        word for word in _tokens(text) if word not in words["filler"] + words["by_mass"] + words["by_volume"]
    )
    return next((name for name, entry in words["solutions"].items() if bare in (name, *entry["also"])), None)


def _solution(name: str, text: str, per_cent: float) -> CoolPropFluid:
    from CoolProp.CoolProp import PropsSI

    words, tokens = _words(), _tokens(text)
    stated = [basis for basis in ("mass", "volume") if set(tokens) & set(words[f"by_{basis}"])]
    codes = [code for token in tokens if (code := coolprop_names("solution").get(token))]
    if solute := _solute(text):
        options = {basis: words["solutions"][solute][basis] for basis in solution_names()[solute]}
    elif codes:
        solute = next((known for known, entry in words["solutions"].items() if codes[0] in entry.values()), codes[0])
        options = {_basis_of(codes[0]): codes[0]}
        options |= {basis: code for basis in stated if (code := words["solutions"].get(solute, {}).get(basis))}
    else:
        glycols = [known for known in words["solutions"] if set(tokens) & set(known.split())]
        advice = (
            f"Did you mean {' or '.join(map(quoted, glycols))}?"
            if glycols
            else suggest(text.strip(), words["solutions"])
        )
        raise InputError(f"Unknown solution {quoted(name)}. {advice} {_OWN}")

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
    label = f"{solute} in water, {per_cent:g} % by {bases[0]}"
    return CoolPropFluid(True, code, "INCOMP", per_cent / 100, bases[0] == "volume", label)


def _basis_of(code: str) -> str:
    import CoolProp

    try:
        CoolProp.AbstractState("INCOMP", code).set_mass_fractions([0.3])
    except ValueError:
        return "volume"
    return "mass"
