"""Finding misprints with a robust smooth curve. No model is assumed, so all models get the same rows.

The start is a least-median fit, which close to half the rows cannot drag. The fit then takes in every row that it
predicts, and repeats. What it never takes in are the outliers.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from fitting.physics.arrays import Array, Integers, Mask, Values, horner
from fitting.statistics.distributions import t_quantile
from fitting.statistics.settings import SAME_SETTING, number_stretches, smooth_degree

FALSE_ALARM = 0.01
"""The chance that a clean run, of whatever length, has any row called an outlier."""
LEAST_DEVIATION = 0.01
"""No row within 1 % of the curve is a misprint, however small the scatter."""
_SLOPE_ALLOWANCE = 0.1
"""How far the log-log slope may bend away beyond the last trusted row."""
_FEWEST_ROWS = 4
_MOST_SETTINGS = 40
"""Over a wide range, rows within this share of it count as repeats."""
_SPANS_FOR_DEGREE = (1.02, 2.5, 8, 25)
"""Lower than a fit's, since what a screen cannot follow it rejects."""
_TRIALS = 200
_TRIAL_ROWS = 400


@dataclass(frozen=True)
class Screen:
    """A polynomial in x (a logarithm) about a line of the usual slope, with the limits within which rows belong."""

    slope: float
    low: float
    high: float
    coefficients: Array
    leverage: Array
    limit: float
    """The tolerance for a row of unit ``sigma``."""

    def _scaled(self, x: Values) -> Values:
        return (x - (self.low + self.high) / 2) / max((self.high - self.low) / 2, 1e-9)

    def __call__(self, x: Values) -> Values:
        """Return the curve, continued along its tangent beyond the trusted rows."""
        scaled = self._scaled(x)
        inside = np.clip(scaled, -1, 1)
        value = horner(list(self.coefficients), inside) + self.slope * x
        beyond = scaled != inside
        if np.any(beyond):
            tangent = polynomial.polyval(inside[beyond], polynomial.polyder(self.coefficients))
            value[beyond] += (scaled - inside)[beyond] * tangent
        return value

    def rejects(self, x: Array, y: Array, sigma: Values = 1.0, floor: Values = 0.0) -> tuple[Mask, Array]:
        """Return which rows lie outside the limits, and every row's deviation in the logarithm."""
        deviation = y - self(x)
        least = np.maximum(np.maximum(self.limit * sigma, floor), LEAST_DEVIATION)
        far = np.abs(deviation) > least
        if far.any():  # allow for the curve's own uncertainty, which only these rows need
            at, their_sigma = x[far], np.broadcast_to(sigma, x.shape)[far]
            basis = polynomial.polyvander(np.clip(self._scaled(at), -1.3, 1.3), len(self.coefficients) - 1)
            spread = self.limit * np.sqrt(their_sigma**2 + np.einsum("ij,jk,ik->i", basis, self.leverage, basis))
            beyond = np.maximum(np.maximum(self.low - at, at - self.high), 0)
            tolerance = np.maximum(spread, np.broadcast_to(least, x.shape)[far]) + _SLOPE_ALLOWANCE * beyond
            far[far] = np.abs(deviation[far]) > tolerance
        return far, deviation


def fit_screen(
    x: Array, y: Array, slope: float, sigma: Values = 1.0, floor: Values = 0.0, population: int = 0
) -> Screen | None:
    """Return the screen of these rows, or None if they are too few.

    ``sigma`` is in proportion to each row's noise, and no row within ``floor`` of the curve is rejected.
    ``population`` is the number of rows of which these are a sample.
    """
    if len(x) < _FEWEST_ROWS:
        return None
    sigma = np.broadcast_to(sigma, x.shape)
    trusted = _robust_start(x, y - slope * x, sigma)
    for _ in range(50):
        screen = _least_squares(x[trusted], y[trusted], sigma[trusted], slope, max(population, len(x)))
        joining = ~trusted & ~screen.rejects(x, y, sigma, floor)[0]
        if not joining.any():
            break
        trusted |= joining
    if trusted.all():
        return screen
    settings = number_stretches(x, max(SAME_SETTING, float(np.ptp(x)) / _MOST_SETTINGS))
    if not _rests_on_repeats(settings, trusted):
        return screen

    def medians(values: Array) -> Array:
        return np.array([np.median(values[settings == setting]) for setting in np.unique(settings)])

    return fit_screen(medians(x), medians(y), slope, medians(sigma), float(np.median(floor)), max(population, len(x)))


def _rests_on_repeats(settings: Integers, trusted: Mask) -> bool:
    """Tell whether a curve through too few settings has rejected another, whose repeats confirm one another.

    Repeats show the noise of a reading, but not how far a setting may lie from the curve.
    """
    rows, rows_trusted = np.bincount(settings), np.bincount(settings, trusted)
    return bool(np.count_nonzero(rows_trusted) < _FEWEST_ROWS and np.any((rows > 1) & (rows_trusted == 0)))


def _highest_degree(x: Array) -> int:
    """Allow a bend from six rows on, and then a degree for every six: a misprint could hide in a freer curve."""
    return smooth_degree(x, _SPANS_FOR_DEGREE, most=1 if len(x) < 6 else max(2, len(x) // 6))


def _robust_start(x: Array, y: Array, sigma: Array) -> Mask:
    """Return the rows near the best of many trial curves, each through a few rows: that whose median miss is least."""
    rng = np.random.default_rng(0)
    order = np.lexsort((y, x))  # so that the order of the rows cannot matter
    shown = order[np.linspace(0, len(x) - 1, min(len(x), _TRIAL_ROWS)).astype(int)]
    degree = 2 if len(x) >= 12 and _highest_degree(x[shown]) >= 3 else 1
    basis = polynomial.polyvander(x - np.median(x), degree)
    picks = shown[np.argsort(rng.random((_TRIALS, len(shown))), axis=1)[:, : degree + 1]]
    ridge = np.diag([1e-12] + [1e-6] * degree)  # rows at one flow say nothing about the slope
    local = basis[picks]
    transposed = local.transpose(0, 2, 1)
    curves = np.linalg.solve(transposed @ local + ridge, transposed @ y[picks][..., None])[..., 0]
    misses = np.sort(np.abs(y[shown] - curves @ basis[shown].T) / sigma[shown], axis=1)
    majority = (len(shown) + degree + 2) // 2
    best = np.argmin(misses[:, majority - 1])
    scale = 1.4826 * (1 + 5 / (len(x) - degree - 1)) * misses[best, majority - 1]  # Rousseeuw and Leroy (1987)
    return np.asarray(np.abs(y - basis @ curves[best]) / sigma <= 2.5 * scale + 1e-12)


def _least_squares(x: Array, y: Array, sigma: Array, slope: float, population: int) -> Screen:
    """Fit the trusted rows, with as many terms as Schwarz's criterion asks for but at least a line."""
    low, high, count = float(x.min()), float(x.max()), len(x)
    scaled = (x - (low + high) / 2) / max((high - low) / 2, 1e-9)
    basis = polynomial.polyvander(scaled, _highest_degree(x)) / sigma[:, None]
    target = (y - slope * x) / sigma
    orthogonal, triangle = np.linalg.qr(basis)
    projections = orthogonal.T @ target
    sizes = np.arange(1, basis.shape[1] + 1)
    squares = np.sum((target - orthogonal @ projections) ** 2) + np.sum(projections**2) - np.cumsum(projections**2)
    squares = np.maximum(squares, 1e-20)
    score = count * np.log(squares) + sizes * math.log(count)
    size = max(int(sizes[np.argmin(score)]), min(2, len(sizes)))
    inverse = np.linalg.pinv(triangle[:size, :size])
    freedom = count - size
    quantile = min(-float(t_quantile(freedom, FALSE_ALARM / 2 / population)), 30.0)
    limit = quantile * math.sqrt(squares[size - 1] / freedom)
    return Screen(slope, low, high, inverse @ projections[:size], inverse @ inverse.T, limit)
