"""The verdict on one law: how far it lies from the rows in its range, and whether it agrees within a tolerance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fitting.assessment.agreement import Agreement, at_both_ends, stretches
from fitting.assessment.group import FittedGroup
from fitting.correlations.laws import stated_range
from fitting.correlations.models import form_of
from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.series import Series, series_named
from fitting.correlations.rows.trend import Basis, regress
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.physics.friction import moody
from fitting.physics.laws import LAWS, N_PRIME_RANGE, Law
from fitting.statistics.levels import varies
from fitting.storage.provenance import Rheology
from fitting.storage.results import Comparison, Fit
from fitting.vocabulary.error_sources import INFERRED_FLOW_INDEX

SIGNIFICANCE = 0.05
_AGREES_ANYWAY = 1e-4
"""A deviation this small is the rounding of the input, however exact or many the rows."""
_NEAR = 2.0
"""A law is drawn this factor in Re beyond the data, if it holds there."""
_USABLE = (1e-12, 1e12)
"""A law's value beyond these is no friction factor or coefficient, and its deviation could not be worked out."""
_STEP = 1e-4
"""In ln Re, for a law's slope."""


@dataclass(frozen=True)
class Means:
    """A law's mean and that of the rows, for a coefficient so near zero that their ratio would mean nothing."""

    expected: float
    measured: float
    differ_in_sign: bool


@dataclass(frozen=True)
class Verdict:
    """A comparison that has no sentence yet, and what else that sentence needs."""

    comparison: Comparison
    symbol: str = ""
    stated_range: str = ""
    beyond_limits: str = ""
    pressure_ratio_missed: float | None = None
    """The source's limit on a gas's p₂/p₁, if that leaves rows out."""
    too_few_rows: bool = False
    rows_without_value: int = 0
    """Those in the law's range at which it has no usable value."""
    assumes_smooth_wall: bool = False
    n_prime_beyond_range: float | None = None
    means: Means | None = None


def law_curve(law: Law, series: Series, x: Array, fluid: Rheology | None) -> Array:
    """Return a law's ln f at these ln Re, under each point's own conditions. It is NaN where it is not usable."""
    conditions: dict[str, Values] = {"n_prime": fluid.n_prime if fluid else 1.0, **series.variables}
    conditions |= {"relative_roughness": np.nan_to_num(series.relative_roughness), "poiseuille": series.poiseuille}
    if fluid and fluid.herschel_bulkley:  # the ratio moves with Re, so that the plug of laminar flow stays as it is
        yield_stress, _, flow_index = fluid.herschel_bulkley
        ratio = yield_stress * np.exp(series.y + series.x - x) / series.reading
        conditions |= {"yield_ratio": np.minimum(ratio, 15.99 * np.exp(-x)), "flow_index": flow_index}
    return np.log(_usable_values(law, np.exp(x), conditions))


def _usable_values(law: Law, reynolds: Array, conditions: Mapping[str, Values]) -> Array:
    with np.errstate(all="ignore"):
        values = law.fanning(reynolds, **conditions)
    return np.where((values > _USABLE[0]) & (values < _USABLE[1]), values, np.nan)


@dataclass(frozen=True)
class Judge:
    """Gives the verdicts on one group."""

    group: FittedGroup
    extent: tuple[float, float]
    """The range of Re of all its rows."""
    _noisy: dict[tuple[str, bytes, bytes], Series] = field(default_factory=dict)

    def verdict(self, law: Law, tolerance: float, least_pressure_ratio: float = 0.0) -> Verdict:
        """Compare a law with the rows in its range."""
        series = series_named(law.regime, self.group.series)
        comparison = self._untested(law, series, tolerance)
        assumes_smooth_wall = "relative_roughness" in law.needs and bool(np.isnan(series.relative_roughness).any())
        verdict = Verdict(comparison, series.axes.symbol, stated_range(law), assumes_smooth_wall=assumes_smooth_wall)
        if not len(series):
            return verdict

        curve = law_curve(law, series, series.x, self.group.rheology)
        in_range = law.covers(np.exp(series.centre), np.nan_to_num(series.relative_roughness))
        verdict = replace(verdict, rows_without_value=round(series.count[in_range & np.isnan(curve)].sum()))
        in_range = in_range & ~np.isnan(curve)
        expands_too_far = in_range & (series.pressure_ratio < least_pressure_ratio * (1 - 1e-12))
        if expands_too_far.any():
            in_range = in_range & ~expands_too_far
            verdict = replace(verdict, pressure_ratio_missed=least_pressure_ratio)
        if not in_range.any():
            return verdict
        series, curve = series.take(in_range), curve[in_range]
        reynolds_range = math.exp(series.x.min()), math.exp(series.x.max())
        comparison = replace(comparison, n=series.n, reynolds_range=reynolds_range)
        if series.axes.datum:
            return _by_difference(replace(verdict, comparison=comparison), series, curve, tolerance)

        comparison = _with_deviations(comparison, series, curve)
        is_offset_alone = np.ptp(series.y - curve) + series.spread.max() < 1e-13 < abs(comparison.bias_pct or 0.0)
        shows_no_scatter = not series.stated and (series.n < 2 or is_offset_alone)
        if shows_no_scatter and (series.n < 3 or series.span < 1.01):
            return replace(verdict, comparison=comparison, too_few_rows=True)
        comparison = self._tested(comparison, law, series, curve, tolerance, has_scatter=not shows_no_scatter)
        return replace(verdict, comparison=comparison, n_prime_beyond_range=self._n_prime_beyond_range(law))

    def _untested(self, law: Law, series: Series, tolerance: float) -> Comparison:
        """Return what can be said of a law whatever the rows: its coefficients, and its curve for the charts."""
        published = dict(law.coefficients)
        if published.get("a") == 0 and published.get("c") == -0.25:  # Blasius's, which has b alone
            published = {"b": published["b"]}
        reynolds, curve = (tuple(values.tolist()) for values in self._drawn(law, series))
        comparison = Comparison(
            n=0,
            verdict="",
            title=law.label,
            agreement="undecided",
            tolerance_pct=100 * tolerance,
            formula=law.formula,
            source=law.source,
            coefficients=published,
            coefficient_sigmas=_coefficient_sigmas(law, published, self.group.fits),
            reynolds=reynolds,
        )
        if self.group.has_regimes:
            return replace(comparison, f_fanning=curve)
        return replace(comparison, coefficient=curve)

    def _drawn(self, law: Law, series: Series) -> tuple[Array, Array]:
        """Return Re and the law's value near the rows, or nothing where it is no single curve."""
        low = max(law.reynolds_range[0], self.extent[0] / _NEAR)
        high = min(law.reynolds_range[1], self.extent[1] * _NEAR)
        fluid, nothing = self.group.rheology, np.zeros(0)
        at_rows = {name: series.variables.get(name, nothing) for name in law.variables}
        is_one_curve = all(len(values) and not varies(values) for values in at_rows.values())
        if low >= high or not is_one_curve or series.varied.keys() & set(law.needs):
            return nothing, nothing
        if "yield_ratio" in law.needs:  # it is no function of Re alone, so it is drawn through the rows
            some = series.take(np.argsort(series.x)[:: len(series) // 40 + 1])
            return np.exp(some.x), np.exp(law_curve(law, some, some.x, fluid))
        roughness, poiseuille = 0.0, ROUND_POISEUILLE
        if len(series) and law.needs:
            roughness, poiseuille = np.median([np.nan_to_num(series.relative_roughness), series.poiseuille], axis=1)
        conditions = {name: values[0] for name, values in at_rows.items()}
        conditions |= {"relative_roughness": roughness, "poiseuille": poiseuille}
        reynolds = np.geomspace(low, high, 2 if law.name == "laminar" else 25)
        curve = _usable_values(law, reynolds, {"n_prime": fluid.n_prime if fluid else 1.0, **conditions})
        shown = law.covers(reynolds, roughness) & np.isfinite(curve)
        return reynolds[shown], curve[shown]

    def _tested(
        self, comparison: Comparison, law: Law, series: Series, curve: Array, tolerance: float, has_scatter: bool
    ) -> Comparison:
        """Add whether the law agrees within the tolerance. With variables, the end where it does worse is given."""
        fluid = self.group.rheology
        slope = np.nan_to_num(law_curve(law, series, series.x + _STEP, fluid) - curve) / _STEP
        if fluid and fluid.u_n_prime:  # an error in n′ moves the law as well as Re
            moved = law_curve(law, series, series.x, replace(fluid, n_prime=fluid.n_prime + fluid.u_n_prime)) - curve
            is_of_n_prime = np.array([error.unowned == INFERRED_FLOW_INDEX for error in series.errors])
            series = replace(series, shift_y=series.shift_y - np.outer(np.nan_to_num(moved), is_of_n_prime))
        usual = curve if law.needs or not self.group.has_regimes else np.log(moody(np.exp(series.x), True))
        ends = at_both_ends(self._with_reading_noise(series), curve, usual, slope, tolerance)
        worst = max(ends, key=lambda end: (end.outcome == "differs", np.abs(end.carried).max()))
        limits = np.array([end.carried for end in ends])
        comparison = replace(
            comparison,
            agreement=worst.outcome,
            allowed_pct=(100 * float(limits.min()), 100 * float(limits.max())),
            agreeing_ranges=worst.agreeing_ranges,
            departures=worst.departures,
            worst_at=worst.setting,
        )
        return _with_significance(comparison, series, curve, slope, worst) if has_scatter else comparison

    def _with_reading_noise(self, series: Series) -> Series:
        """Work that noise out once for each set of rows, since many laws cover the same."""
        rows = series.axes.kind, series.x.tobytes(), series.shift_y.tobytes()
        if rows not in self._noisy:
            self._noisy[rows] = with_reading_noise(series)
        return self._noisy[rows]

    def _n_prime_beyond_range(self, law: Law) -> float | None:
        n_prime = self.group.rheology.n_prime if self.group.rheology else 1.0
        is_inside = N_PRIME_RANGE[0] <= n_prime <= N_PRIME_RANGE[1] + 0.02
        return n_prime if "n_prime" in law.needs and law.name in LAWS and not is_inside else None


def _coefficient_sigmas(law: Law, published: Mapping[str, float], fits: Mapping[str, Fit]) -> dict[str, float]:
    """Set a law of the form a + b Re^c beside the simplest fitted form of which it is a case."""
    if not published:
        return {}
    cases = []
    for name, fit in fits.items():
        form = form_of(name, fit)
        held = form.as_offset_power if form else None
        if held is not None and all(law.coefficients[key] == value for key, value in held.items()):
            cases.append((len(held), fit))
    simplest = max(reversed(cases), key=lambda case: case[0])[1] if cases else None
    if not simplest or simplest.status != "ok":
        return {}
    fitted = {name: found for name, found in simplest.parameters.items() if name in published}
    return {name: (published[name] - found.value) / found.stderr for name, found in fitted.items() if found.stderr}


def _with_deviations(comparison: Comparison, series: Series, curve: Array) -> Comparison:
    """Add the mean, the rms and the worst of law / measured − 1, counting the spread of the rows within each point."""
    ratio = np.exp(curve - series.y + series.spread / 2)
    extremes = np.expm1(np.concatenate((curve - series.lowest, curve - series.highest)))
    return replace(
        comparison,
        bias_pct=100 * (series.mean(ratio) - 1),
        rms_pct=100 * math.sqrt(max(series.mean((ratio - 1) ** 2 + ratio**2 * np.expm1(series.spread)), 0)),
        worst_pct=100 * float(extremes[np.argmax(np.abs(extremes))]),
    )


def _with_significance(
    comparison: Comparison, series: Series, curve: Array, slope: Array, agreement: Agreement
) -> Comparison:
    """Add whether the errors alone can explain the deviation, however small it is."""
    basis = Basis.of(series)
    is_fitted_already = agreement.basis == basis and agreement.stated == series.stated and not agreement.setting
    trend = agreement.trend if is_fitted_already else regress(series, curve - series.y, basis(series.x), slope)
    grid = np.linspace(series.x.min(), series.x.max(), 60)
    gradients = basis(grid)
    gap = np.abs(gradients @ trend.coefficients)
    p_value = 1.0 if gap.max() < _AGREES_ANYWAY else trend.covariance.p_value(trend.coefficients)
    within = (p_value >= SIGNIFICANCE) | (gap <= trend.covariance.half_width(gradients))
    ranges = tuple((math.exp(grid[part][0]), math.exp(grid[part][-1])) for part in stretches(within))
    return replace(comparison, consistent=p_value >= SIGNIFICANCE, p_value=p_value, consistent_ranges=ranges)


def _by_difference(verdict: Verdict, series: Series, curve: Array, tolerance: float) -> Verdict:
    """Compare the means, with the tolerance as a share of the law's value."""
    if series.n < 2:
        return replace(verdict, comparison=replace(verdict.comparison, n=0), too_few_rows=True)
    level = regress(series, series.y, np.ones((len(series), 1)), 0.0)
    raised = math.exp(level.coefficients[0])
    measured, expected = raised - series.axes.datum, series.mean(np.exp(curve))
    reach = raised * float(level.covariance.half_width(np.ones((1, 1)))[0])
    agreement = "undecided"
    if abs(expected - measured) - reach > tolerance * expected:
        agreement = "differs"
    elif abs(expected - measured) + reach <= tolerance * expected:
        agreement = "agrees"
    means = Means(expected, measured, differ_in_sign=measured + reach < 0)
    return replace(verdict, comparison=replace(verdict.comparison, agreement=agreement), means=means)
