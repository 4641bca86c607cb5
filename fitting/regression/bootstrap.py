"""A seeded residual bootstrap (Davison and Hinkley, Bootstrap Methods and Their Application, 1997, section 7.4)."""

from dataclasses import replace

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.model import FitFailure
from fitting.regression.solution import Solution, least_squares
from fitting.statistics.level_errors import orthonormal_basis
from fitting.storage.results import Interval

_LEAST_SHARE_FITTED = 0.9
"""If more resamples than the rest cannot be fitted, those that can would give too narrow an interval."""


def bootstrap_intervals(solution: Solution, resamples: int, seed: int) -> dict[str, Interval]:
    """95 % percentile intervals. The residuals give the shape of the noise, and σ with its uncertainty the size."""
    problem, table, rng = solution.problem, solution.problem.table, np.random.default_rng(seed)
    pool, curve = _pool_of_residuals(solution), problem.curve(solution.values)
    found = []
    for _ in range(resamples):
        deviation = _drawn_errors(pool, solution, rng) / table.root_weights
        response = curve * np.exp(deviation) if table.logarithmic else curve + deviation
        resampled = replace(problem, table=replace(table, response=response))
        try:
            values = least_squares(resampled, solution.values, solution.noise, solution.exponent_profile)
        except FitFailure:
            continue
        found.append([values[name] for name in problem.free])
    if len(found) < _LEAST_SHARE_FITTED * resamples:
        return dict.fromkeys(problem.free, (None, None))
    ends = np.percentile(found, (2.5, 97.5), axis=0).T.tolist()
    return {name: tuple(own) for name, own in zip(problem.free, ends, strict=True)}


def _pool_of_residuals(solution: Solution) -> Array:
    """Whitened, corrected for leverage, centred, and scaled to σ."""
    noise = solution.noise
    leverage = np.sum(np.linalg.qr(noise.whiten(solution.jacobian))[0] ** 2, axis=1)
    residuals = solution.problem.residuals(solution.values)
    if noise.levels:  # their errors are drawn apart
        heights = orthonormal_basis(np.hstack(noise.levels.members))
        residuals = residuals - heights @ (heights.T @ residuals)
    pool = noise.whiten(residuals) / np.sqrt(np.maximum(1 - leverage, 1e-6))
    pool -= pool.mean()
    return np.asarray(pool * noise.sigma / (pool.std() or 1.0))


def _drawn_errors(pool: Array, solution: Solution, rng: np.random.Generator) -> Array:
    """One weighted error for each row: its own, and its share of each shared error and of its level's."""

    def doubt_of_size(dof: float) -> float:
        return float(np.sqrt(dof / rng.chisquare(dof)))

    noise = solution.noise
    shared = np.hstack((noise.shared, solution.common_shifts))
    errors = rng.choice(pool, len(pool)) * doubt_of_size(noise.dof)
    errors += shared @ rng.standard_normal(shared.shape[1])
    if levels := noise.levels:
        for members, size, dof in zip(levels.members, levels.sizes, levels.dof, strict=True):
            if size > 0:
                errors += size * doubt_of_size(dof) * (members @ rng.standard_normal(members.shape[1]))
    return np.asarray(errors)
