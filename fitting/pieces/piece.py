"""What a piece must say of itself."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from fitting.physics.arrays import Values
from fitting.physics.laws import Law
from fitting.pieces.line import Dimensionless, Line
from fitting.properties.gas import Expansion

Sizes: TypeAlias = Mapping[str, float]
Estimate: TypeAlias = tuple[float, float | None, float | None]
"""A value and the ends of its 95 % interval. None is an open end."""

ANY_FORM = ("constant", "offset_inverse", "power", "offset_power")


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
    least_pressure_ratio: float = 0.0
    """The lowest outlet over inlet pressure of a gas for which it holds."""

    def as_law(self) -> Law:
        return Law(
            name=self.name,
            title=self.title,
            function=lambda reynolds: self.curve(reynolds) + np.zeros(np.shape(reynolds)),
            convention="fanning",  # so that nothing scales it
            reynolds_range=self.reynolds_range,
            regime="piece",
            source=self.source,
        )


@dataclass(frozen=True)
class Found:
    """What the fits have given."""

    line: Line
    reynolds: float
    coefficient: Estimate
    """All three are at the middle of the range of Re."""
    surely_reaches: tuple[float, float]
    """The lowest point of the band's upper edge, and the highest of its lower edge."""
    rows_below_zero: int
    models: Mapping[str, Mapping[str, Estimate]]
    """The coefficients of each model that could be fitted."""


@dataclass(frozen=True)
class Note:
    """Something that a piece says of its results, by the name of its words in reporting/words/pieces.py."""

    name: str
    value: float | None = None
    rows: int = 0


@dataclass(frozen=True)
class Derived:
    """A figure that follows from the coefficient."""

    title: str
    unit: str
    formula: Callable[[Found], Estimate | None]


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

    reduce: Callable[[Line], Dimensionless]
    """Its formula. A run applies it to each row, and a prediction solves it for the flow, the drop or the bore."""
    is_choked: Callable[[Line, Expansion], Values]
    """Whether a gas reaches the speed of sound where it is fastest."""
    definition: str = ""
    """Of the coefficient and of Re, as a sentence for the report."""
    drop_exponent: float = 1.0
    """The coefficient goes as this power of the drop."""
    is_signed: bool = False
    """The drop may be of either sign. The coefficient then counts velocity heads, and may come out below zero."""
    takes_gradient: bool = False
    """The pressure falls evenly along it, so a gradient or a row of taps will do."""
    pressure_at: str = "mean"
    """Where its formula takes a gas's state, 'mean' or 'inlet'. The line pressure is usually read there too."""
    calibrates: bool = False
    objections: Callable[[Found], Iterable[tuple[str, Note]]] = lambda found: ()
    """The code and the note of each finding of its own, such as a value that no real piece has."""
    conflicts: Callable[[Sizes, str], Iterable[str]] = lambda sizes, kind: ()
    """Sizes that cannot go together, or with the kind."""
    kinds: Mapping[str, Callable[[Sizes], list[Published]]] = field(default_factory=dict)
    is_published_for_any_size: bool = False
    valves: tuple[str, ...] = ()
    """The kinds that may be partly shut, and so lose any multiple of what is published."""
    kind_by_geometry: Callable[[Sizes], str] = lambda sizes: ""
    derived: Mapping[str, Derived] = field(default_factory=dict)
    remarks: Callable[[Found], Iterable[Note]] = lambda found: ()
    """On anything that its reduction took for granted."""
    called: str = ""
    """A pattern for the words that name it in a header. Beside a pipe, a loss with such a word is read elsewhere."""
    if_unknown: str = ""
    """What to do about sizes that it needs but that are not known."""
    own_names: str = ""
    """A pattern for the header of a column in which a file has the coefficient, in lower case and without spaces."""
    other_definitions: Callable[[Values, Sizes, float], Iterable[tuple[str, Values]]] = lambda *known: ()
    """From the coefficient, the sizes and the heads of straight pipe: what else such a column may hold, by name."""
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
