"""All that the fit stage keeps of the evaluated rows. Its size does not grow with their number."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from fitting.correlations.rows.axes import AXES, PIECE, Axes, axes_of
from fitting.correlations.rows.binned import CONDITIONS, series_of_sums, sums_of_rows, total_variances
from fitting.correlations.rows.coarseness import coarseness_of
from fitting.correlations.rows.series import Series, join
from fitting.physics import gas
from fitting.physics.arrays import Array, Mask
from fitting.physics.flow import REGIMES, UNKNOWN
from fitting.physics.laws import Law
from fitting.pieces.registry import COLUMNS
from fitting.rig.keys import Rig
from fitting.statistics.batches import Batches
from fitting.statistics.moments import ROWS_KEPT_APART, Moments
from fitting.storage import schema
from fitting.storage.columns import Labels, Rows, flag_bits, floats, numeric_columns, split
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Outlier
from fitting.vocabulary.error_sources import ErrorSource, sources_in
from fitting.vocabulary.flags import BIT, EXCLUDED_BITS, REASONS, REST_BITS, UNUSABLE_BITS

LISTED = 100
"""Rows listed one by one for each flag and group."""
_WATCHED = {
    "outlier": "reynolds",
    "late_transition": "reynolds",
    "entrance": "entrance_length",
    "compressible": "pressure_drop",
    "high_mach": "mach",
    "choked": "pressure_drop",
}
"""The flags whose rows are listed, each with the column whose peak among those rows is kept."""
_SIZES = ("diameter", "hydraulic_diameter", "length", "temperature", "density", "viscosity")
_LABELS = ("source_file", "source_row", "group", "pipe", "regime", "flags")
_MEASURES = ("reynolds", "f_fanning", "shear_rate", "wall_shear", "outlier_ratio", "flow", "duration")
_PLACES_IN_A_SOURCE = 2**36
_MERGE_EVERY = 16


@dataclass
class GroupSummary:
    """The counts, extremes and sums of one group's rows. Those of separate blocks can be merged."""

    axes: dict[str, Axes] = field(default_factory=AXES.copy)
    """By kind."""
    pressure_at: str = ""
    """For a gas through a piece: whether the rows' pressure is the inlet's, the outlet's or their mean."""
    rows: Counter[str] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    listed: dict[str, list[Outlier]] = field(default_factory=dict)
    peaks: dict[str, float] = field(default_factory=dict)
    """Among flagged rows: the highest late Re, the longest entrance length, the largest pressure drop of a gas."""
    sizes: dict[tuple[str, str], set[float]] = field(default_factory=dict)
    """By size and pipe, its extremes."""
    moments: dict[tuple[str, str], list[Moments]] = field(default_factory=dict)
    """By kind and pipe."""
    batches: dict[str, list[Batches]] = field(default_factory=dict)
    """By kind."""
    standstill: dict[str, Array] = field(default_factory=dict)
    """By pipe: the count, the sum and the sum of squares of the reading at zero flow."""

    def absorb(self, other: "GroupSummary") -> None:
        """Take in the summary of further rows of the same group."""
        self.axes, self.pressure_at = other.axes, other.pressure_at
        self.rows.update(other.rows)
        self.flags.update(other.flags)
        for name, rows in other.listed.items():
            self.listed[name] = (self.listed.get(name, []) + rows)[:LISTED]
        for name, peak in other.peaks.items():
            self.peaks[name] = max(self.peaks.get(name, peak), peak)
        for key, ends in other.sizes.items():
            both = self.sizes.get(key, set()) | ends
            self.sizes[key] = {min(both), max(both)}
        for pipe, sums in other.standstill.items():
            self.standstill[pipe] = self.standstill.get(pipe, 0.0) + sums
        _absorb(self.moments, other.moments)
        _absorb(self.batches, other.batches)

    def only(self, size: str) -> float | None:
        """Return a size of the pipe or a property of the fluid, if all rows have the same."""
        low, high = self.extent(size)
        return low if low == high else None

    def extent(self, size: str) -> tuple[float, float]:
        """Return its lowest and highest value, or NaN if no row has one."""
        ends = {end for (name, _), of_pipe in self.sizes.items() if name == size for end in of_pipe} or {math.nan}
        return min(ends), max(ends)

    def by_pipe(self) -> dict[str, "GroupSummary"]:
        """Return the sizes and sums of each pipe, as if it were a group."""
        return {
            pipe: GroupSummary(
                axes=self.axes,
                sizes={key: ends for key, ends in self.sizes.items() if key[1] == pipe},
                moments={key: parts for key, parts in self.moments.items() if key[1] == pipe},
                standstill={key: sums for key, sums in self.standstill.items() if key == pipe},
            )
            for pipe in dict.fromkeys(pipe for _, pipe in self.moments)
        }

    def series(self, kind: str) -> Series:
        """Return the rows of one kind, before their noise is settled."""
        pipes = [
            series_of_sums(parts[0].merged(parts[1:]), self.axes[kind], pipe)
            for pipe, parts in self._moments_by_pipe(kind).items()
        ]
        return join(pipes) if pipes else Series.empty(self.axes[kind])

    def row_variances(self, kind: str) -> dict[ErrorSource, float]:
        """Return each source's mean squared effect on a row of this kind."""
        parts = [part for of_pipe in self._moments_by_pipe(kind).values() for part in of_pipe]
        totals: dict[ErrorSource, float] = {}
        for part in parts:
            for source, total in total_variances(part).items():
                totals[source] = totals.get(source, 0.0) + total
        count = sum(part.rows for part in parts)
        return {source: total / count for source, total in totals.items()}

    def _moments_by_pipe(self, kind: str) -> dict[str, list[Moments]]:
        return {pipe: parts for (its_kind, pipe), parts in self.moments.items() if its_kind == kind}


def _absorb(into: dict[Any, list[Any]], other: dict[Any, list[Any]]) -> None:
    for key, parts in other.items():
        held = into.setdefault(key, [])
        held += parts
        if len(held) >= _MERGE_EVERY:
            held[:] = [held[0].merged(held[1:])]


class _Block:
    """A table's columns as arrays, each converted once however many groups there are."""

    def __init__(self, table: pa.Table, source: int, inputs: Mapping[str, str]) -> None:
        self.table, self.bits = table, flag_bits(table)
        self.error_sources = sources_in(table.schema.names)
        numeric = numeric_columns(table.schema)
        self.inputs = {name: column for name, column in inputs.items() if column in numeric}
        self.places = table["source_row"].to_numpy() + source * _PLACES_IN_A_SOURCE
        self._arrays: dict[str, np.ndarray] = {"place": self.places.astype(float)}
        self.names = set(table.schema.names)
        if "length" in self.names:
            bore = self["hydraulic_diameter" if "hydraulic_diameter" in self.names else "diameter"]
            with np.errstate(all="ignore"):
                slenderness = _one_if_equal(self["length"]) / _one_if_equal(bore)
            self._arrays["slenderness"] = np.broadcast_to(slenderness, len(table))
        if len(table) <= ROWS_KEPT_APART:
            self._arrays["coarseness"] = coarseness_of(self["flow"], self["duration"])
        self.names |= self._arrays.keys()

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            self._arrays[name] = floats(self.table, name)
        return self._arrays[name]


def _one_if_equal(values: Array) -> Array:
    return values[:1] if values.min() == values.max() else values


class Summary:
    """The summaries of all groups. ``digest`` sums up one block, in any thread, and ``add`` takes that in."""

    def __init__(
        self, rig: Rig, laws: Iterable[Law], inputs: Mapping[str, str], pieces: Mapping[str, PieceRecord]
    ) -> None:
        """``inputs`` are the names that a formula may use, each with the column that it would be."""
        self._inputs, self._pieces = inputs, pieces
        self.groups: dict[str, GroupSummary] = {}
        self._range = rig.re_min or 0.0, rig.re_max or math.inf
        limits = [(law.reynolds_range[0] * (1 - 1e-12), law.reynolds_range[1] * (1 + 1e-12)) for law in laws]
        self._edges = np.log([limit for pair in limits for limit in pair if 0 < limit < math.inf])

    def columns(self, names: Iterable[str]) -> list[str]:
        """Return those of the evaluated columns that are read."""
        wanted = {*_LABELS, *_MEASURES, *_SIZES, *CONDITIONS, *_WATCHED.values(), *self._inputs.values()}
        if self._pieces:
            wanted |= {*COLUMNS, "velocity", "pressure"}
        return [name for name in names if name in wanted or sources_in([name])]

    def digest(self, source: int, table: pa.Table) -> dict[str, GroupSummary]:
        """Return the summary of each group that has rows in this block of a source."""
        block, names = _Block(table, source, self._inputs), Labels.of(table["group"])
        groups = {name: _counted(self._new_group(name), block, rows) for (name,), rows in split(names)}
        for (name, pipe, regime), rows in split(names, Labels.from_table(table, "pipe"), Labels.of(table["regime"])):
            group, its_axes = groups[name], axes_of(self._pieces.get(name))
            if regime == REGIMES[UNKNOWN]:
                _note_standstill(group, pipe, block[its_axes[0].reading][rows], block.bits[rows])
            plotted_on = [axes for axes in its_axes if REGIMES[axes.regime] == regime]
            if not plotted_on:
                continue
            group.rows[regime] += len(block.bits[rows])
            _note_sizes(group, pipe, block, rows)
            is_chosen = self._chosen(block, rows)
            for axes in plotted_on:
                if axes.kind == PIECE:
                    _note_unresolved(group, axes, block, rows, is_chosen)
                self._sum_up(group, axes, pipe, block, rows, is_chosen)
        return groups

    def _new_group(self, name: str) -> GroupSummary:
        record = self._pieces.get(name)
        return GroupSummary(AXES | {axes.kind: axes for axes in axes_of(record)}, record.pressure_at if record else "")

    def _chosen(self, block: _Block, rows: Rows) -> Mask:
        """Tell which rows are to be fitted. One whose Re is unknown may still lie on a flow curve."""
        reynolds = block["reynolds"][rows]
        is_outside = (reynolds < self._range[0]) | (reynolds > self._range[1])
        return np.asarray((block.bits[rows] & EXCLUDED_BITS == 0) & ~is_outside)

    def _sum_up(self, group: GroupSummary, axes: Axes, pipe: str, block: _Block, rows: Rows, is_chosen: Mask) -> None:
        """Add the sums of the chosen rows of one pipe and regime, on these axes."""
        if axes.x not in block.names:
            return
        is_plotted = is_chosen & ~np.isnan(block[axes.x][rows]) & ~np.isnan(block[axes.y][rows])
        if not is_plotted.any():
            return
        rows = among(rows, is_plotted)

        def column(name: str) -> Array:
            return np.asarray(block[name][rows])

        measured = column(axes.y)
        x, y = np.log(column(axes.x)), axes.log_y(measured)
        shifts = {}
        for source in block.error_sources:
            along, across = column(source.column(axes.x)), column(source.column(axes.y))
            if self._pieces and not (along.any() or across.any()):
                continue  # on a bench, another piece's errors are none of this one's
            shifts[source] = along, axes.shift_of_log_y(across, measured)
        conditions = {name: column(name) for name in CONDITIONS if name in block.names}
        conditions["reading"] = axes.reading_of(column)
        _note_readings(group, pipe, column(axes.reading))
        if group.pressure_at:
            inlet, outlet = gas.ends(column("pressure"), column("pressure_drop"), group.pressure_at)
            conditions["pressure_ratio"] = outlet / inlet
        variables = {name: column(stored) for name, stored in block.inputs.items()}
        edges = self._edges if axes.x == "reynolds" else np.zeros(0)
        group.moments[axes.kind, pipe] = [sums_of_rows(x, y, axes.usual_slope, shifts, conditions, variables, edges)]
        set_variables = [values for name, values in variables.items() if name not in schema.FOLLOWING_THE_FLOW]
        group.batches.setdefault(axes.kind, []).append(Batches.of(block.places[rows], x, y, set_variables))

    def add(self, digest: dict[str, GroupSummary]) -> None:
        for name, group in digest.items():
            self.groups.setdefault(name, GroupSummary()).absorb(group)

    def merge(self, other: "Summary") -> None:
        self.add(other.groups)


def among(rows: Rows, chosen: Mask) -> Rows:
    """Return the positions in their block of those of some rows that are chosen."""
    if chosen.all():
        return rows
    return np.flatnonzero(chosen) if isinstance(rows, slice) else rows[chosen]


def _counted(group: GroupSummary, block: _Block, rows: Rows) -> GroupSummary:
    """Add to a new summary the counts of its rows and flags, and the lists of the watched ones."""
    bits = block.bits[rows]
    flagged = np.flatnonzero(bits)
    positions, bits_of_flagged = flagged if isinstance(rows, slice) else rows[flagged], bits[flagged]
    group.rows.update(total=len(bits), usable=len(bits) - int(np.count_nonzero(bits_of_flagged & UNUSABLE_BITS)))
    present = int(np.bitwise_or.reduce(bits_of_flagged))
    for flag in (flag for flag in REASONS if present & BIT[flag]):
        with_flag = positions[bits_of_flagged & BIT[flag] != 0]
        group.flags[flag] = len(with_flag)
        if flag in _WATCHED:
            group.listed[flag] = _listed(block, with_flag[:LISTED])
            group.peaks[flag] = float(block[_WATCHED[flag]][with_flag].max())
    return group


def _listed(block: _Block, rows: Rows) -> list[Outlier]:
    def numbers(column: str) -> list[float | None]:
        return [None if math.isnan(value) else value for value in block[column][rows].tolist()]

    files, lines = block.table["source_file"].take(rows).to_pylist(), block.table["source_row"].take(rows).to_pylist()
    return [Outlier(*row) for row in zip(files, lines, numbers("reynolds"), numbers("outlier_ratio"), strict=True)]


def _note_standstill(group: GroupSummary, pipe: str, readings: Array, bits: np.ndarray) -> None:
    at_rest = readings[(bits != 0) & (bits & ~REST_BITS == 0) & np.isfinite(readings)]
    if len(at_rest):
        group.standstill[pipe] = np.array([len(at_rest), at_rest.sum(), at_rest @ at_rest])


def _note_sizes(group: GroupSummary, pipe: str, block: _Block, rows: Rows) -> None:
    for size in block.names.intersection(_SIZES):
        values = block[size][rows]
        lowest, highest = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        if math.isfinite(lowest):
            group.sizes.setdefault((size, pipe), set()).update((lowest, highest))


def _note_readings(group: GroupSummary, pipe: str, readings: Array) -> None:
    """Keep the extremes of what the gauge showed, without its sign and its zeros."""
    shown = np.abs(readings)
    is_shown = shown > 0
    if is_shown.any():
        extremes = shown.min(where=is_shown, initial=math.inf), shown.max(where=is_shown, initial=0.0)
        group.sizes.setdefault(("reading", pipe), set()).update(map(float, extremes))


def _note_unresolved(group: GroupSummary, axes: Axes, block: _Block, rows: Rows, is_chosen: Mask) -> None:
    """Count the rows of a piece whose coefficient is below zero, and those whose drop reads as exactly zero."""
    group.rows["below_zero"] += int(np.sum(block[axes.y][rows] < 0))
    unresolved = block["reynolds"][rows][is_chosen & (block["pressure_drop"][rows] == 0)]
    if len(unresolved):
        group.rows["zero_drop"] += len(unresolved)
        group.peaks["zero_drop"] = max(float(unresolved.max()), group.peaks.get("zero_drop", 0.0))
