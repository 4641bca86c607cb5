"""The ways of measuring a flow and a loss. Where a table allows several, the first listed is used."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Way:
    """The roles that together measure one thing."""

    name: str
    roles: tuple[str, ...]
    by_weight: bool = False
    """It takes the density to turn the readings into a volume flow or a pressure."""
    by_head: bool = False
    """The readings are heights of a liquid."""
    needs_length: bool = False
    behind: "Way | None" = None
    """The raw readings from which a table's author may have worked this one out."""

    def __bool__(self) -> bool:
        return bool(self.roles)

    @property
    def lead(self) -> str:
        """The role that is zero when the thing measured is, or that stands for the way in a message."""
        return self.roles[0]


UNMEASURED = Way("not measured", ())

TIMED_VOLUME = Way("a volume and a time", ("volume", "duration"))
TIMED_MASS = Way("a mass and a time", ("mass", "duration"), by_weight=True)
VOLUME_FLOW = Way("a flow rate", ("flow",), behind=TIMED_VOLUME)
MASS_FLOW = Way("a mass flow rate", ("mass_flow",), by_weight=True, behind=TIMED_MASS)
VELOCITY = Way("a velocity", ("velocity",))
FLOW_WAYS = (VOLUME_FLOW, MASS_FLOW, TIMED_VOLUME, TIMED_MASS, VELOCITY)
REYNOLDS = Way("a Reynolds number", ("reynolds",), by_weight=True)
"""It gives the flow of a table that has a loss, and neither another flow nor a friction factor."""

TWO_GAUGES = Way("two pressures", ("pressure_in", "pressure_out"), needs_length=True)
TWO_PIEZOMETERS = Way("two heads", ("head_in", "head_out"), by_weight=True, by_head=True, needs_length=True)
PRESSURE_DROP = Way("a pressure drop", ("pressure_drop",), needs_length=True, behind=TWO_GAUGES)
HEAD_LOSS = Way("a head loss", ("head_loss",), by_weight=True, by_head=True, needs_length=True, behind=TWO_PIEZOMETERS)
PRESSURE_GRADIENT = Way("a pressure gradient", ("pressure_gradient",))
HEAD_GRADIENT = Way("a hydraulic gradient", ("head_gradient",), by_weight=True, by_head=True)
WALL_SHEAR = Way("a wall shear stress", ("wall_shear",))
PRESSURE_TAPS = Way("pressures along the pipe", ("pressure_taps",))
HEAD_TAPS = Way("heads along the pipe", ("head_taps",), by_weight=True, by_head=True)
TAP_WAYS = (PRESSURE_TAPS, HEAD_TAPS)
LOSS_WAYS = (
    *TAP_WAYS,
    PRESSURE_DROP,
    TWO_GAUGES,
    HEAD_LOSS,
    TWO_PIEZOMETERS,
    PRESSURE_GRADIENT,
    HEAD_GRADIENT,
    WALL_SHEAR,
)

FANNING_TABLE = Way("Re and Fanning's factor", ("reynolds", "f_fanning"))
DARCY_TABLE = Way("Re and Darcy's factor", ("reynolds", "f_darcy"))
REDUCED_WAYS = (FANNING_TABLE, DARCY_TABLE)


def roles_of(*ways: Way) -> tuple[str, ...]:
    return tuple(dict.fromkeys(role for way in ways for role in way.roles))


MEASURED = roles_of(*FLOW_WAYS, *LOSS_WAYS, *REDUCED_WAYS)
HEADS = roles_of(*(way for way in LOSS_WAYS if way.by_head))


def way_among(ways: tuple[Way, ...], roles: Collection[str]) -> Way:
    """The first way whose roles are all there."""
    return next((way for way in ways if all(role in roles for role in way.roles)), UNMEASURED)


def ways_in(roles: Collection[str]) -> tuple[Way, Way, Way]:
    """The flow, the loss and, for want of those, the reduced table that these roles give."""
    flow, loss = way_among(FLOW_WAYS, roles), way_among(LOSS_WAYS, roles)
    if not (flow and loss) and (reduced := way_among(REDUCED_WAYS, roles)):
        return UNMEASURED, UNMEASURED, reduced
    return flow or way_among((REYNOLDS,), roles), loss, UNMEASURED


def way_beside(first: Way, ways: tuple[Way, ...], roles: Collection[str]) -> Way:
    """A second instrument, which serves the rows that the first has left empty."""
    return way_among(ways, set(roles) - set(first.roles)) if first else UNMEASURED
