"""The economic diameter: where the yearly cost of the pipe and of pumping through it is least."""

import math
from dataclasses import dataclass, field, fields
from itertools import compress
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.prediction.friction import Regimes
from fitting.prediction.line import Line
from fitting.prediction.solving import solve
from fitting.rig import pipe_tables
from fitting.storage.records import to_plain

_SEARCHED_VELOCITIES = (1e3, 1e-4)


@dataclass(frozen=True)
class Prices:
    """A metre of pipe costs pipe_price × (D / reference_diameter) ** price_exponent, in any one currency."""

    pipe_price: float
    reference_diameter: float
    energy_price: float
    """Per kWh."""
    price_exponent: float
    annual_charge: float
    """The share of the pipe's price that is charged each year, for interest, depreciation and upkeep."""
    hours: float
    efficiency: float

    def __post_init__(self) -> None:
        for item in fields(self):
            if not 0 < getattr(self, item.name) < math.inf:
                raise InputError(f"{item.name} must be above zero.")
        if self.efficiency > 1 or self.annual_charge > 1 or self.hours > 8784:
            raise InputError(
                "efficiency and annual_charge are fractions up to 1 (or '70 %'), and a year has at most 8784 hours."
            )


@dataclass(frozen=True)
class Choice:
    """One bore. Costs are per year, and None where no prices were given."""

    diameter: Values
    velocity: Values
    reynolds: Values
    pressure_drop: Values
    pipe_cost: Values = None
    pumping_cost: Values = None
    total_cost: Values = None
    nominal_size: float | None = None


@dataclass(frozen=True)
class Sizing:
    """What ``size`` gives. Bores are in m, and costs per year.

    Attributes
    ----------
    diameter : float
        The economic bore or, with no prices, that for the target velocity.
    economic, by_velocity, standard
        Each choice has a ``diameter``, ``velocity``, ``reynolds``, ``pressure_drop`` and its costs.

    Examples
    --------
    >>> sizing = fitting.size(flow="3 L/s", length="100 m", density=1000, viscosity=1e-3)
    >>> [pipe.nominal_size for pipe in sizing.standard]
    [1.5, 2.0]
    """

    economic: Choice | None
    by_velocity: Choice
    standard: tuple[Choice, ...]
    """The standard pipes just below and just above the economic bore, or else the bore by velocity."""
    schedule: str
    curve: Choice | None = field(repr=False)
    """Arrays, from half to twice the economic bore."""
    prices: Prices | None
    warnings: tuple[str, ...]
    fluid: str = ""
    hedstrom: float = math.nan
    transition_velocity: float = math.nan
    """With a yield stress, at the chosen bore."""

    @property
    def diameter(self) -> float:
        return float((self.economic or self.by_velocity).diameter)

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name, in SI, as ``--json`` prints them.

        Examples
        --------
        >>> fitting.size(flow="3 L/s", length="100 m", density=1000, viscosity=1e-3).to_dict()["schedule"]
        '40'
        """
        return {"diameter": self.diameter} | to_plain(self)


def choose_size(
    line: Line, regimes: Regimes, flow: float, prices: Prices | None, velocity: float, schedule: str
) -> Sizing:
    from scipy.optimize import minimize_scalar

    if line.section:
        raise InputError("Only a round pipe can be sized. Remove the other cross-section from the rig.")
    if any(map(np.ndim, line.variables.values())):
        raise InputError("To size a pipe, each variable must be one number.")
    if np.ndim(flow) or np.ndim(velocity) or np.ndim(line.length) or not flow > 0 or not velocity > 0:
        raise InputError("The flow, the length and the target velocity must each be one number above zero.")

    def bore(speed: Values) -> Values:
        return np.sqrt(4 * flow / (math.pi * speed))

    def choice(diameter: Values, nominal_size: float | None = None) -> Choice:
        found = solve(line, regimes, flow, None, diameter)
        costs: tuple[Values, ...] = (None, None, None)
        if prices:
            price = prices.pipe_price * (diameter / prices.reference_diameter) ** prices.price_exponent
            pipe = prices.annual_charge * price * line.length
            pumping = found.pumping_power / prices.efficiency / 1e3 * prices.hours * prices.energy_price
            costs = pipe, pumping, pipe + pumping
        return Choice(
            found.diameter,
            found.velocity,
            found.reynolds,
            found.pressure_drop,
            costs[0],
            costs[1],
            costs[2],
            nominal_size,
        )

    at_speed = choice(np.array([bore(velocity)]))
    if np.isnan(at_speed.pressure_drop[0]) and line.expands and not prices:
        raise InputError("At the target velocity the gas would choke before the end of the line. Lower `velocity`.")
    by_velocity = Choice(*(None if own is None else float(np.ravel(own)[0]) for own in vars(at_speed).values()))  # type: ignore[arg-type]
    economic, curve = None, None
    if prices:
        grid = bore(np.geomspace(*_SEARCHED_VELOCITIES, 400))
        best = int(np.argmin(np.nan_to_num(choice(grid).total_cost, nan=np.inf)))
        if best in (0, len(grid) - 1):
            raise InputError(
                "These prices give no least cost at any sensible velocity. Check their units: per metre, and per kWh."
            )
        search = minimize_scalar(
            lambda ratio: choice(grid[best] * ratio).total_cost,
            bounds=(grid[best - 1] / grid[best], grid[best + 1] / grid[best]),
            method="bounded",
            options={"xatol": 1e-10},
        )
        economic = choice(grid[best] * search.x)
        curve = choice(economic.diameter * np.geomspace(0.5, 2, 61))
    wanted = (economic or by_velocity).diameter
    sizes = sorted(pipe_tables.standard_sizes(schedule).items(), key=lambda size: size[1])
    above = int(np.searchsorted([inside for _, inside in sizes], wanted))
    near = sizes[max(above - 1, 0) : above + 1]
    flows = np.isfinite(
        choice(np.array([inside for _, inside in near])).pressure_drop
    )  # a gas may choke in the smaller
    standard = tuple(choice(inside, nominal) for nominal, inside in compress(near, flows))
    found = solve(line, regimes, flow, None, wanted)
    warnings = found.warnings
    beside = solve(line, regimes, flow, None, wanted * np.array([0.98, 1.02])).regime
    if economic and (
        found.regime == "transitional"
        or beside[0] != beside[1]
        or abs(found.velocity / found.transition_velocity - 1) < 0.1
    ):
        warnings += (
            "The economic bore sits on the transition between laminar and turbulent flow, where the loss is least "
            "certain and the flow may surge. Choose a pipe clearly to one side of it.",
        )
    return Sizing(
        economic,
        by_velocity,
        standard,
        schedule,
        curve,
        prices,
        warnings,
        line.fluid,
        found.hedstrom,
        found.transition_velocity,
    )
