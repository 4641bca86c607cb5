"""The error that all rows at one level of a variable share: one solution, one pipe, one day.

Six solutions at ten flows each tell the effect of concentration as six points do, not as sixty, because each solution
may be a little off as a whole. That is a random effect in a mixed model. Its size τ is found from how far the levels
lie from the fit, by restricted maximum likelihood (Harville, J. Am. Stat. Assoc. 72, 1977). Where they lie no further
than the noise of their rows explains, τ is zero and the fit is the ordinary one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Array

_LEFT_OVER = 0.3
"""A contrast among levels shows τ only if this share of its length, a tenth in variance, is left in the residuals."""
_WIDEST_RATIO = 1e4
"""Of τ to σ. On data without noise, a wider one would magnify the rounding of the derivatives."""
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

    @property
    def least_sigma(self) -> float:
        return max((float(np.linalg.norm(own, axis=0).max()) for own in self.columns), default=0.0) / _WIDEST_RATIO


def orthonormal_basis(columns: Array) -> Array:
    """Of the space that the columns span. They may depend on one another, and differ in size."""
    lengths = np.linalg.norm(columns, axis=0)
    directions, sizes, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    return np.asarray(directions[:, sizes > 1e-7])


def estimate_level_errors(
    residuals: Array, jacobian: Array, shared: Array, members: Sequence[Array], sigma: float, sigma_dof: float
) -> LevelErrors:
    """All arrays are weighted. ``shared`` has the stated errors, and ``sigma`` is the noise inside a level."""
    fitted = orthonormal_basis(jacobian)

    def left_by_fit(columns: Array) -> Array:
        return np.asarray(columns - fitted @ (fitted.T @ columns))

    dof = [_contrasts_left(left_by_fit(own / np.linalg.norm(own, axis=0))) for own in members]

    # Only the residuals' components along the levels and the stated errors say anything of τ.
    spanned = orthonormal_basis(np.hstack((*members, shared)))
    directions, sizes, _ = np.linalg.svd(left_by_fit(spanned), full_matrices=False)
    space = directions[:, sizes > 1e-6]
    contrasts, stated = space.T @ residuals, space.T @ shared
    noise_variance = max(sigma**2, 1e-12 * float(contrasts @ contrasts + np.sum(stated**2)))
    known = noise_variance * np.eye(len(contrasts)) + stated @ stated.T
    patterns = [(space.T @ own) @ (space.T @ own).T * (count > 0) for own, count in zip(members, dof, strict=True)]

    variances = _most_likely_variances(contrasts, known, np.array(patterns))
    inverse_dof = _inverse_dof(known, np.array(patterns), variances, noise_variance, sigma_dof)
    return LevelErrors(tuple(members), tuple(np.sqrt(variances).tolist()), tuple(dof), inverse_dof)


def _contrasts_left(columns: Array) -> int:
    return int(np.count_nonzero(np.linalg.svd(columns, compute_uv=False) > _LEFT_OVER))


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
