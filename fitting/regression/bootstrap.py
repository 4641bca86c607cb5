"""A seeded bootstrap: residuals are drawn anew, and so is each systematic error."""

from collections.abc import Mapping

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.problem import FitFailure, Problem
from fitting.regression.profiles import offset_power_start
from fitting.statistics.least_squares import Noise
from fitting.storage.results import Interval


def bootstrap_intervals(
    problem: Problem, values: Mapping[str, float], jacobian: Array, noise: Noise, draws: int, seed: int
) -> dict[str, Interval]:
    """Percentile intervals. The residuals give the shape of the random error, and σ with its uncertainty the size."""
    rng = np.random.default_rng(seed)
    leverage = np.sum(np.linalg.qr(noise.whiten(jacobian))[0] ** 2, axis=1)
    pool = noise.whiten(problem.residuals(values)) / np.sqrt(np.maximum(1 - leverage, 1e-6))
    pool -= pool.mean()
    pool *= noise.sigma / (pool.std() or 1.0)
    curve = problem.model(problem.x, values)
    found = []
    for _ in range(draws):
        random = rng.choice(pool, len(pool)) * np.sqrt(noise.dof / rng.chisquare(noise.dof))
        deviation = (random + noise.errors @ rng.standard_normal(noise.errors.shape[1])) / problem.root
        if problem.absolute and np.any(curve + deviation <= 0):
            continue
        again = problem.with_y(np.log(curve + deviation) if problem.absolute else np.log(curve) + deviation)
        try:
            start = offset_power_start(again, noise) if problem.model.name == "offset_power" else values
            found.append(list(again.solve(start, noise).values()))
        except FitFailure:
            continue
    if len(found) < 0.9 * draws:
        return dict.fromkeys(problem.free, (None, None))
    ends = dict(zip(problem.model.parameters, np.percentile(found, (2.5, 97.5), axis=0).T.tolist(), strict=True))
    return {name: tuple(ends[name]) for name in problem.free}
