"""The least sum of squares of some residuals, whose unknowns are each of about size 1."""

from collections.abc import Callable

import numpy as np

from fitting.physics.arrays import Array

_MOST_TRIALS, _OUT_OF_TRIALS = 4000, 5
"""The second is MINPACK's status for having used up the first."""
_TIGHT = {"ftol": 1e-14, "xtol": 1e-13}
_PLAIN_STEPS = 8
_NUDGE = 1e-6


def minimise(residuals: Callable[[Array], Array], first: Array, low: Array, high: Array) -> tuple[Array, bool]:
    """The best unknowns, and whether the solver gave up."""
    bounded = np.isfinite([low, high]).any()
    if not bounded and (near := _nearby(residuals, first)) is not None:
        return near, False
    from scipy.optimize import least_squares, leastsq

    if bounded:
        found = least_squares(
            residuals, first, "3-point", (low, high), gtol=1e-15, max_nfev=_MOST_TRIALS // 5, **_TIGHT
        )
        return found.x, found.status == 0
    best, *_, status = leastsq(residuals, first, full_output=True, epsfcn=1e-14, maxfev=_MOST_TRIALS, **_TIGHT)
    return best, status == _OUT_OF_TRIALS


def _nearby(residuals: Callable[[Array], Array], at: Array) -> Array | None:
    """The minimum, if a few plain Gauss–Newton steps go straight down to it.

    Most starts are that good, and importing SciPy's solvers takes a tenth of a short run.
    """
    here = residuals(at)
    for _ in range(_PLAIN_STEPS):
        slopes = np.column_stack([residuals(at + nudge) - residuals(at - nudge) for nudge in _NUDGE * np.eye(len(at))])
        step, _, rank, _ = np.linalg.lstsq(slopes, -here, rcond=1e-7)
        if rank < len(at):
            return None
        at, before = at + 2 * _NUDGE * step, here
        if np.linalg.norm(slopes @ step) <= 1e-7 * np.linalg.norm(before) + 1e-14:
            return at
        here = residuals(at)
        if here @ here > before @ before:
            return None
    return None
