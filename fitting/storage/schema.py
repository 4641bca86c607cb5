"""Names and units of the stored columns."""

import re
from collections.abc import Iterable

from fitting.pieces.registry import COLUMNS
from fitting.vocabulary.error_sources import KINDS
from fitting.vocabulary.roles import LABELS, ROLES, TAPS
from fitting.vocabulary.units import DIMENSIONS

POOLED = "all"
"""The name of the only group, where rows are not grouped."""
TEXT_COLUMNS = ("source_file", "group", "regime", "flags", *LABELS)
UNITS = {role: DIMENSIONS[dimension].si for role, dimension in ROLES.items()} | {
    "hydraulic_diameter": "m",
    "pumping_power": "W",
    "entrance_length": "m",
    "shear_rate": "1/s",
    "mach": "1",
    "poiseuille": "1",
    "relative_roughness": "1",
    "u_flow": DIMENSIONS["flow"].si,
    "u_pressure_drop": "Pa",
    "u_reynolds": "1",
    "u_f_fanning": "1",
    "u_f_darcy": "1",
    "correlation_reynolds_f": "1",
    "outlier_ratio": "1",
}
VARIABLE = "variable_"
FOLLOWING_THE_FLOW = (
    *("reynolds", "flow", "mass_flow", "velocity", "duration", "shear_rate", "entrance_length", "mach"),
    *("pressure_drop", "wall_shear", "head_loss", "pumping_power"),
)
"""Columns that a formula may use, but that are no condition of the experiment."""
_RESERVED = {*UNITS, *TEXT_COLUMNS, "source_row", "source_row_last", "samples", "f"}


def input_column(kind: str, quantity: str, relative: bool = False) -> str:
    """In measurements: a standard uncertainty that differs from row to row, in SI or as a fraction of the reading."""
    return f"{kind}.{'relative_' * relative}{quantity}"


def carried_name(header: str) -> str:
    """The stored name of one of the user's other columns, kept clear of pipefit's own."""
    clash = role_of(header) in _RESERVED or header.startswith(("_", overruled(""), *(f"{kind}." for kind in KINDS)))
    return f"input_{header}" if clash else header


def tap_columns(role: str, count: int) -> list[str]:
    """Each tap's reading in SI, in the order of the flow. The role's own column has the drop over them all."""
    return [f"{role.removesuffix('s')}_{number}" for number in range(1, count + 1)]


def role_of(name: str) -> str:
    """The role whose unit a column has."""
    return re.sub(r"_tap_\d+$", "_taps", name.removeprefix(overruled("")))


def is_tap_column(name: str) -> bool:
    return role_of(name) in TAPS and name not in TAPS


def variable_column(name: str) -> str:
    """The stored column of a declared variable, in the file's own numbers."""
    return VARIABLE + name


def variable_of(column: str) -> str:
    return column.removeprefix(VARIABLE)


def overruled(role: str) -> str:
    """In evaluated rows: a column of the file in whose place a constant of the rig was used."""
    return f"overruled_{role}"


def units_of(names: Iterable[str]) -> dict[str, str]:
    units = {}
    for name in names:
        kind, *rest = name.split(".")
        if (role := role_of(name)) in UNITS:
            units[name] = UNITS[role]
        elif name.removeprefix("u_") in COLUMNS:
            units[name] = "1"
        elif kind in KINDS and rest:
            units[name] = UNITS.get(rest[0], "1") if len(rest) == 1 else "1"
    return units
