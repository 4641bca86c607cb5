"""What a piece must say of itself, and what it is given to work with."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NoReturn, TypeAlias

from fitting.physics import gas
from fitting.physics.arrays import Values
from fitting.physics.geometry import circle

Sizes: TypeAlias = Mapping[str, float]
Estimate: TypeAlias = tuple[float, float | None, float | None]
"""A value and the ends of its 95 % interval. None is an open end."""

ANY_FORM = ("constant", "offset_inverse", "power", "offset_power")
ANY_CHECK = (
    *("large_scatter", "standstill_reading", "looks_like_log", "outlier", "compressible", "high_mach"),
    *("scatter_mismatch", "uneven_scatter", "repeats_not_independent", "variable_unused", "lone_level", "lack_of_fit"),
)
"""The findings that make sense whatever lies between the taps."""


@dataclass(frozen=True)
class Gas:
    pressure: Values
    """The absolute line pressure."""
    pressure_at: str
    """Where the gas has that pressure: at the 'inlet', at the 'outlet', or as their 'mean'."""
    isentropic_exponent: Callable[[Values], Values]
    """Against the pressure."""
    properties_between: Callable[[Values, Values], tuple[Values, Values]] | None = None
    """A library's mean density and viscosity between two pressures. Without it the gas is ideal."""

    def ends(self, drop: Values) -> tuple[Values, Values]:
        """The pressures at the inlet and the outlet."""
        return gas.ends(self.pressure, drop, self.pressure_at)


@dataclass(frozen=True)
class Stream:
    """The fluid on its way through a piece, in SI. An array has a value for each row."""

    flow: Values
    drop: Values
    """Inlet less outlet pressure."""
    density: Values
    """A gas's density and volume flow are those at its line pressure, until ``at_inlet`` or ``averaged`` moves them."""
    viscosity_at: Callable[[Values, Values], Values]
    """From a velocity and a bore, on which that of a non-Newtonian fluid depends."""
    friction_at: Callable[[Values, Values], Values]
    """Fanning's f of straight pipe, from Re and the bore."""
    area: Values
    bore: Values
    """Both of the inlet."""
    sizes: Mapping[str, Values]
    """Those of the piece's own that were given."""
    kind: str = ""
    gas: Gas | None = None
    named: Callable[[str, Values], Values] = lambda name, value: value
    """Gives a step of the working its name, for the worked example and the sensitivities."""

    @property
    def inlet_pressure(self) -> Values:
        assert self.gas
        if self.gas.pressure_at == "inlet":
            return self.gas.pressure
        return self.named("inlet", self.gas.ends(self.drop)[0])

    def at_inlet(self) -> "Stream":
        """With a gas's properties and volume flow at the inlet's pressure."""
        if not self.gas or self.gas.pressure_at == "inlet":
            return self
        if self.gas.properties_between:
            return self._with_properties(*self.gas.properties_between(self.inlet_pressure, self.inlet_pressure))
        return self._with_density(self.density * self.inlet_pressure / self.gas.pressure)

    def averaged(self) -> "Stream":
        """With a gas's mean properties between the taps, and its volume flow at that density."""
        if self.gas and self.gas.properties_between:
            return self._with_properties(*self.gas.properties_between(*self.gas.ends(self.drop)))
        if not self.gas or self.gas.pressure_at == "mean":
            return self
        inlet, outlet = self.gas.ends(self.drop)
        return self._with_density(self.density * self.named("mean_pressure", (inlet + outlet) / 2) / self.gas.pressure)

    def outlet_mach(self) -> Values:
        """Of a gas, over the whole bore at the outlet."""
        assert self.gas
        outlet = self.gas.ends(self.drop)[1]
        density = self.density * outlet / self.gas.pressure
        if self.gas.properties_between:
            density = self.gas.properties_between(outlet, outlet)[0]
        area = circle(self.sizes["outlet_diameter"]).area if "outlet_diameter" in self.sizes else self.area
        return gas.mach(self.density * self.flow / area, density, outlet, self.gas.isentropic_exponent(outlet))

    def _with_density(self, density: Values) -> "Stream":
        density = self.named("local_density", density)
        return replace(self, density=density, flow=self.named("local_flow", self.flow * self.density / density))

    def _with_properties(self, density: Values, viscosity: Values) -> "Stream":
        return replace(self._with_density(density), viscosity_at=lambda velocity, bore: viscosity)

    def reynolds_in(self, velocity: Values, bore: Values) -> Values:
        return self.density * velocity * bore / self.viscosity_at(velocity, bore)


@dataclass(frozen=True)
class Reduction:
    reynolds: Values
    coefficient: Values
    velocity: Values
    viscosity: Values
    """Those on which Re is based."""
    energy_loss: Values = math.nan
    """In Pa, where the taps show it."""
    straight_loss: Values = 0.0
    """The friction of straight pipe that was taken off, in Pa."""


@dataclass(frozen=True)
class Published:
    """A published value of the coefficient, for given sizes."""

    name: str
    title: str
    source: str
    curve: Callable[[Values], Values]
    tolerance: float
    """How near the source can be expected to come to a real piece."""
    reynolds_range: tuple[float, float] = (0.0, math.inf)
    beyond_limits: str = ""
    """Why it does not hold for these sizes, if it does not."""


@dataclass(frozen=True)
class Found:
    """What the fits have given."""

    stream: Stream
    reynolds: float
    coefficient: Estimate
    """All three are at the middle of the range of Re."""
    surely_reaches: tuple[float, float]
    """The lowest point of the band's upper edge, and the highest of its lower edge."""
    rows_below_zero: int
    models: Mapping[str, Mapping[str, Estimate]]
    """The coefficients of each model that could be fitted."""


@dataclass(frozen=True)
class Derived:
    """A figure that follows from the coefficient."""

    title: str
    unit: str
    formula: Callable[[Found], Estimate | None]


def _not_here(*arguments: object) -> NoReturn:
    raise NotImplementedError("A piece other than the pipe must have its own `reduce` and `drop`.")


@dataclass(frozen=True, kw_only=True)
class Piece:
    name: str
    symbol: str
    """Of its coefficient, as formulas name it."""
    column: str
    words: str
    needs: tuple[str, ...] = ()
    """Its sizes, besides the bore."""
    may_have: tuple[str, ...] = ()
    models: tuple[str, ...] = ANY_FORM
    checks: tuple[str, ...] = ANY_CHECK

    # The rest is empty for the pipe, whose regimes, laws and causes have modules of their own.
    definition: str = ""
    """Of the coefficient and of Re, as a sentence for the report."""
    reduce: Callable[[Stream], Reduction] = _not_here
    drop: Callable[[Stream, Values], Values] = _not_here
    """The inverse of ``reduce``. The stream's own drop serves only to give the pressures of a gas."""
    drop_exponent: float = 1.0
    """The coefficient goes as this power of the drop."""
    is_signed: bool = False
    """The drop may be of either sign. The coefficient then counts velocity heads, and may come out below zero."""
    takes_gradient: bool = False
    """The pressure falls evenly along it, so a gradient or a row of taps will do."""
    pressure_at: str = "mean"
    """Where a gas's line pressure is usually read."""
    calibrates: bool = False
    objections: Callable[[Found], Iterable[tuple[str, str]]] = lambda found: ()
    """The code and the message of each finding of its own, such as a value that no real piece has."""
    conflicts: Callable[[Sizes, str], Iterable[str]] = lambda sizes, kind: ()
    """Sizes that cannot go together, or with the kind."""
    kinds: Mapping[str, Callable[[Sizes], list[Published]]] = field(default_factory=dict)
    is_published_for_any_size: bool = False
    kind_by_geometry: Callable[[Sizes], str] = lambda sizes: ""
    derived: Mapping[str, Derived] = field(default_factory=dict)
    remarks: Callable[[Found], Iterable[str]] = lambda found: ()
    """On anything that its reduction took for granted."""
    called: str = ""
    """A pattern for the words that name it in a header. Beside a pipe, a loss with such a word is read elsewhere."""
    if_unknown: str = ""
    """What to do about sizes that it needs but that are not known."""
    own_names: str = ""
    """A pattern for the header of a column in which a file has the coefficient, in lower case and without spaces."""
    other_definitions: Callable[[Values, Sizes, float], Iterable[tuple[str, Values]]] = lambda *known: ()
    """From the coefficient, the sizes and the heads of straight pipe: what else such a column may hold, in words."""
    symbols: Mapping[str, tuple[str, str, str]] = field(default_factory=dict)
    """For the worked example: the words, the symbol and the unit of each size and each named step."""

    @property
    def sizes(self) -> tuple[str, ...]:
        return (*self.needs, *self.may_have)

    @property
    def is_pipe(self) -> bool:
        return self.name == "pipe"

    @property
    def has_straight_pipe(self) -> bool:
        """Whether ``length`` is pipe between its taps, whose friction is taken off, and no size of its own."""
        return not self.is_pipe and "length" in self.may_have

    def pascals_per_e_fold(self, rows: Callable[[str], Values], datum: float) -> Values:
        """The change of the drop that moves ln(coefficient + datum) by 1, from the evaluated columns of some rows.

        A gauge's fixed noise matters in inverse proportion to it.
        """
        if self.is_signed:
            return (rows(self.column) + datum) * rows("density") * rows("velocity") ** 2 / 2
        return rows("pressure_drop") / abs(self.drop_exponent)


def carried_through(estimate: Estimate, function: Callable[[float], float]) -> Estimate | None:
    """A monotonic function of a quantity that is clearly above zero, with its interval."""
    value, low, high = estimate
    if value <= 0 or (low is not None and low <= 0):
        return None
    if low is None or high is None:
        return function(value), None, None
    ends = sorted((function(low), function(high)))
    return function(value), ends[0], ends[1]
