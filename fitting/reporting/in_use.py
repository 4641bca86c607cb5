"""The table of what is in use. The terminal, the page and the report show the same one."""

from fitting.reporting.blocks import Grid, columns_of
from fitting.rig.keys import KEYS
from fitting.storage.provenance import InUse, Provenance, Unused
from fitting.vocabulary.headers import unit_in
from fitting.vocabulary.phrases import listing, plain, quoted
from fitting.vocabulary.roles import ROLES, noun
from fitting.vocabulary.units import find_unit

_ORIGINS = {
    "given": "given",
    "chosen": "a column that you named",
    "header": "found by its header",
    "file": "written in the file",
    "taps": "the places of the taps",
    "assumed": "assumed, as none is given",
    "inferred": "inferred from the laminar rows",
}
_UNITS = {"length": "mm", "area": "mm²", "temperature": "°C", "density": "kg/m³", "viscosity": "mPa s"}
_UNITS |= {"kinematic_viscosity": "mm²/s", "volume": "L", "mass": "kg", "pressure": "kPa"}
_PLAIN_ROLES = ("flow", "diameter", "length", "temperature", "density", "viscosity")
"""Those that their quantity's name says in full."""


def table(provenance: Provenance) -> Grid:
    return Grid(columns_of(["Quantity", "Value or column", "Source"], [_row(entry) for entry in provenance.in_use]))


def _row(entry: InUse) -> list[str]:
    name = noun(entry.quantity)
    if entry.quantity == "pressure" and not entry.columns:
        name = "absolute pressure"
    elif entry.quantity == "bore" and entry.role != "diameter":
        name = "section"
    name = name[0].upper() + name[1:] + (f" of {listing(map(quoted, entry.whose), most=2)}" if entry.whose else "")
    what = "" if entry.role in _PLAIN_ROLES or entry.role == entry.quantity else f"{_noun(entry.role)}: "
    return [name, what + _value(entry), entry.fluid or _ORIGINS[entry.origin]]


def _noun(role: str) -> str:
    return "K′" if role == "k_prime" else noun(role)


def _value(entry: InUse) -> str:
    if entry.columns:
        is_in_header = not entry.unit or all(unit_in(column) == entry.unit for column in entry.columns)
        return listing(map(quoted, entry.columns), most=4) + ("" if is_in_header else f", in {entry.unit}")
    if entry.low is None:
        return "–"
    dimension = ROLES.get(entry.role) or KEYS[entry.role].kind
    text = "m" if entry.role in ("length", "outlet_length") else _UNITS.get(dimension, "")
    unit = find_unit(text, dimension) if text else None
    ends = [end for end in (entry.low, entry.high) if end is not None]
    numbers = [plain((end - unit.offset) / unit.factor if unit else end, 5) for end in ends]
    return f"{' to '.join(dict.fromkeys(numbers))} {text}".strip()


def without_effect(provenance: Provenance) -> list[str]:
    """Name each setting that has no effect, and what overrules it."""
    return [_sentences(unused, provenance) for unused in provenance.unused]


def _sentences(unused: Unused, provenance: Provenance) -> str:
    names, verb = (
        listing(noun(key) if key in ROLES else key for key in unused.settings),
        "has" if len(unused.settings) == 1 else "have",
    )
    winners = listing(map(_noun, unused.overruled_by))
    if not unused.overruled_by and unused.settings == ("rise",):
        return f"The given {names} has no effect: piezometers and differential gauges with filled lines cancel it."
    if not unused.overruled_by:
        return f"The given {names} {verb} no effect on these rows."
    if unused.overruled_by == ("piece",):
        return f"The {names} that was given has no effect across this kind of piece."
    if not set(unused.overruled_by) & {"density", "viscosity", "kinematic_viscosity", "k_prime"}:
        return f"The given {names} {verb} no effect on Re or f, as the file has the {winners}."
    is_or_are = "is" if len(unused.overruled_by) == 1 else "are"
    whose = "file's" if unused.in_file else "given"
    on_what = " on the viscosity" if any(entry.origin == "fluid" for entry in provenance.in_use) else ""
    sentences = [f"The given {names} {verb} no effect{on_what}: the {whose} {winners} {is_or_are} used instead."]
    if unused.temperature_of_file:
        fluid = provenance.rig.get("fluid", "the fluid")
        sentences.append(
            f"The file's viscosity is that of {fluid} at {plain(unused.temperature_of_file - 273.15, 3)} °C, "
            "not at the temperature given."
        )
    if unused.columns:
        switches = ", ".join(f"columns.{role} = false" for role in unused.columns)
        sentences.append(f"To look the properties up instead, set `{switches}`.")
    elif unused.in_file:
        sentences.append(f"To override that, give {listing(f'`{role}`' for role in unused.in_file)}.")
    return " ".join(sentences)
