"""Does a law agree with the rows within a tolerance? An equivalence test on the 95 % band of its deviation."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.correlations.rows.series import Series
from fitting.correlations.rows.trend import Basis, free_curve
from fitting.physics.arrays import Array, Mask, Values
from fitting.statistics.least_squares import LinearFit
from fitting.statistics.levels import standardised
from fitting.storage.results import Departure

_GRID = 121
_NOISY = 2.0
"""A row that is this much less certain than the best, and less certain than the tolerance, can confirm nothing."""
_WIDE_ENOUGH_TO_BEND = 5.0
_ANYWHERE = 1.25
"""A difference may show at any Re, so the pointwise band is widened by this before one is declared."""
_NEARLY_TOGETHER = 0.2
"""Variables that part from one another by less than this share of their change are taken as one."""


@dataclass(frozen=True)
class Agreement:
    """Law / measured − 1 along the rows, as a smooth curve with its limits."""

    reynolds: Array
    middle: Array
    lower: Array
    upper: Array
    carried: Array
    """The limits where the rows are precise enough to test, carried on from there along the usual curve."""
    tolerance: float
    setting: dict[str, float]
    """The values of the variables for which this holds, if there are any."""
    basis: Basis
    trend: LinearFit
    """Of ln(law / measured)."""
    stated: bool
    """Whether that fit took the noise as known."""

    @classmethod
    def of(
        cls, series: Series, curve: Array, usual: Array, slope: Values, tolerance: float, at: int | None = None
    ) -> "Agreement":
        """Fit the deviation of a law. ``curve`` is its ln f at the points, and ``usual`` that of a smooth pipe.

        With ``at``, the deviation may change along each variable, and is given for the values of that point.
        """
        row_weight = series.weight / series.count
        best_rows = row_weight >= np.quantile(row_weight, 0.9) / _NOISY**2
        bends = np.ptp(series.x[best_rows]) >= min(math.log(_WIDE_ENOUGH_TO_BEND), 0.8 * np.ptp(series.x))
        along_variables = np.zeros((len(series), 0)) if at is None else _variable_terms(series, at)
        if series.n > 10 * along_variables.shape[1] and series.span > _WIDE_ENOUGH_TO_BEND:
            along_variables = np.hstack((along_variables, along_variables * (series.x - series.x.mean())[:, None]))
        basis, trend = free_curve(series, curve - series.y, slope, 2 if bends else 1, along_variables)

        grid = np.linspace(series.x.min(), series.x.max(), _GRID)
        gradients = np.hstack((np.zeros((_GRID, along_variables.shape[1])), basis(grid)))
        gap, reach = gradients @ trend.coefficients, trend.covariance.half_width(gradients)
        band = np.clip([gap, gap - reach, gap + reach], -30, 30)

        precise = series.x[best_rows | (trend.noise.sigma / np.sqrt(row_weight) < tolerance)]
        testable = (grid >= precise.min() - 1e-9) & (grid <= precise.max() + 1e-9)
        testable[np.argmin(np.abs(grid - series.x[best_rows][0]))] = True
        nearest_testable = np.clip(np.arange(_GRID), *np.flatnonzero(testable)[[0, -1]])
        order = np.argsort(series.x)
        lead = np.interp(grid, series.x[order], (curve - usual)[order])
        carried = np.expm1(band[1:, nearest_testable] + lead - lead[nearest_testable])

        middle, lower, upper = np.expm1(band)
        setting = {} if at is None else {name: float(values[at]) for name, values in series.varied.items()}
        return cls(np.exp(grid), middle, lower, upper, carried, tolerance, setting, basis, trend, series.stated)

    @cached_property
    def surely_beyond(self) -> Mask:
        middle = np.log1p(self.middle)
        lower, upper = (middle + _ANYWHERE * (np.log1p(end) - middle) for end in (self.lower, self.upper))
        return (lower > math.log1p(self.tolerance)) | (upper < math.log1p(-self.tolerance))

    @property
    def outcome(self) -> str:
        if self.surely_beyond.any():
            return "differs"
        return "agrees" if np.abs(self.carried).max() <= self.tolerance else "undecided"

    @property
    def agreeing_ranges(self) -> tuple[tuple[float, float], ...]:
        return tuple(map(self._range, stretches((self.lower >= -self.tolerance) & (self.upper <= self.tolerance))))

    @property
    def departures(self) -> tuple[Departure, ...]:
        """Return each stretch in which the deviation is beyond the tolerance, and somewhere surely so."""
        if not self.surely_beyond.any():
            return ()
        outside = stretches(self.middle < -self.tolerance) + stretches(self.middle > self.tolerance)
        return tuple(
            Departure(self._range(part), (100 * float(self.middle[part].min()), 100 * float(self.middle[part].max())))
            for part in sorted(outside, key=lambda part: part.start)
            if self.surely_beyond[part].any()
        )

    def _range(self, part: slice) -> tuple[float, float]:
        return float(self.reynolds[part][0]), float(self.reynolds[part][-1])


def _variable_terms(series: Series, at: int) -> Array:
    """Return a column for each independent way in which the variables change. All are zero at the point ``at``."""
    columns = np.column_stack([standardised(values) for values in series.varied.values()])
    directions, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    terms = directions[:, sizes > _NEARLY_TOGETHER * sizes[0]]
    return np.asarray(terms - terms[at])


def at_both_ends(series: Series, curve: Array, usual: Array, slope: Values, tolerance: float) -> list[Agreement]:
    """Return the agreement at each end of the variables' range, since a law must hold at both. Without any, one."""
    if not series.varied or series.n <= len(series.varied) + 5:
        return [Agreement.of(series, curve, usual, slope, tolerance)]
    terms = _variable_terms(series, 0)
    design = np.column_stack((terms, np.ones(len(series)), series.x))
    effect = terms @ np.linalg.lstsq(design, curve - series.y)[0][:-2]
    return [Agreement.of(series, curve, usual, slope, tolerance, int(at)) for at in (effect.argmin(), effect.argmax())]


def stretches(chosen: Mask) -> list[slice]:
    """Return each run of chosen places."""
    padded = np.concatenate(([False], chosen, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return [slice(start, stop) for start, stop in zip(edges[0::2], edges[1::2], strict=True)]
