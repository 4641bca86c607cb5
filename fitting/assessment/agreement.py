"""Does a law agree with the rows within a tolerance? An equivalence test on the 95 % band of its deviation."""

import math
from dataclasses import dataclass

import numpy as np

from fitting.correlations.rows.series import Series
from fitting.correlations.rows.trend import free_curve
from fitting.physics.arrays import Array, Mask, Values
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
    testable: Mask
    carried: Array
    """The limits where the rows are testable, carried on from there along a smooth pipe's curve."""
    tolerance: float
    setting: dict[str, float]
    """The values of the variables for which this holds, if there are any."""

    @classmethod
    def of(
        cls, points: Series, curve: Array, usual: Array, slope: Values, tolerance: float, at: int | None = None
    ) -> "Agreement":
        """``curve`` is ln f of the law at the points, and ``usual`` that of a smooth pipe.

        With ``at``, the deviation may change along each variable, and is given for the values of that point.
        """
        per_row = points.weight / points.count
        good = points.x[per_row >= np.quantile(per_row, 0.9) / _NOISY**2]
        bends = np.ptp(good) >= min(math.log(_WIDE_ENOUGH_TO_BEND), 0.8 * np.ptp(points.x))
        along_variables = np.zeros((len(points), 0)) if at is None else _variable_terms(points, at)
        if points.n > 10 * along_variables.shape[1] and points.span > _WIDE_ENOUGH_TO_BEND:
            along_variables = np.hstack((along_variables, along_variables * (points.x - points.x.mean())[:, None]))
        basis, trend = free_curve(points, curve - points.y, slope, 2 if bends else 1, along_variables)
        grid = np.linspace(points.x.min(), points.x.max(), _GRID)
        gradients = np.hstack((np.zeros((_GRID, along_variables.shape[1])), basis(grid)))
        middle, reach = gradients @ trend.coefficients, trend.covariance.half_width(gradients)
        good = np.append(good, points.x[trend.noise.sigma / np.sqrt(per_row) < tolerance])
        testable = (grid >= good.min() - 1e-9) & (grid <= good.max() + 1e-9)
        testable[np.argmin(np.abs(grid - good[0]))] = True
        order, nearest = np.argsort(points.x), np.clip(np.arange(_GRID), *np.flatnonzero(testable)[[0, -1]])
        lead = np.interp(grid, points.x[order], (curve - usual)[order])
        ends = np.clip([middle, middle - reach, middle + reach], -30, 30)
        carried = np.expm1(ends[1:, nearest] + lead - lead[nearest])
        centre, lower, upper = np.expm1(ends)
        setting = {} if at is None else {name: float(own[at]) for name, own in points.varied.items()}
        return cls(np.exp(grid), centre, lower, upper, testable, carried, tolerance, setting)

    @property
    def within(self) -> Mask:
        return (self.lower >= -self.tolerance) & (self.upper <= self.tolerance)

    @property
    def beyond(self) -> Mask:
        lower, upper = (
            np.log1p(self.middle) + _ANYWHERE * (np.log1p(end) - np.log1p(self.middle))
            for end in (self.lower, self.upper)
        )
        return (lower > math.log1p(self.tolerance)) | (upper < math.log1p(-self.tolerance))

    @property
    def outcome(self) -> str:
        if self.beyond.any():
            return "differs"
        return "agrees" if np.abs(self.carried).max() <= self.tolerance else "undecided"

    @property
    def allowed_pct(self) -> tuple[float, float]:
        return 100 * float(self.carried.min()), 100 * float(self.carried.max())

    def spans(self, chosen: Mask) -> tuple[tuple[float, float], ...]:
        return tuple((float(self.reynolds[part][0]), float(self.reynolds[part][-1])) for part in stretches(chosen))

    @property
    def departures(self) -> tuple[Departure, ...]:
        """Each stretch in which the deviation is beyond the tolerance, and somewhere surely so."""
        outside = (part for side in (-1, 1) for part in stretches(side * self.middle > self.tolerance))
        return tuple(
            Departure(
                (float(self.reynolds[part][0]), float(self.reynolds[part][-1])),
                (100 * float(self.middle[part].min()), 100 * float(self.middle[part].max())),
            )
            for part in sorted(outside, key=lambda part: part.start)
            if self.beyond[part].any()
        )


def _variable_terms(points: Series, at: int) -> Array:
    """A column for each independent way in which the variables change. All are zero at the point ``at``."""
    columns = np.column_stack([standardised(values) for values in points.varied.values()])
    directions, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    terms = directions[:, sizes > _NEARLY_TOGETHER * sizes[0]]
    return np.asarray(terms - terms[at])


def least_agreeing(
    points: Series, curve: Array, usual: Array, slope: Values, tolerance: float
) -> tuple[Agreement, tuple[float, float]]:
    """The agreement, and the extremes of its band in per cent.

    With variables, a law must hold at both ends of their range, and not merely on average. The worse end is given.
    """
    ends: list[int | None] = [None]
    if points.varied and points.n > len(points.varied) + 5:
        terms = _variable_terms(points, 0)
        design = np.column_stack((terms, np.ones(len(points)), points.x))
        effect = terms @ np.linalg.lstsq(design, curve - points.y)[0][:-2]
        ends = [int(np.argmin(effect)), int(np.argmax(effect))]
    found = [Agreement.of(points, curve, usual, slope, tolerance, at) for at in ends]
    worst = max(found, key=lambda own: (own.outcome == "differs", np.abs(own.carried).max()))
    return worst, (min(own.allowed_pct[0] for own in found), max(own.allowed_pct[1] for own in found))


def stretches(chosen: Mask) -> list[slice]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[0::2], edges[1::2], strict=True)]
