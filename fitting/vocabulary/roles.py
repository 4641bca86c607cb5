"""What a column can be: the one glossary of measured quantities."""

from collections.abc import Collection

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

LABELS = ("pipe", "fluid")
GEOMETRY = ("diameter", "inner_diameter", "width", "height", "depth", "area", "perimeter", "length", "rise")
PROPERTIES = ("density", "viscosity", "kinematic_viscosity")
CONDITIONS = ("temperature", "pressure", *PROPERTIES, *GEOMETRY)

Way = tuple[str, ...]
"""The roles that together measure one thing. Where a table allows several ways, the first listed is used."""
FLOW_WAYS: tuple[Way, ...] = (("flow",), ("mass_flow",), ("volume", "duration"), ("mass", "duration"), ("velocity",))
LOSS_WAYS: tuple[Way, ...] = (
    ("pressure_drop",),
    ("pressure_in", "pressure_out"),
    ("head_loss",),
    ("head_in", "head_out"),
    ("pressure_gradient",),
    ("head_gradient",),
    ("wall_shear",),
)
REDUCED_WAYS: tuple[Way, ...] = (("reynolds", "f_fanning"), ("reynolds", "f_darcy"))

DIFFERENCES = ("pressure_drop", "pressure_gradient", "wall_shear")
"""Roles in which a gauge unit such as psig takes no offset."""
HEADS = ("head_loss", "head_in", "head_out", "head_gradient")
NEEDS_NO_LENGTH = ("pressure_gradient", "head_gradient", "wall_shear")


def way_among(ways: tuple[Way, ...], roles: Collection[str]) -> Way:
    """The first way whose roles are all there, or an empty one."""
    return next((way for way in ways if all(role in roles for role in way)), ())
