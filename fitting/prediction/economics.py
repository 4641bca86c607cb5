"""The economic diameter: where the yearly cost of the pipe and of pumping through it is least."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.physics.arrays import Array, Values
from fitting.prediction.predicting import Predictor, numbers_of
from fitting.prediction.prediction import Prediction
from fitting.rig import pipe_tables
from fitting.storage.records import to_plain

_SEARCHED_VELOCITIES = np.geomspace(1e3, 1e-4, 400)
"""In m/s. The cost jumps at transition, so its least value is first sought on a fine grid."""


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


@dataclass(frozen=True)
class _Duty:
    """One flow that is to be carried through pipes of any bore."""

    predictor: Predictor
    flow: float
    prices: Prices | None

    def bore_at(self, velocity: Values) -> Values:
        return np.sqrt(4 * self.flow / (math.pi * velocity))

    def choices(self, bores: Array) -> Choice:
        """Return arrays for these bores, with NaN where a gas would choke."""
        with np.errstate(all="ignore"):
            numbers = numbers_of(self.predictor.solve("pressure_drop", flow=self.flow, diameter=bores))
        choices = Choice(bores, numbers["velocity"], numbers["reynolds"], numbers["pressure_drop"])
        if not self.prices:
            return choices
        prices = self.prices
        per_metre = prices.pipe_price * (bores / prices.reference_diameter) ** prices.price_exponent
        pipe = prices.annual_charge * per_metre * numbers["length"]
        pumping = numbers["pumping_power"] / prices.efficiency / 1e3 * prices.hours * prices.energy_price
        return replace(choices, pipe_cost=pipe, pumping_cost=pumping, total_cost=pipe + pumping)

    def choice(self, bore: float, nominal_size: float | None = None) -> Choice:
        arrays = vars(self.choices(np.array([bore])))
        numbers = {name: float(values[0]) for name, values in arrays.items() if values is not None}
        return Choice(**numbers, nominal_size=nominal_size)

    def economic_bore(self) -> float:
        from scipy.optimize.elementwise import find_minimum

        grid = self.bore_at(_SEARCHED_VELOCITIES)
        costs = self.choices(grid).total_cost
        best = int(np.argmin(np.nan_to_num(costs, nan=np.inf)))
        if best in (0, len(grid) - 1):
            raise InputError(
                "These prices give no least cost at any sensible velocity. Check their units: per metre, and per kWh."
            )

        def cost(bores: Array) -> Array:
            """A bore in which a gas would choke counts as dear."""
            return np.nan_to_num(self.choices(np.ravel(bores)).total_cost, nan=2 * costs[best]).reshape(np.shape(bores))

        return float(find_minimum(cost, tuple(grid[best - 1 : best + 2])).x)

    def standard_pipes(self, bore: float, schedule: str) -> tuple[Choice, ...]:
        """Return the pipes just below and just above a bore. A gas may choke in the smaller."""
        sizes = sorted(pipe_tables.standard_sizes(schedule).items(), key=lambda size: size[1])
        above = int(np.searchsorted([inside for _, inside in sizes], bore))
        pipes = [self.choice(inside, nominal) for nominal, inside in sizes[max(above - 1, 0) : above + 1]]
        return tuple(pipe for pipe in pipes if math.isfinite(pipe.pressure_drop))

    def is_near_transition(self, at_bore: Prediction) -> bool:
        bores = at_bore.diameter * np.array([0.98, 1.02])
        narrower, wider = self.predictor.solve("pressure_drop", flow=self.flow, diameter=bores).regime
        is_near_its_velocity = abs(at_bore.velocity / at_bore.transition_velocity - 1) < 0.1
        return bool(at_bore.regime == "transitional" or narrower != wider or is_near_its_velocity)


def choose_size(predictor: Predictor, flow: float, prices: Prices | None, velocity: float, schedule: str) -> Sizing:
    if any(map(np.ndim, predictor.variables.values())):
        raise InputError("To size a pipe, each variable must be one number.")
    sizes = predictor.conditions.sizes
    if any(map(np.ndim, (flow, velocity, *sizes.values()))) or not (
        flow > 0 and velocity > 0 and sizes.get("length", 1) > 0
    ):
        raise InputError("The flow, the length and the target velocity must each be one number above zero.")
    duty = _Duty(predictor, flow, prices)
    by_velocity = duty.choice(duty.bore_at(velocity))
    if math.isnan(by_velocity.pressure_drop) and predictor.conditions.setup.expands and not prices:
        raise InputError("At the target velocity the gas would choke before the end of the line. Lower `velocity`.")
    economic = duty.choice(duty.economic_bore()) if prices else None
    bore = (economic or by_velocity).diameter
    at_bore = predictor.predict("pressure_drop", flow=flow, diameter=bore)
    warnings = at_bore.warnings
    if economic and duty.is_near_transition(at_bore):
        warnings += (
            "The economic bore sits on the transition between laminar and turbulent flow, where the loss is least "
            "certain and the flow may surge. Choose a pipe clearly to one side of it.",
        )
    return Sizing(
        economic=economic,
        by_velocity=by_velocity,
        standard=duty.standard_pipes(bore, schedule),
        schedule=schedule,
        curve=duty.choices(bore * np.geomspace(0.5, 2, 61)) if economic else None,
        prices=prices,
        warnings=warnings,
        fluid=at_bore.fluid,
        hedstrom=at_bore.hedstrom,
        transition_velocity=at_bore.transition_velocity,
    )
