"""What the table itself explains: rows that differ at the same flow by a label, by a column or by their order.

Each candidate adds terms to one smooth curve through the rows. It counts if the gap that it explains is well beyond
chance and large enough to matter. No law is assumed, so this holds for a pipe as for any other piece.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from fitting.assessment.account import CLEARLY_BETTER
from fitting.assessment.group import FittedGroup, carried_headers
from fitting.assessment.observation import Observation
from fitting.assessment.offers import Offer
from fitting.assessment.rig_findings import SMALLEST_GAP
from fitting.correlations.rows.trend import Basis
from fitting.correlations.typed import input_columns
from fitting.physics.arrays import Array, Integers
from fitting.physics.flow import REGIMES
from fitting.statistics.distributions import f_tail
from fitting.statistics.level_errors import orthonormal_basis
from fitting.statistics.levels import effect_columns, indicators
from fitting.statistics.settings import SAME_SETTING
from fitting.storage import schema
from fitting.storage.columns import Labels, flag_bits, floats, numeric_columns
from fitting.vocabulary.flags import BIT, EXCLUDED_BITS
from fitting.vocabulary.roles import CONDITIONS

_SMALLEST_JUMP = 0.4
"""In ln f, between labels that share no flows, as a valve's openings may not. No bend of a curve looks like that."""
_SIGNIFICANCE = 5e-4
"""For each candidate. A table with a few labels then has a false finding less often than a sound rig has a cause."""
_FEWEST_ROWS, _MOST_ROWS = 6, 2000
_ROWS_OF_A_PART = 3
"""The fewest on each side of a step, and on average under each label."""
_LEAST_DOF = 3
_MOST_LABELS = 60
"""A year's weeks."""
_APART_FROM_THE_FLOW = 0.05
"""The share of a candidate's variance that must be independent of the flow."""
_IN_ORDER_OF_FLOW = 0.9
"""A rank correlation. Two sweeps in one direction have 0.5."""
_STEADY = 0.8
"""The correlation of the labels' levels with their numbers, from which one is said to rise or fall with the other."""


@dataclass(frozen=True)
class LabelsDiffer(Observation):
    code = "large_scatter"
    evidence_keys = ("rms_pct", "rms_after_pct", "column", "difference_pct")
    rms_pct: float
    rms_after_pct: float
    column: str
    """As ``by`` names it."""
    difference_pct: float
    """The highest label's rows over the lowest's."""
    lowest: str
    highest: str
    symbol: str
    direction: int
    """1 or −1 where the labels are numbers with which the rows rise or fall, and otherwise 0."""
    only_at_an_end: bool
    """The labels' curves differ in slope, and the difference is that at one end of the range."""
    is_file: bool


@dataclass(frozen=True)
class OverruledColumnExplains(Observation):
    code = "large_scatter"
    evidence_keys = ("rms_pct", "rms_after_pct", "column")
    rms_pct: float
    rms_after_pct: float
    column: str
    """Its role."""
    extent: tuple[float, float]


@dataclass(frozen=True)
class ChangeInOrder(Observation):
    code = "order_of_rows"
    evidence_keys = ("rms_pct", "rms_after_pct", "difference_pct", "step_at_line")
    rms_pct: float
    rms_after_pct: float
    difference_pct: float
    """The later rows over the earlier."""
    symbol: str
    step_at_line: int | None
    """The first line after a step. None for a steady trend."""


TableFinding: TypeAlias = LabelsDiffer | OverruledColumnExplains | ChangeInOrder


class TableSearch(NamedTuple):
    finding: TableFinding | None = None
    tried: tuple[str, ...] = ()
    """'labels' and 'order', as far as the rows could test them."""


def search_the_table(group: FittedGroup) -> TableSearch:
    """Find the one column, or else the change in the order of the rows, that best explains a gap among them."""
    columns = _label_columns(group)
    is_binned = group.main.n > len(group.main)
    if group.main.n < _FEWEST_ROWS or (is_binned and not columns and not _overruled_roles(group)):
        return TableSearch()  # a long log is not read again for its order alone

    search = _search(group, columns, with_outliers=False)
    if not search.finding and group.summary.flags["outlier"] >= _ROWS_OF_A_PART:
        # The rows of one label may be so far off that they were all taken for outliers.
        return search._replace(finding=_search(group, columns, with_outliers=True).finding)
    return search


def _search(group: FittedGroup, columns: dict[str, str], with_outliers: bool) -> TableSearch:
    curve = _Curve.through(group, with_outliers)
    if curve is None:
        return TableSearch()
    labels = {name: _labels_to_try(curve, name) for name in columns}
    tried = ["labels"] if any(labels.values()) else []

    explanations = list(_by_overruled_columns(curve))
    for name, of_rows in labels.items():
        if of_rows:
            explanations += _by_labels(curve, name, columns[name], of_rows)
    best = min(explanations, key=lambda explanation: explanation.rank, default=None)

    # Pooled pipes follow one another in the file, and are looked at one by one.
    if len({pipe for _, pipe in group.summary.sizes}) == 1 and not _is_one_sweep(curve):
        tried.append("order")
        for change in (*_by_a_step(curve), *_by_a_trend(curve)):
            # A column says more than a step, and a step assumes less than a trend, so each must be clearly beaten.
            if all(change.misfit < other.misfit - CLEARLY_BETTER for other in explanations):
                best = change
            explanations.append(change)
    return TableSearch(best.finding if best else None, tuple(tried))


# One curve through the rows, and what further terms add to it


class _Gain(NamedTuple):
    """A fit with further terms that is better beyond chance."""

    coefficients: Array
    rms_pct: float
    rms_after_pct: float
    misfit: float
    """−2 ln(likelihood), but for a constant."""
    bic: float
    """Schwarz's criterion: the misfit with a penalty for each term."""


class _Explanation(NamedTuple):
    finding: TableFinding
    misfit: float
    """With a penalty where labels have slopes of their own."""
    rank: tuple[float, ...] = ()


@dataclass(frozen=True)
class _Curve:
    """A group's main rows in their order, and the terms of a smooth curve that also follows any variables."""

    group: FittedGroup
    rows: pa.Table
    x: Array
    y: Array
    root_weights: Array
    design: Array

    @classmethod
    def through(cls, group: FittedGroup, with_outliers: bool) -> "_Curve | None":
        series, axes = group.main, group.main.axes
        rows = _main_rows(group, with_outliers)
        x, y = np.log(floats(rows, axes.x)), axes.log_y(floats(rows, axes.y))
        columns = input_columns(group.rig)
        inputs = {*group.series[group.main_kind].varied, *(group.best_fit.variables if group.best_fit else ())}
        stored = sorted(name for name in inputs if columns[name] in rows.schema.names)
        variables = {name: floats(rows, columns[name]) for name in stored}
        if len(x) < _FEWEST_ROWS or not np.isfinite(x + y + sum(variables.values())).all():
            return None
        terms = [Basis.of(series, 3)(x), effect_columns(x, variables, len(x))]
        if any(error.scope == "pipe" for error in series.errors):  # the rig says that its pipes may differ
            terms.append(indicators(Labels.from_table(rows, "pipe").codes))
        rising = np.argsort(series.x)
        weights = np.interp(x, series.x[rising], (series.weight / series.count)[rising])
        return cls(group, rows, x, y, np.sqrt(weights / weights.mean()), np.hstack(terms))

    @cached_property
    def basis(self) -> Array:
        return orthonormal_basis(self.design * self.root_weights[:, None])

    def unexplained_part(self, columns: Array) -> Array:
        """Return the weighted part of some columns that the curve cannot follow."""
        weighted = columns * self.root_weights[:, None]
        return np.asarray(weighted - self.basis @ (self.basis.T @ weighted))

    @cached_property
    def residuals(self) -> Array:
        return self.unexplained_part(self.y[:, None])[:, 0]

    def is_independent_of(self, values: Array) -> bool:
        """Tell whether a quantity is more than a function of the flow and the variables."""
        return bool(np.mean(self.unexplained_part(values[:, None]) ** 2) > _APART_FROM_THE_FLOW * np.var(values))

    def smallest_gap(self, parts: Integers) -> float:
        """Return the least gap between these parts of the rows that cannot be put down to their flows."""
        if np.ptp(self.x) <= SAME_SETTING:
            return SMALLEST_GAP
        part_means = np.bincount(parts, self.x) / np.bincount(parts)
        if np.var(self.x - part_means[parts]) <= _APART_FROM_THE_FLOW * np.var(self.x):
            return math.inf  # each part is a setting of the flow
        # Parts that lie end to end change once at each border, and a little more where they touch.
        changes_along_the_flow = np.count_nonzero(np.diff(parts[np.argsort(self.x, kind="stable")]))
        return SMALLEST_GAP if changes_along_the_flow > 1.5 * parts.max() + 1 else _SMALLEST_JUMP

    def gain_of(self, terms: Array, parts: Integers | None = None, tries: int = 1) -> _Gain | None:
        """Fit further terms, and test them by F.

        ``parts`` numbers the parts of the rows that the terms set apart. ``tries`` is how many such sets were tried.
        """
        count = len(self.x)
        directions, sizes, axes = np.linalg.svd(self.unexplained_part(terms), full_matrices=False)
        is_new = sizes > 1e-6
        dof, added = count - self.basis.shape[1], int(is_new.sum())
        if not added or dof - added < _LEAST_DOF:
            return None
        along = self.residuals @ directions[:, is_new]
        left = self.residuals - directions[:, is_new] @ along
        squares_left = float(left @ left) + 1e-12
        variance_left = squares_left / (dof - added)

        noise, dof_of_noise = self._noise(left, parts, coefficients=self.basis.shape[1] + added)
        if tries * f_tail(added, dof_of_noise, float(along @ along) / added / noise) >= _SIGNIFICANCE:
            return None
        per_cent, misfit = 100 * self.group.main.magnification, count * math.log(squares_left)
        return _Gain(
            coefficients=(along / sizes[is_new]) @ axes[is_new],
            rms_pct=per_cent * math.sqrt(self.residuals @ self.residuals / dof),
            rms_after_pct=per_cent * math.sqrt(variance_left),
            misfit=misfit,
            bic=round(misfit + added * math.log(count), 3),
        )

    def _noise(self, residuals: Array, parts: Integers | None, coefficients: int) -> tuple[float, int]:
        """Return the variance against which a gain is tested, and its degrees of freedom.

        Repeats at one setting of the flow may share an error, so they count as one row if enough settings are left.
        The rows of a log share their noise with their neighbours, which raises it.
        """
        is_new_setting = np.abs(np.diff(self.x)) > SAME_SETTING
        if parts is not None:
            is_new_setting |= np.diff(parts) != 0
        setting = np.append(0, np.cumsum(is_new_setting))
        if setting[-1] + 1 - coefficients >= _LEAST_DOF:
            weights = np.bincount(setting, self.root_weights**2)
            residuals = np.bincount(setting, residuals * self.root_weights) / np.sqrt(weights)
        squares, dof = float(residuals @ residuals) + 1e-12, len(residuals) - coefficients
        memory = max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0)
        return squares / dof * (1 + memory) / (1 - memory), dof

    def in_per_cent(self, gap: float) -> float:
        return 100 * math.expm1(min(gap, 50)) * self.group.main.magnification


def _main_rows(group: FittedGroup, with_outliers: bool) -> pa.Table:
    """Return the evaluated rows of the group's main series, evenly thinned if they are many."""
    rows, axes, rig = group.first_rows(), group.main.axes, group.rig
    regimes, reynolds = Labels.of(rows["regime"]), floats(rows, "reynolds")
    in_regime = np.array([name == REGIMES[axes.regime] for name in regimes.names], bool)[regimes.codes]
    is_outside = (reynolds < (rig.re_min or 0.0)) | (reynolds > (rig.re_max or math.inf))
    is_kept = flag_bits(rows) & (EXCLUDED_BITS - BIT["outlier"] if with_outliers else EXCLUDED_BITS) == 0
    chosen = np.flatnonzero(in_regime & is_kept & ~is_outside & (floats(rows, axes.y) + axes.datum > 0))
    return rows.take(chosen[:: 1 + len(chosen) // _MOST_ROWS])


# Labels: text, numbers, dates and the names of files


def _label_columns(group: FittedGroup) -> dict[str, str]:
    """Return the stored columns that may hold labels, each as ``by`` names it. Losses and results are none."""
    provenance = group.provenance
    # A header such as 'Day' or 'Speed' may pass for a flow's. The rows tell whether it follows the flow.
    headers = carried_headers(provenance)
    columns = {name: header.text for name, header in headers.items() if header.measures in ("", "flow")}
    if any("fluid" in source.readings for source in provenance.sources):
        columns["fluid"] = "fluid"
    if len({source.file for source in provenance.sources}) > 1:
        columns["source_file"] = "file"
    return columns


def offers_of_untested_labels(group: FittedGroup) -> tuple[Offer, ...]:
    """Offer each column whose labels have too few rows to be tested, as where a valve is read once at each opening."""
    rows, offers = _main_rows(group, with_outliers=True), []
    for name, column in _label_columns(group).items():
        codes = Labels.from_table(rows, name).codes
        count = len(np.unique(codes))
        if not max(len(rows) // _ROWS_OF_A_PART, 1) < count <= _MOST_LABELS:
            continue
        values = floats(rows, name) if name in numeric_columns(rows.schema) else codes.astype(float)
        if not _is_in_order_of(values, floats(rows, group.main.axes.x)):
            offers.append(_fit_apart(column))
    return tuple(offers)


def _fit_apart(column: str) -> Offer:
    return Offer("fit_apart", {"by": [column]}, column)


def _labels_to_try(curve: _Curve, name: str) -> Labels | None:
    """Return a column's labels, unless it has one or too many, merely follows the flow, or is the result rounded."""
    labels = Labels.from_table(curve.rows, name)
    present, codes = np.unique(labels.codes, return_inverse=True)
    if not 1 < len(present) <= min(_MOST_LABELS, len(codes) // _ROWS_OF_A_PART) or math.isinf(
        curve.smallest_gap(codes)
    ):
        return None
    if name in numeric_columns(curve.rows.schema):
        values = floats(curve.rows, name)
        has_decimals = np.all(values > 0) and np.any(values % 1)
        if has_decimals and np.std(np.log(values) - curve.y) < 0.5 * np.std(curve.y) < np.std(np.log(values)) < 1:
            return None
    return Labels(codes, [labels.names[code] for code in present])


def _by_labels(curve: _Curve, name: str, column: str, labels: Labels) -> Iterator[_Explanation]:
    """Give each label a level of its own, and then a slope as well."""
    members, along = indicators(labels.codes), curve.x - curve.x.mean()
    count, smallest_gap = len(labels.names), curve.smallest_gap(labels.codes)
    designs = [members]
    if smallest_gap == SMALLEST_GAP:  # over flows of their own, slopes would only follow the curve's bend
        designs.append(np.hstack((members, members * along[:, None])))
    for terms in designs:
        gain = curve.gain_of(terms, labels.codes)
        if not gain:
            continue
        levels, slopes = gain.coefficients[:count], gain.coefficients[count:]
        only_at_an_end = len(slopes) > 0 and np.ptp(levels) < SMALLEST_GAP
        if only_at_an_end:
            levels = max((levels + slopes * end for end in np.quantile(along, (0.1, 0.9))), key=np.ptp)
        if np.ptp(levels) < smallest_gap:
            continue
        direction = _direction(curve, name, levels[labels.codes]) if len(levels) > 2 else 0
        finding = LabelsDiffer(
            gain.rms_pct,
            gain.rms_after_pct,
            column,
            difference_pct=curve.in_per_cent(float(np.ptp(levels))),
            lowest=labels.names[int(np.argmin(levels))],
            highest=labels.names[int(np.argmax(levels))],
            symbol=curve.group.main.axes.symbol,
            direction=direction,
            only_at_an_end=bool(only_at_an_end),
            is_file=name == "source_file",
            offers=(_fit_apart(column),),
        )
        # With slopes, labels such as 'up' and 'down' can mimic a steady trend, which is the simpler account.
        misfit = gain.misfit + CLEARLY_BETTER * len(slopes)
        yield _Explanation(finding, misfit, rank=(gain.bic, -abs(direction)))


def _direction(curve: _Curve, name: str, levels: Array) -> int:
    if name not in numeric_columns(curve.rows.schema):
        return 0
    correlation = np.corrcoef(floats(curve.rows, name), levels)[0, 1]
    return int(np.sign(correlation)) if abs(correlation) > _STEADY else 0


# Columns in whose place a constant of the rig was used


@dataclass(frozen=True)
class OverruledColumn(Observation):
    code = "overruled_column"
    evidence_keys = ("column",)
    column: str
    variation: float


def _overruled_roles(group: FittedGroup) -> list[str]:
    return [role for role in CONDITIONS if schema.overruled(role) in group.provenance.units]


def _use_column(role: str) -> Offer:
    return Offer("use_column", {role: False}, role.replace("_", " "))


def overruled_columns(group: FittedGroup, explained: TableFinding | None) -> Iterator[OverruledColumn]:
    """Find each such column that varies by over 4 K or 5 %, unless it has been named as explaining the gap."""
    for role in _overruled_roles(group):
        if isinstance(explained, OverruledColumnExplains) and explained.column == role:
            continue
        values = floats(group.first_rows(), schema.overruled(role))
        values = values[np.isfinite(values)]
        if len(values) and np.ptp(values) > (4 if role == "temperature" else 0.05 * np.abs(values).mean()):
            yield OverruledColumn(role, float(np.ptp(values)), offers=(_use_column(role),))


def _by_overruled_columns(curve: _Curve) -> Iterator[_Explanation]:
    for role in _overruled_roles(curve.group):
        values = floats(curve.rows, schema.overruled(role))
        if not np.all(values > 0) or not curve.is_independent_of(np.log(values)):
            continue
        gain = curve.gain_of(np.log(values)[:, None])
        if gain and abs(gain.coefficients[0]) * np.ptp(np.log(values)) >= SMALLEST_GAP:
            extent = float(values.min()), float(values.max())
            offers = (_use_column(role),)
            finding = OverruledColumnExplains(gain.rms_pct, gain.rms_after_pct, role, extent, offers=offers)
            # To use a reading is a better remedy than to part the rows, so a label must do clearly better.
            yield _Explanation(finding, gain.misfit, rank=(gain.bic - CLEARLY_BETTER,))


# The order of the rows


def _is_one_sweep(curve: _Curve) -> bool:
    """Tell whether the rows are in the order of their flows, or of a variable, so that the order adds nothing."""
    order = np.linspace(0, 1, len(curve.x))
    return _is_in_order_of(order, curve.x) or not curve.is_independent_of(order)


def _is_in_order_of(values: Array, x: Array) -> bool:
    first, second = (np.argsort(np.argsort(column, kind="stable")) for column in (values, x))
    return bool(abs(np.corrcoef(first, second)[0, 1]) > _IN_ORDER_OF_FLOW)


def _by_a_step(curve: _Curve) -> Iterator[_Explanation]:
    """Find the place at which a step would gain most, by running sums over the rows before each place."""
    weights, count = curve.root_weights, len(curve.x)
    followed = np.sum(np.cumsum(curve.basis * weights[:, None], axis=0) ** 2, axis=1)
    gains = np.cumsum(curve.residuals * weights) ** 2 / np.maximum(np.cumsum(weights**2) - followed, 1e-9)
    places = np.arange(_ROWS_OF_A_PART, count - _ROWS_OF_A_PART + 1)
    place = int(places[np.argmax(gains[places - 1])])
    is_later = (np.arange(count) >= place).astype(float)
    yield from _change(curve, is_later, len(places), step_at_line=curve.rows["source_row"][place].as_py())


def _by_a_trend(curve: _Curve) -> Iterator[_Explanation]:
    yield from _change(curve, np.linspace(0, 1, len(curve.x)), tries=1, step_at_line=None)


def _change(curve: _Curve, term: Array, tries: int, step_at_line: int | None) -> Iterator[_Explanation]:
    """Test a term that goes from 0 in the first row to 1 in the last."""
    halves = (term > 0.5).astype(int)
    if curve.smallest_gap(halves) > SMALLEST_GAP:
        return
    gain = curve.gain_of(term[:, None], halves, tries)
    if gain and abs(gain.coefficients[0]) >= SMALLEST_GAP:
        change_pct, symbol = curve.in_per_cent(float(gain.coefficients[0])), curve.group.main.axes.symbol
        finding = ChangeInOrder(gain.rms_pct, gain.rms_after_pct, change_pct, symbol, step_at_line)
        yield _Explanation(finding, gain.misfit)
