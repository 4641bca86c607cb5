"""Do two groups differ? Errors that both share cancel, and each pipe's own errors do not."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from fitting.assessment.verdicts import SIGNIFICANCE
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.series import Series, join
from fitting.correlations.rows.trend import Basis, local_slope, noise_about_curve, regress
from fitting.storage.results import Difference
from fitting.vocabulary.phrases import p_value, percent, quoted, reynolds_span, shear_rate_span

_ALL_PAIRS_UP_TO = 8
"""With more groups than this, each is compared with the median one."""
_MARGIN = 0.1
_KINDS = ("turbulent", "flow_curve", "laminar", PIECE)


def differences(groups: Mapping[str, Mapping[str, Series]], symbol: str = "f") -> tuple[Difference, ...]:
    """Among groups of one sort of piece, whose coefficient has this symbol."""
    names = list(groups)
    pairs = list(combinations(names, 2)) if len(names) <= _ALL_PAIRS_UP_TO else []
    if len(names) > _ALL_PAIRS_UP_TO:
        typical = sorted(names, key=lambda name: _level(groups[name]))[len(names) // 2]
        pairs = [(typical, name) for name in names if name != typical]
    found = [_test(first, second, groups[first], groups[second], symbol) for first, second in pairs]
    tested = sorted((item.p_value, index) for index, item in enumerate(found) if item.p_value is not None)
    adjusted = 0.0
    for position, (probability, index) in enumerate(tested):
        adjusted = max(adjusted, min(probability * (len(tested) - position), 1.0))
        differ = adjusted < SIGNIFICANCE
        verdict = (
            f"{found[index].verdict}: {'they differ' if differ else 'no difference is shown'} ({p_value(adjusted)})."
        )
        found[index] = replace(found[index], differ=differ, p_value=adjusted, verdict=verdict)
    return tuple(found)


def _level(kinds: Mapping[str, Series]) -> float:
    for kind in _KINDS:
        if len(points := kinds[kind]):
            return points.mean(points.y - points.axes.usual_slope * points.x)
    return math.inf


def _test(first: str, second: str, ones: Mapping[str, Series], others: Mapping[str, Series], symbol: str) -> Difference:
    for kind in _KINDS:
        one, other, usual = ones[kind], others[kind], ones[kind].axes.usual_slope
        if not len(one) or not len(other):
            continue
        low, high = max(one.x.min(), other.x.min()) - _MARGIN, min(one.x.max(), other.x.max()) + _MARGIN
        parts = [part.take((part.centre >= low) & (part.centre <= high)) for part in (one, other)]
        if min(part.n for part in parts) < 3:
            continue
        own_scatter = min(part.n for part in parts) >= 8 and not all(part.stated for part in parts)
        both = join([_on_own_scatter(part) for part in parts] if own_scatter else parts)
        common, apart = Basis.of(both, 3), Basis(both.mean(both.x), min(Basis.of(part, 1).degree for part in parts))
        second_rows = np.arange(len(both)) >= len(parts[0])
        design = np.hstack((common(both.x), apart(both.x) * second_rows[:, None]))
        fit = regress(both, both.y - usual * both.x, design, local_slope(both))
        level = common.degree + 1
        gap, reach = fit.coefficients[level], fit.covariance.half_width(np.eye(design.shape[1])[[level]])[0]
        size = 100 * math.expm1(gap)
        where = (shear_rate_span if kind == "flow_curve" else reynolds_span)(
            *np.exp(sorted((low + _MARGIN, high - _MARGIN)))
        )
        what = symbol if kind != "flow_curve" else "wall shear"
        interval = 100 * math.expm1(gap - reach), 100 * math.expm1(min(gap + reach, 50))
        how = f"on average {percent(abs(size))} {'higher' if size > 0 else 'lower'} {what} than"
        how = how if abs(size) >= 0.005 else f"the same {what} as"
        limits = " to ".join(percent(end, signed=True) for end in interval)
        return Difference(
            first,
            second,
            f"{quoted(second)} has {how} {quoted(first)} over {where} (95 %: {limits})",
            p_value=1.0
            if np.abs(fit.coefficients[level:]).max() < 1e-9
            else fit.covariance.p_value(fit.coefficients, slice(level, None)),
            difference_pct=size,
            ci95=interval,
            quantity=what,
        )
    return Difference(
        first, second, f"{quoted(first)} and {quoted(second)} have too few rows in a common range to be compared."
    )


def _on_own_scatter(points: Series) -> Series:
    """Where one group scatters more than the other, its rows must weigh less."""
    noise = noise_about_curve(points, degree=2)
    return replace(points, weight=points.weight / max(noise.sigma, 1e-6) ** 2)
