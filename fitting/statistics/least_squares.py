"""Generalised least squares: the size of the noise, and the covariance of the coefficients.

Every array here is weighted: each row has been divided by its standard uncertainty, or by a number in proportion to
that. The covariance of the weighted residuals is then

    σ² I + U Uᵀ + Σ τ² Z Zᵀ.

σ is the noise of one row. It is 1 where the uncertainties are stated and the scatter bears them out; otherwise the
scatter gives it. U has a column for each stated error that some rows share and others do not, such as that of one
pipe's bore. The last term is there only where a variable is held at a few levels: see ``level_errors``.

An error that all rows share is not in that covariance, where it would act as one more term of the model and take up
whatever the model lacks. It is propagated through the finished fit, as the GUM does (JCGM 100:2008, section 5.2).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.physics.arrays import Array
from fitting.statistics.distributions import chi_square_tail, f_tail, t_quantile
from fitting.statistics.level_errors import LevelErrors, estimate_level_errors, fitted_inside_levels

CONTRADICTION = 0.005
"""The tail probability of χ² beyond which the scatter contradicts the stated uncertainties."""
NORMAL_QUANTILE = 1.959964
"""The 95 % limit of an error whose size is known, in standard uncertainties."""
_MANY = 1e9
"""Degrees of freedom that stand for infinitely many."""
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Errors:
    """What is known of the errors before anything is fitted."""

    rows: int
    """Of the table. There are fewer residuals than rows where those were binned."""
    shared: Array
    """U."""
    scale: float
    """A typical weighted reading. What lies far below it is rounding."""
    stated: bool = False
    """Whether the weights come from stated uncertainties, so that σ should be 1."""
    within_bins: float = 0.0
    """The sum of squares inside the bins, which no curve can explain."""
    autocorrelation_time: float = 0.0
    """Of a time series, in rows."""
    levels: tuple[Array, ...] = ()
    """Z for each variable that has levels: a column for each level, which is zero outside that level's rows."""


@dataclass(frozen=True)
class ResidualNoise:
    """The errors, with the sizes that the residuals show."""

    shared: Array
    sigma: float
    dof: float
    """The degrees of freedom of σ."""
    chi_square: float | None
    """Per degree of freedom, against the stated uncertainties; None where there are none."""
    p_scatter: float | None
    """The chance of a χ² this high."""
    levels: LevelErrors | None = None

    @cached_property
    def _correlated_directions(self) -> tuple[Array, Array]:
        """The patterns in which several rows err together, and the size of each in units of σ."""
        columns = self.shared
        if self.levels:
            columns = np.hstack((columns, *self.levels.columns_in_weights(self.sigma)))
        if not columns.size:
            return columns, np.zeros(0)
        directions, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        return directions, sizes / self.sigma

    def whiten(self, values: Array) -> Array:
        """Residuals, or columns of a Jacobian, weighed so that rows which err together count for less."""
        directions, sizes = self._correlated_directions
        if not sizes.size:
            return values
        return np.asarray(values - (directions * (1 - 1 / np.hypot(1, sizes))) @ (directions.T @ values))

    def inflated_for_autocorrelation(self, autocorrelation_time: float, rows: int) -> "ResidualNoise":
        """Widen the noise of a time series, whose rows are not independent.

        With an integrated autocorrelation time of τ rows (Geyer, Stat. Sci. 7, 1992), n rows carry the information of
        n/τ, so σ grows by √τ. As τ is itself estimated, the degrees of freedom are cut to a quarter of n/τ.
        """
        if autocorrelation_time <= 1:
            return self
        dof = min(self.dof, max(rows / autocorrelation_time / 4, 2.0))
        return replace(self, sigma=self.sigma * math.sqrt(autocorrelation_time), dof=dof)

    @property
    def log_determinant(self) -> float:
        """Of the covariance in units of σ², as a likelihood needs it."""
        return float(np.sum(np.log1p(self._correlated_directions[1] ** 2)))

    @property
    def from_scatter(self) -> bool:
        return self.dof < _MANY


def estimate_noise(residuals: Array, jacobian: Array, errors: Errors) -> ResidualNoise:
    """σ from the scatter inside the levels, if there are any, and then each τ from the scatter among them."""
    if errors.levels:
        curve_and_levels = fitted_inside_levels(jacobian, errors.levels)
        if errors.rows > curve_and_levels.shape[1]:
            noise = _noise_of_rows(residuals, curve_and_levels, errors)
            levels = estimate_level_errors(residuals, jacobian, errors.shared, errors.levels, noise.sigma, noise.dof)
            return replace(noise, levels=levels)
    return _noise_of_rows(residuals, np.linalg.qr(jacobian)[0], errors)


def _noise_of_rows(residuals: Array, fitted: Array, errors: Errors) -> ResidualNoise:
    """``fitted`` is an orthonormal basis of the patterns that the fit has taken out of the residuals."""
    dof = errors.rows - fitted.shape[1]
    residuals = residuals - fitted @ (fitted.T @ residuals)

    # Split the residuals into the patterns that a shared error could still make, and the rest.
    shared = errors.shared - fitted @ (fitted.T @ errors.shared)
    patterns, sizes = np.linalg.svd(shared, full_matrices=False)[:2] if shared.size else (shared, np.zeros(0))
    is_real = sizes > 1e-7 * errors.scale
    patterns, sizes = patterns[:, is_real], sizes[is_real]
    along_patterns = patterns.T @ residuals
    rest = float(np.sum((residuals - patterns @ along_patterns) ** 2)) + errors.within_bins

    chi_square = p_scatter = None
    if errors.stated and dof > 0:
        total = rest + float(np.sum(along_patterns**2 / (1 + sizes**2)))
        chi_square, p_scatter = total / dof, float(chi_square_tail(dof, total))
    if errors.stated and (p_scatter is None or p_scatter >= CONTRADICTION):
        sigma, sigma_dof = 1.0, _MANY
    else:
        sigma, sigma_dof = _sigma_from_scatter(rest, along_patterns, sizes, dof, _ROUNDING * errors.scale)
    noise = ResidualNoise(errors.shared, sigma, sigma_dof, chi_square, p_scatter)
    return noise.inflated_for_autocorrelation(errors.autocorrelation_time, errors.rows)


def _sigma_from_scatter(rest: float, along: Array, sizes: Array, dof: int, least: float) -> tuple[float, float]:
    """σ and its degrees of freedom, by restricted maximum likelihood (Patterson and Thompson, Biometrika 58, 1971).

    A shared error of size s explains the share s² / (s² + σ²) of the residual along its pattern, and takes that share
    of a degree of freedom. With no shared errors this is the usual sum of squares over n − p.
    """
    variance, dof_left = max((rest + float(along @ along)) / dof, least**2), float(dof)
    for _ in range(30 if len(sizes) else 0):
        explained = sizes**2 / (sizes**2 + variance)
        dof_left = max(dof - float(explained.sum()), 0.5)
        previous = variance
        variance = max((rest + float(np.sum((along * (1 - explained)) ** 2))) / dof_left, least**2)
        if abs(variance / previous - 1) < 1e-6:
            break
    return math.sqrt(variance), dof_left


def influence(jacobian: Array, noise: ResidualNoise) -> Array:
    """The matrix (Jᵀ V⁻¹ J)⁻¹ Jᵀ V⁻¹, which turns weighted residuals into changes of the coefficients."""
    return noise.whiten(pseudo_inverse(noise.whiten(jacobian)).T).T


def pseudo_inverse(columns: Array) -> Array:
    """Return that of a matrix whose columns may differ in size by many decades."""
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(np.linalg.pinv(columns / lengths, rcond=1e-14) / lengths[:, None])


@dataclass(frozen=True)
class Covariance:
    """Of the coefficients, in parts. Each part is kept as a root R, whose covariance is R Rᵀ.

    Working with the roots keeps a band accurate although the coefficients may be almost collinear.
    """

    random: tuple[Array, ...]
    """From the noise of single rows, and then from each error of levels."""
    systematic: Array
    """From the stated shared errors, whose sizes are taken as exact."""
    inverse_dof: Array
    """Half the relative covariance of the random parts' estimated variances. For one part it is 1 / dof."""

    @classmethod
    def of(cls, gain: Array, noise: ResidualNoise) -> "Covariance":
        """``gain`` is the fit's ``influence``."""
        of_rows = noise.sigma * np.asarray(np.linalg.qr(gain.T, "r")).T
        if noise.levels is None:
            return cls((of_rows,), gain @ noise.shared, np.array([[1 / noise.dof]]))
        of_levels = [gain @ columns for columns in noise.levels.columns]
        return cls((of_rows, *of_levels), gain @ noise.shared, noise.levels.inverse_dof)

    @cached_property
    def _whole_root(self) -> Array:
        return np.hstack((*self.random, self.systematic))

    @cached_property
    def matrix(self) -> Array:
        return self._whole_root @ self._whole_root.T

    def without_systematic(self) -> "Covariance":
        return replace(self, systematic=self.systematic[:, :0])

    def with_systematic(self, root: Array) -> "Covariance":
        """Add further errors. ``root`` has a column for each, with how far it moves the coefficients."""
        return replace(self, systematic=np.hstack((self.systematic, root)))

    def errors(self, gradients: Array) -> tuple[Array, Array]:
        """The random and the systematic standard error of quantities with these gradients, one to a row."""
        random = np.linalg.norm(gradients @ np.hstack(self.random), axis=1)
        return random, np.linalg.norm(gradients @ self.systematic, axis=1)

    def dof(self, gradients: Array) -> Array:
        """Effective degrees of freedom, by the formula of Welch and Satterthwaite (JCGM 100:2008, G.4.1).

        That is 1/ν = Σ share² / νᵢ, where a share is one part's variance over the whole. The estimates of σ and τ are
        correlated, so the sum has cross terms (Giesbrecht and Burns, Biometrics 41, 1985).
        """
        variances = np.array([np.sum((gradients @ root) ** 2, axis=1) for root in (*self.random, self.systematic)])
        shares = variances[:-1] / np.maximum(variances.sum(axis=0), 1e-300)
        return np.asarray(1 / np.maximum(np.sum(shares * (self.inverse_dof @ shares), axis=0), 1 / _MANY))

    def half_width(self, gradients: Array) -> Array:
        """Return half the width of each quantity's 95 % interval.

        The random and the systematic part each get their own t. With one t for both, a small systematic error would
        add degrees of freedom, and so narrow the interval of a few rows.
        """
        random, systematic = self.errors(gradients)
        dof = 1 / self.inverse_dof[0, 0] if len(self.random) == 1 else self.without_systematic().dof(gradients)
        return np.asarray(np.hypot(t_quantile(dof) * random, NORMAL_QUANTILE * systematic))

    def p_value(self, coefficients: Array, tested: slice = slice(None)) -> float:
        """Wald's F test that the ``tested`` coefficients are all zero, on their mean effective degrees of freedom.

        F = βᵀ C⁻¹ β / q for q coefficients β of covariance C. The degrees of freedom are those of ``dof``, with each
        share replaced by the matrix C^−½ Cᵢ C^−½ and each product of two shares by its trace over q.
        """
        standardise = np.linalg.pinv(self._whole_root[tested], rcond=1e-15)
        count = len(coefficients[tested])
        f_ratio = float(np.sum((standardise @ coefficients[tested]) ** 2)) / count
        roots = [standardise @ root[tested] for root in self.random]
        shares = np.array([(root @ root.T).ravel() for root in roots])
        inverse_dof = float(np.sum(shares * (self.inverse_dof @ shares))) / count
        return float(f_tail(count, 1 / max(inverse_dof, 1 / _MANY), f_ratio))


@dataclass(frozen=True)
class LinearFit:
    coefficients: Array
    covariance: Covariance
    noise: ResidualNoise
    gain: Array
    """The fit's ``influence``."""

    def with_common_errors(self, shifts: Array) -> "LinearFit":
        """Widen the covariance by errors that all rows share. ``shifts`` has a weighted column for each."""
        return replace(self, covariance=self.covariance.with_systematic(self.gain @ shifts))


def fit_linear(target: Array, design: Array, errors: Errors) -> LinearFit:
    """Generalised least squares for a model that is linear in its coefficients, which needs no iteration."""
    noise = estimate_noise(target, design, errors)
    gain = influence(design, noise)
    return LinearFit(gain @ target, Covariance.of(gain, noise), noise, gain)
