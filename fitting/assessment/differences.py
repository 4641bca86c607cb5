"""Do two groups differ? Errors that both share cancel, and each pipe's own errors do not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TypeAlias

import numpy as np

from fitting.assessment.verdicts import SIGNIFICANCE
from fitting.correlations.rows.axes import PIECE, Axes
from fitting.correlations.rows.series import Series, join
from fitting.correlations.rows.summary import GroupSummary
from fitting.correlations.rows.trend import Basis, local_slope, noise_about_curve, regress
from fitting.rig.keys import Rig
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Difference
from fitting.vocabulary.error_sources import OF_EACH_GROUP, TARE

_ALL_PAIRS_UP_TO = 8
"""With more groups than this, each is compared with the median one."""
_MARGIN = 0.1
"""In ln Re. Rows this far beyond the common range still count."""
_KINDS = ("turbulent", "flow_curve", "laminar", PIECE)
"""Two groups are compared by the first of these of which both have enough rows."""

_Groups: TypeAlias = Mapping[str, Mapping[str, Series]]


@dataclass(frozen=True)
class Contrast:
    """A difference that has no sentence yet, with the axes and the range of x over which it was tested."""

    difference: Difference
    axes: Axes | None = None
    extent: tuple[float, ...] = ()


def differences(
    groups: _Groups, summaries: Mapping[str, GroupSummary], pieces: Mapping[str, PieceRecord], rig: Rig
) -> list[Contrast]:
    """Compare pipes with pipes, and each piece with those of its kind: not an elbow with a valve."""
    read_at_rest = {name for name, summary in summaries.items() if summary.standstill}
    tared_alone = read_at_rest if rig.by and len(read_at_rest) > 1 else set()  # a single tare serves all groups
    alike: dict[tuple[str, ...], dict[str, Mapping[str, Series]]] = {}
    for name, by_kind in groups.items():
        record = pieces.get(name)
        if record and record.datum:
            continue  # a ratio of such coefficients means nothing
        unshared = (*OF_EACH_GROUP, TARE) if name in tared_alone else OF_EACH_GROUP
        sort = (record.piece, record.kind or record.pipe) if record else ()
        compared = {kind: by_kind[kind].owning(unshared, name) for kind in _KINDS if len(by_kind[kind])}
        alike.setdefault(sort, {})[name] = compared
    return [contrast for of_a_sort in alike.values() for contrast in _among(of_a_sort)]


def _among(groups: _Groups) -> list[Contrast]:
    """Test each pair, and adjust the probabilities for their number by Holm's method."""
    if len(groups) <= _ALL_PAIRS_UP_TO:
        pairs = list(combinations(groups, 2))
    else:
        median = sorted(groups, key=lambda name: _level(groups[name]))[len(groups) // 2]
        pairs = [(median, name) for name in groups if name != median]
    contrasts = [_contrast(first, second, groups) for first, second in pairs]
    p_values = (contrast.difference.p_value for contrast in contrasts)
    tested = sorted((p_value, at) for at, p_value in enumerate(p_values) if p_value is not None)
    adjusted = 0.0
    for position, (p_value, at) in enumerate(tested):
        adjusted = max(adjusted, min(p_value * (len(tested) - position), 1.0))
        difference = replace(contrasts[at].difference, differ=adjusted < SIGNIFICANCE, p_value=adjusted)
        contrasts[at] = replace(contrasts[at], difference=difference)
    return contrasts


def _level(by_kind: Mapping[str, Series]) -> float:
    series = next(iter(by_kind.values()), None)
    return series.mean(series.y - series.axes.usual_slope * series.x) if series else math.inf


def _contrast(first: str, second: str, groups: _Groups) -> Contrast:
    untested = Difference(first, second, verdict="")
    for kind, one in groups[first].items():
        other = groups[second].get(kind)
        if not other:
            continue
        low, high = max(one.x.min(), other.x.min()), min(one.x.max(), other.x.max())
        parts = [part.take((part.centre >= low - _MARGIN) & (part.centre <= high + _MARGIN)) for part in (one, other)]
        if min(part.n for part in parts) >= 3:
            return Contrast(_tested(untested, parts), one.axes, tuple(np.exp(sorted((low, high))).tolist()))
    return Contrast(untested)


def _tested(difference: Difference, parts: list[Series]) -> Difference:
    """Fit one curve to both parts, with a further level and slope for the second, and test those two."""
    lets_scatter_weigh = min(part.n for part in parts) >= 8 and not all(part.stated for part in parts)
    both = join(list(map(_weighted_by_scatter, parts)) if lets_scatter_weigh else parts)
    common, apart = Basis.of(both, 3), Basis(both.mean(both.x), min(Basis.of(part, 1).degree for part in parts))
    is_second = np.arange(len(both)) >= len(parts[0])
    design = np.hstack((common(both.x), apart(both.x) * is_second[:, None]))
    fit = regress(both, both.y - both.axes.usual_slope * both.x, design, local_slope(both))
    level = common.degree + 1
    gap, reach = fit.coefficients[level], fit.covariance.half_width(np.eye(design.shape[1])[[level]])[0]
    are_the_same = np.abs(fit.coefficients[level:]).max() < 1e-9
    return replace(
        difference,
        p_value=1.0 if are_the_same else fit.covariance.p_value(fit.coefficients, slice(level, None)),
        difference_pct=100 * math.expm1(gap),
        ci95=(100 * math.expm1(gap - reach), 100 * math.expm1(min(gap + reach, 50))),
        quantity=both.axes.symbol,
    )


def _weighted_by_scatter(series: Series) -> Series:
    """Make the rows of a group that scatters more than the other weigh less."""
    return replace(series, weight=series.weight / max(noise_about_curve(series, degree=2).sigma, 1e-6) ** 2)
