"""The four steps in which a person says what a file holds. Each question belongs to one, by its key."""

from fitting.vocabulary.roles import AMOUNTS, CONDITIONS, LABELS, PROPERTIES
from fitting.vocabulary.ways import FLOW_WAYS, roles_of

CELLS, COLUMNS, UNITS, SIZES, OTHER = range(1, 6)
TITLES = {
    CELLS: "The cells",
    COLUMNS: "The flow and the loss",
    UNITS: "Their units",
    SIZES: "The sizes and the fluid",
    OTHER: "Further settings",
}
_BY_KEY = {
    **dict.fromkeys(("sheet", "range", "transpose", "leave_out", "decimal"), CELLS),
    **dict.fromkeys(("manometer", "manometer_angle"), UNITS),
    **dict.fromkeys((*CONDITIONS, *LABELS, *AMOUNTS, "throat", "particle_diameter", "porosity"), SIZES),
}
_OF_THE_FLUID = ("fluid", "temperature", "pressure", *PROPERTIES)


def step_of(key: str) -> int:
    """Of a key such as 'diameter', 'columns.flow.unit' or 'pipes.Brass.range'."""
    names = key.split(".")
    if "columns" not in names[-3:-1]:
        return _BY_KEY.get(names[-1], OTHER)
    role = names[-1] if names[-2] == "columns" else names[-2]
    if role in CONDITIONS or names[-1] == "at":
        return SIZES
    return UNITS if names[-1] == "unit" else COLUMNS


def order_of(key: str) -> tuple[int, int]:
    """By step. Within a step the flow comes before the loss, and the sizes before the fluid."""
    step, names = step_of(key), key.split(".")
    if step in (COLUMNS, UNITS):
        return step, set(names).isdisjoint(roles_of(*FLOW_WAYS))
    return step, names[-1] in _OF_THE_FLUID
