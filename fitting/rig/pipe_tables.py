"""Standard pipe sizes and handbook roughness, from the tables of the ``fluids`` package."""

import math
import re

from fitting.errors import InputError, suggest
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.units import split_quantity

# DN is 25 × NPS from NPS 4 up.
_NPS_OF_DN: dict[float, float] = {
    6: 0.125,
    8: 0.25,
    10: 0.375,
    15: 0.5,
    20: 0.75,
    25: 1,
    32: 1.25,
    40: 1.5,
    50: 2,
    65: 2.5,
    80: 3,
    90: 3.5,
}
_INCH = ("", "IN", "INCH", '"')
# The "Steel" of fluids is drawn tubing, thirty times smoother than the pipe that the word usually means.
_COMMERCIAL_STEEL = ("steel", "commercial steel", "carbon steel", "wrought iron")
_COMMERCIAL_STEEL_ROUGHNESS = 0.00015 * 0.3048  # Moody, Trans. ASME 66 (1944)
_SAME_AS = {
    **dict.fromkeys(("copper", "drawn tubing", "drawn steel", "pvc", "plastic"), "Brass"),
    **dict.fromkeys(("galvanised iron", "galvanized steel", "galvanised steel"), "Galvanized iron"),
}


def _table(schedule: str, where: str) -> tuple[dict[float, float], bool]:
    """The bore in m by the schedule's own numbers, and whether those are DN."""
    from fluids.piping import schedule_lookup

    name = re.sub(r"^SCH(EDULE)?|[ ._-]", "", schedule.strip().upper())
    if name not in schedule_lookup:
        classes = [known for known in schedule_lookup if len(name) > 3 and name in known]
        raise InputError(f"{where}: unknown schedule {quoted(schedule)}. {suggest(name, classes or schedule_lookup)}")
    sizes, bores, outsides, _ = schedule_lookup[name]
    by_size = {float(size): float(millimetres) / 1e3 for size, millimetres in zip(sizes, bores, strict=True)}
    return by_size, outsides[-1] < 2 * sizes[-1]


def _inches(dn: float) -> float:
    return _NPS_OF_DN.get(dn, dn / 25 if dn >= 100 else math.nan)


def standard_sizes(schedule: str, where: str = "schedule") -> dict[float, float]:
    """The bore in m for each nominal size of a schedule, in inches."""
    sizes, by_dn = _table(schedule, where)
    return {_inches(size): inside for size, inside in sizes.items()} if by_dn else sizes


def bore(nominal_size: str, schedule: str, where: str) -> float:
    text = nominal_size.strip().upper()
    size, unit = split_quantity(re.sub(r"^(DN|NPS) *", "", text), where)
    system = "DN" if text.startswith("DN") else "NPS" if text.startswith("NPS") else ""
    if unit not in {"DN": ("", "MM"), "NPS": _INCH}.get(system, ("MM", *_INCH)):
        raise InputError(f'{where}: write a nominal size like "1 1/4 in" or "DN32", not {quoted(nominal_size)}.')
    sizes, (own, by_dn) = standard_sizes(schedule, where), _table(schedule, where)
    bare_dn = by_dn and not system and not unit and size in own
    if bare_dn and size in sizes:
        raise InputError(f'{where}: {size:g} may be "DN{size:g}" or "{size:g} in". Write one of those.')
    size = _inches(size) if system == "DN" or unit == "MM" or bare_dn else size
    for known, inside in sizes.items():
        if math.isclose(known, size):
            return inside
    known_sizes = ", ".join(f"{known:g}" for known in sizes)
    raise InputError(f"{where}: schedule {schedule} has no size {nominal_size}. In inches it has {known_sizes}.")


def roughness(material: str, where: str) -> tuple[str, float]:
    """The table's own name for a clean material, and its roughness in m."""
    from fluids.friction import material_roughness, roughness_clean_names

    names = {name.lower(): name for name in sorted(roughness_clean_names)} | _SAME_AS
    names |= dict.fromkeys(_COMMERCIAL_STEEL, "commercial steel")
    name = names.get(" ".join(material.lower().replace("_", " ").split()))
    if name is None:
        raise InputError(f"{where}: unknown material {quoted(material)}. {suggest(material, names)} Or give roughness.")
    if name in _COMMERCIAL_STEEL:
        return name, _COMMERCIAL_STEEL_ROUGHNESS
    return "drawn tubing" if name == "Brass" else name.lower(), float(material_roughness(name))
