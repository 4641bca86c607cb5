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
