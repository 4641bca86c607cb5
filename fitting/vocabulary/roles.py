"""What a column can be: the one glossary of measured quantities."""

ROLES = {
    "flow": "flow",
    "mass_flow": "mass_flow",
    "velocity": "velocity",
    "volume": "volume",
    "mass": "mass",
    "duration": "time",
    "pressure_drop": "pressure",
    "pressure_in": "pressure",
    "pressure_out": "pressure",
    "head_loss": "length",
    "head_in": "length",
    "head_out": "length",
    "pressure_taps": "pressure",
    "head_taps": "length",
    "pressure_gradient": "gradient",
    "head_gradient": "number",
    "wall_shear": "pressure",
    "reynolds": "number",
    "f_fanning": "number",
    "f_darcy": "number",
    "temperature": "temperature",
    "pressure": "pressure",
    "density": "density",
    "viscosity": "viscosity",
    "kinematic_viscosity": "kinematic_viscosity",
    "diameter": "length",
    "inner_diameter": "length",
    "width": "length",
    "height": "length",
    "depth": "length",
    "area": "area",
    "perimeter": "length",
    "length": "length",
    "rise": "length",
}
"""Numeric roles and their dimensions."""

TAPS = ("pressure_taps", "head_taps")
"""Roles of several columns, each at its own place along the pipe."""
LABELS = ("pipe", "fluid")
GEOMETRY = ("diameter", "inner_diameter", "width", "height", "depth", "area", "perimeter", "length", "rise")
PROPERTIES = ("density", "viscosity", "kinematic_viscosity")
AMOUNTS = ("volume", "mass")
"""What is collected while a stopwatch runs: a column, or the same for all rows."""
CONDITIONS = ("temperature", "pressure", *PROPERTIES, *GEOMETRY)

DIFFERENCES = ("pressure_drop", "pressure_gradient", "wall_shear")
"""Roles in which a gauge unit such as psig takes no offset."""

_KINDRED = (
    ("flow", "mass_flow", "velocity"),
    ("volume", "mass"),
    ("pressure_drop", "head_loss", "pressure_gradient", "head_gradient"),
    ("pressure_in", "head_in"),
    ("pressure_out", "head_out"),
    TAPS,
    ("viscosity", "kinematic_viscosity"),
)
_NOUNS = {
    **{"duration": "time", "head_gradient": "hydraulic gradient", "reynolds": "Reynolds number"},
    **{"pressure_in": "inlet pressure", "pressure_out": "outlet pressure", "head_in": "inlet head"},
    **{"head_out": "outlet head", "f_darcy": "Darcy friction factor", "f_fanning": "Fanning friction factor"},
    **{"pressure_taps": "pressure at the taps", "head_taps": "head at the taps", "wall_shear": "wall shear stress"},
}


def kindred(role: str) -> tuple[str, ...]:
    """The role, and after it those that measure the same thing in another dimension."""
    family = next((family for family in _KINDRED if role in family), ())
    return (role, *(other for other in family if other != role))


def noun(role: str) -> str:
    return _NOUNS.get(role, role.replace("_", " "))
