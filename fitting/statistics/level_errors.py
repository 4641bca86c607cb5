"""The error that all rows at one level of a variable share: one solution, one pipe, one day.

Six solutions at ten flows each tell the effect of concentration as six points do, not as sixty, because each solution
may be a little off as a whole. That is a random effect in a mixed model. Its size τ is found from how far the levels
lie from the fit, by restricted maximum likelihood (Harville, J. Am. Stat. Assoc. 72, 1977). Where they lie no further
than the noise of their rows explains, τ is zero and the fit is the ordinary one.

τ counts in full in the intervals, but only so far in the weights. Levels that were free to shift would take up the
effect of their variable, and leave its coefficient to whatever jitters inside a level.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Array

_LEFT_OVER = 0.3
"""A pattern counts as left over by a fit only if this share of its length, a tenth in variance, is left."""
_MOST_STEPS = 60


@dataclass(frozen=True)
class LevelErrors:
    """Each field but the last has an entry for each variable with levels."""

    members: tuple[Array, ...]
    """Z: a column for each level, with the weights of its rows."""
    sizes: tuple[float, ...]
    """τ, as a share of the reading."""
    dof: tuple[int, ...]
    """The levels, less those that the fit has used up. At zero, τ is unknown."""
    inverse_dof: Array
    """Half the relative covariance of the estimates of σ² and of each τ² that is not zero."""

    @property
    def columns(self) -> list[Array]:
        """τ Z for each τ that is not zero."""
        return [size * members for size, members in zip(self.sizes, self.members, strict=True) if size > 0]

    def columns_in_weights(self, sigma: float) -> list[Array]:
        """Return the ``columns``, with τ at most the noise of a typical level's mean.

        Such a level then keeps at least half its weight, and one with many more rows counts at most twice as much.
        """
        typical_sizes = [float(np.median(np.linalg.norm(columns, axis=0))) for columns in self.columns]
        return [columns * min(1.0, sigma / size) for columns, size in zip(self.columns, typical_sizes, strict=True)]


def orthonormal_basis(columns: Array) -> Array:
    """Return an orthonormal basis of the columns' span. They may depend on one another, and differ in size."""
    lengths = np.linalg.norm(columns, axis=0)
    directions, sizes, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    return np.asarray(directions[:, sizes > 1e-7])


def left_over(patterns: Array, fitted: Array) -> Array:
    """Return a basis of what a fit leaves of some patterns. Both arguments are orthonormal bases.

    A variable that jitters inside its levels leaves a trace of every pattern, which says nothing and is dropped.
    """
    directions, sizes, _ = np.linalg.svd(patterns - fitted @ (fitted.T @ patterns), full_matrices=False)
    return np.asarray(directions[:, sizes > _LEFT_OVER])


def fitted_inside_levels(jacobian: Array, members: Sequence[Array]) -> Array:
    """Return an orthonormal basis of the levels' heights, and of what the curve can follow inside the levels."""
    heights = orthonormal_basis(np.hstack(members))
    return np.hstack((heights, left_over(orthonormal_basis(jacobian), heights)))


def estimate_level_errors(
    residuals: Array, jacobian: Array, shared: Array, members: Sequence[Array], sigma: float, sigma_dof: float
) -> LevelErrors:
    """All arrays are weighted. ``shared`` has the stated errors, and ``sigma`` is the noise inside a level."""
    fitted = orthonormal_basis(jacobian)
    dof = [left_over(orthonormal_basis(columns), fitted).shape[1] for columns in members]

    # Only the residuals' components along the levels and the stated errors say anything of τ.
    space = left_over(orthonormal_basis(np.hstack((*members, shared))), fitted)
    contrasts, stated = space.T @ residuals, space.T @ shared
    noise_variance = max(sigma**2, 1e-12 * float(contrasts @ contrasts + np.sum(stated**2)))
    known = noise_variance * np.eye(len(contrasts)) + stated @ stated.T
    seen = [space.T @ columns for columns in members]
    patterns = np.array(
        [part @ part.T if count else np.zeros_like(known) for part, count in zip(seen, dof, strict=True)]
    )

    variances = _most_likely_variances(contrasts, known, patterns)
    inverse_dof = _inverse_dof(known, patterns, variances, noise_variance, sigma_dof)
    return LevelErrors(tuple(members), tuple(np.sqrt(variances).tolist()), tuple(dof), inverse_dof)


def _precision(known: Array, patterns: Array, variances: Array) -> Array:
    """V⁻¹, the inverse of the contrasts' covariance."""
    return np.asarray(np.linalg.inv(known + np.tensordot(variances, patterns, 1)), float)


def _information(precision: Array, patterns: Array) -> Array:
    """Fisher's information on the variances that multiply the patterns: ½ tr(V⁻¹ Pᵢ V⁻¹ Pⱼ)."""
    scaled = precision @ patterns
    return np.asarray(np.einsum("imn,jnm->ij", scaled, scaled) / 2)


def _inverse(information: Array) -> Array:
    """Scaled first, since σ² and τ² may differ by many decades."""
    scale = np.sqrt(np.outer(np.diag(information), np.diag(information)))
    return np.asarray(np.linalg.pinv(information / scale, rcond=1e-10) / scale)


def _most_likely_variances(contrasts: Array, known: Array, patterns: Array) -> Array:
    """Each τ², by Fisher scoring, for normal contrasts whose covariance is ``known`` + Σ τ² × pattern."""
    variances = np.zeros(len(patterns))
    for step_number in range(_MOST_STEPS):
        precision = _precision(known, patterns, variances)
        weighted = precision @ contrasts
        score = (weighted @ patterns @ weighted - np.sum(precision * patterns, axis=(1, 2))) / 2
        may_move = (variances > 0) | (score > 0)  # a variance cannot go below zero
        if not may_move.any():
            break
        step = _inverse(_information(precision, patterns[may_move])) @ score[may_move]
        damping = 1.0 if step_number < 5 else 0.5  # levels of very unequal weight can make full steps swing
        variances[may_move] = np.maximum(variances[may_move] + damping * step, 0.0)
        if np.all(np.abs(step) <= 1e-6 * variances[may_move]):
            break
    return variances


def _inverse_dof(known: Array, patterns: Array, variances: Array, noise_variance: float, sigma_dof: float) -> Array:
    """How well σ² and each τ² are known. τ² is what the levels show beyond σ², so it falls if σ² comes out high.

    With Fisher's information I, τ² has the covariance I_ττ⁻¹ for a known σ², and moves by −I_ττ⁻¹ I_τσ for each unit
    by which σ² is off. σ² itself has the variance 2 σ⁴ / dof.
    """
    present = variances > 0
    precision = _precision(known, patterns, variances)
    information = _information(precision, np.array([np.eye(len(known)), *patterns[present]]))
    given_sigma = _inverse(information[1:, 1:])
    per_noise_variance = np.append(1.0, -given_sigma @ information[1:, 0])
    covariance = np.outer(per_noise_variance, per_noise_variance) * 2 * noise_variance**2 / sigma_dof
    covariance[1:, 1:] += given_sigma
    estimates = np.append(noise_variance, variances[present])
    return np.asarray(covariance / np.outer(estimates, estimates) / 2)
