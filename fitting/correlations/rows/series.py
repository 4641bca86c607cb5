"""A series: weighted points in logarithms, with their axes and noise. Every fit, test and diagnosis works on one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fitting.correlations.rows.axes import ALL_REGIMES, Axes
from fitting.physics.arrays import Array, Integers, Mask, Values
from fitting.statistics.levels import groupings, levels_of, varies
from fitting.statistics.settings import smooth_degree
from fitting.storage import schema
from fitting.vocabulary.error_sources import MINOR_LOSS_LAMINAR, MINOR_LOSS_TURBULENT, ErrorSource

_SPANS_FOR_DEGREE = (1.15, 2.5, 25, 100)
"""The factors in x over which rows can show a slope, a bend, and each further term."""
_AS_GOOD_AS_FREE = 30.0
"""An error that is made this many times larger no longer holds a fit back."""
_NUMBERS = ("x", "y", "count", "weight", "spread", "centre", "lowest", "highest", "reading")
_CONDITIONS = ("relative_roughness", "poiseuille", "slenderness", "pressure_ratio", "place", "coarseness")
_COVARIANCES = ("random", "scatter")
_SHIFTS = ("shift_x", "shift_y")


@dataclass(frozen=True)
class Noise:
    """What the scatter of a series has shown. ``noise.py`` settles it, together with the weights."""

    gauge: float = 0.0
    """A fixed noise in the reading, in Pa."""
    relative: float = 0.0
    """The scatter that is left beside that."""
    autocorrelation_time: float = 0.0
    """In a log, how many consecutive rows are worth one independent row. Zero where the rows are no log."""


@dataclass(frozen=True)
class Series:
    """Each array has an entry for each point: one row or, for long input, half of a narrow bin of rows."""

    axes: Axes
    x: Array
    y: Array
    """The logarithms of the columns that ``axes`` names."""
    count: Array
    weight: Array
    """1/σ² of the point, or in proportion to that where no uncertainty is stated."""
    spread: Array
    """The variance of the rows about the point, which no curve can explain."""
    centre: Array
    """The mean x of the bin, by which both its points fall inside or outside a range together."""
    lowest: Array
    highest: Array
    """The extremes of y among the rows, moved along the usual slope to this x."""
    reading: Array
    """The change of the gauge's reading, in Pa, that would move y by 1."""

    random: Array
    """The stated covariance of one row's x and y: columns xx, xy and yy."""
    scatter: Array
    """The same from replicates."""
    errors: tuple[ErrorSource, ...]
    """The systematic errors."""
    shift_x: Array
    shift_y: Array
    """How far each of those moves each point, with a column for each."""

    relative_roughness: Array
    poiseuille: Array
    slenderness: Array
    """L / D."""
    pressure_ratio: Array
    """The outlet's pressure over the inlet's, for a gas through a piece. Otherwise it is NaN."""
    place: Array
    """It rises with the order of the rows."""
    coarseness: Array
    """The relative uncertainty that the way of reading the flow suggests, or 0."""
    variables: Mapping[str, Array] = field(default_factory=dict)
    """The declared variables, and any other column that a formula or a law uses."""
    noise: Noise = Noise()

    @classmethod
    def of_rows(cls, axes: Axes, x: Array, y: Array) -> "Series":
        """Return single rows of which nothing else is known."""
        arrays: dict[str, Any] = dict.fromkeys((*_NUMBERS, *_CONDITIONS), np.zeros(len(x)))
        arrays |= dict.fromkeys(_COVARIANCES, np.zeros((len(x), 3))) | dict.fromkeys(_SHIFTS, np.zeros((len(x), 0)))
        arrays |= {"x": x, "y": y, "count": np.ones(len(x)), "weight": np.ones(len(x))}
        return cls(axes, errors=(), **arrays)

    @classmethod
    def empty(cls, axes: Axes) -> "Series":
        return cls.of_rows(axes, np.zeros(0), np.zeros(0))

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def n(self) -> int:
        """Return the number of rows behind the points."""
        return round(float(self.count.sum()))

    @cached_property
    def span(self) -> float:
        """Return the factor between the highest and the lowest Re or shear rate."""
        return float(np.exp(np.ptp(self.x))) if len(self) else 1.0

    @cached_property
    def mean_x(self) -> float:
        return self.mean(self.x)

    @cached_property
    def freest_degree(self) -> int:
        """Return the highest degree of a polynomial in x that the rows can carry, with two rows to a coefficient."""
        return smooth_degree(self.x, _SPANS_FOR_DEGREE, most=self.n // 2 - 1)

    @cached_property
    def stated(self) -> bool:
        """Tell whether every row has a stated random uncertainty."""
        return bool(len(self) and np.all(self.random[:, 0] + self.random[:, 2] > 0))

    @cached_property
    def varied(self) -> dict[str, Array]:
        """Return the variables that the experiment varied: not those that are constant, or follow from the flow."""
        return {
            name: values
            for name, values in self.variables.items()
            if name not in schema.FOLLOWING_THE_FLOW and np.isfinite(values).all() and varies(values)
        }

    @cached_property
    def levels(self) -> dict[str, Integers]:
        """Return each point's level, for each variable that has levels."""
        return groupings(levels_of(self.varied, self.n), self.n)

    @cached_property
    def magnification(self) -> float:
        """Return the factor that turns a deviation in y into a share of the coefficient itself, without its datum."""
        if not self.axes.datum:
            return 1.0
        raised = np.exp(self.y)
        return self.mean(raised) / max(self.mean(np.abs(raised - self.axes.datum)), 1e-300)

    @cached_property
    def error_scales(self) -> Array:
        """Return the factor by which a fit enlarges each systematic error.

        A minor loss that these very rows gave is no outside knowledge, so a fit must find it again for itself.
        """
        from_these_rows = [error.unowned in (MINOR_LOSS_LAMINAR, MINOR_LOSS_TURBULENT) for error in self.errors]
        return np.where(from_these_rows, _AS_GOOD_AS_FREE, 1.0)

    @cached_property
    def is_common(self) -> Mask:
        """Tell for each systematic error whether all rows share it, so that it may widen a band but not move a curve.

        The others belong to some pipes or settings, or are to be found again by the fit.
        """
        moves_point = (self.shift_x != 0) | (self.shift_y != 0)
        moves_only_some = moves_point.any(axis=0) & ~moves_point.all(axis=0)
        return np.asarray(~moves_only_some & (self.error_scales == 1))

    def errors_about(self, slope: Values, to_fit: bool = True) -> Array:
        """Return how far each systematic error moves each point across a curve of this slope."""
        across = np.asarray(self.shift_y - np.reshape(slope, (-1, 1)) * self.shift_x)
        return across * self.error_scales if to_fit else across

    def owning(self, sources: Collection[ErrorSource], group: str) -> "Series":
        """Return the series with these errors as the group's own, so that they do not cancel against another's."""
        errors = [error.owned_by(group) if error.unowned in sources else error for error in self.errors]
        return replace(self, errors=tuple(errors))

    def with_errors(self, sources: Sequence[ErrorSource], shifts: Array) -> "Series":
        """Return the series with further systematic errors, each a column of shifts in y."""
        shift_x, shift_y = np.hstack((self.shift_x, np.zeros_like(shifts))), np.hstack((self.shift_y, shifts))
        return replace(self, errors=(*self.errors, *sources), shift_x=shift_x, shift_y=shift_y)

    def mean(self, values: Values) -> float:
        """Return the mean over the rows of values that are given for the points."""
        return float((values * self.count).sum() / self.count.sum())

    def take(self, points: Mask | Integers | slice) -> "Series":
        """Return some of the points. A mask of them all gives the series itself, with all it has worked out."""
        if isinstance(points, np.ndarray) and points.dtype == bool and points.all():
            return self
        arrays = {name: getattr(self, name)[points] for name in (*_NUMBERS, *_CONDITIONS, *_COVARIANCES, *_SHIFTS)}
        return replace(self, variables={name: values[points] for name, values in self.variables.items()}, **arrays)


def join(parts: Sequence[Series]) -> Series:
    """Return the points of several series as one. Equal errors become one error."""
    if len(parts) == 1:
        return parts[0]
    errors = tuple(dict.fromkeys(error for part in parts for error in part.errors))
    column_of = {error: column for column, error in enumerate(errors)}

    def for_all_errors(part: Series, shifts: Array) -> Array:
        wide = np.zeros((len(part), len(errors)))
        wide[:, [column_of[error] for error in part.errors]] = shifts
        return wide

    arrays: dict[str, Any] = {}
    for name in (*_NUMBERS, *_CONDITIONS, *_COVARIANCES):
        arrays[name] = np.concatenate([getattr(part, name) for part in parts])
    for name in _SHIFTS:
        arrays[name] = np.concatenate([for_all_errors(part, getattr(part, name)) for part in parts])
    common = [name for name in parts[0].variables if all(name in part.variables for part in parts)]
    return Series(
        axes=parts[0].axes if all(part.axes == parts[0].axes for part in parts) else ALL_REGIMES,
        errors=errors,
        variables={name: np.concatenate([part.variables[name] for part in parts]) for name in common},
        noise=Noise(autocorrelation_time=max(part.noise.autocorrelation_time for part in parts)),
        **arrays,
    )


def series_named(rows: str, by_kind: Mapping[str, Series]) -> Series:
    """Return the series that a form or a law asks for: one kind or, for 'all' or 'any', every regime."""
    if rows in by_kind:
        return by_kind[rows]
    regimes = [by_kind[kind] for kind in ("laminar", "transitional", "turbulent") if len(by_kind[kind])]
    if not regimes:
        return Series.empty(ALL_REGIMES)
    return replace(join(regimes), axes=ALL_REGIMES)
