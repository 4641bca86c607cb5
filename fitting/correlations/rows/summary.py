"""All that the fit stage keeps of the evaluated rows. Its size does not grow with their number."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from fitting.correlations.rows.binned import CONDITIONS, points_of
from fitting.correlations.rows.coarseness import coarseness_of
from fitting.correlations.rows.points import PIECE, USUAL_SLOPES, Points, join, no_points
from fitting.physics.arrays import Array
from fitting.physics.laws import Law
from fitting.pieces.registry import COLUMNS, PIECES
from fitting.rig.keys import Rig
from fitting.statistics.moments import ROWS_KEPT_APART, Moments, moments_of
from fitting.statistics.series import Batches
from fitting.storage import schema
from fitting.storage.columns import Labels, Rows, flag_bits, floats, numeric_columns, split
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Outlier
from fitting.vocabulary.flags import BIT, EXCLUDED_BITS, REASONS, UNUSABLE_BITS

LISTED = 100
"""Rows listed one by one for each flag and group."""
_WATCHED = ("outlier", "late_transition", "entrance", "compressible", "high_mach")
_SIZES = ("diameter", "hydraulic_diameter", "length", "temperature", "density", "viscosity")
_PLACES_IN_A_SOURCE = 2**36
_MERGE_EVERY = 16


@dataclass
class GroupSummary:
    rows: Counter[str] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    listed: dict[str, list[Outlier]] = field(default_factory=dict)
    peaks: dict[str, float] = field(default_factory=dict)
    """Among flagged rows: the highest late Re, the longest entrance length, the largest pressure drop of a gas."""
    sizes: dict[tuple[str, str], set[float]] = field(default_factory=dict)
    """By size and pipe, its extremes."""
    moments: dict[tuple[str, str], list[Moments]] = field(default_factory=dict)
    """By kind (a regime, or 'flow_curve') and pipe."""
    batches: dict[str, list[Batches]] = field(default_factory=dict)
    """By kind."""
    standstill: dict[str, Array] = field(default_factory=dict)
    """By pipe: the count, the sum and the sum of squares of the wall shear that is read at zero flow."""

    def absorb(self, other: "GroupSummary") -> None:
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
        """A size of the pipe or a property of the fluid, if all rows have the same."""
        low, high = self.extent(size)
        return low if low == high else None

    def extent(self, size: str) -> tuple[float, float]:
        ends = {end for (name, _), own in self.sizes.items() if name == size for end in own} or {math.nan}
        return min(ends), max(ends)

    def by_pipe(self) -> dict[str, "GroupSummary"]:
        return {
            pipe: GroupSummary(
                sizes={key: ends for key, ends in self.sizes.items() if key[1] == pipe},
                moments={key: held for key, held in self.moments.items() if key[1] == pipe},
                standstill={key: sums for key, sums in self.standstill.items() if key == pipe},
            )
            for pipe in dict.fromkeys(pipe for _, pipe in self.moments)
        }

    def points(self, kind: str) -> Points:
        parts = [points_of(held[0].merged(held[1:]), pipe) for (own, pipe), held in self.moments.items() if own == kind]
        return join(parts) if parts else no_points()

    def row_variances(self, kind: str) -> dict[tuple[str, str], float]:
        """Each origin's mean squared effect on a row."""
        parts = [part for (own, _), held in self.moments.items() if own == kind for part in held]
        totals: dict[tuple[str, str], float] = {}
        for part in parts:
            for name, values in part.sums.items():
                if name.startswith("budget "):
                    _, origin, quantity = name.split()
                    totals[origin, quantity] = totals.get((origin, quantity), 0.0) + float(values.sum())
        count = sum(part.rows for part in parts)
        return {origin: total / count for origin, total in totals.items()}


def _absorb(own: dict[Any, list[Any]], other: dict[Any, list[Any]]) -> None:
    for key, parts in other.items():
        held = own.setdefault(key, [])
        held += parts
        if len(held) >= _MERGE_EVERY:
            held[:] = [held[0].merged(held[1:])]


class Summary:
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
        """The evaluated columns that are read."""
        wanted = {
            "source_file",
            "source_row",
            "group",
            "pipe",
            "regime",
            "flags",
            "reynolds",
            "f_fanning",
            "shear_rate",
        }
        wanted |= {
            *CONDITIONS,
            *_SIZES,
            "outlier_ratio",
            "entrance_length",
            "pressure_drop",
            "mach",
            "flow",
            "duration",
            *self._inputs.values(),
            *((*COLUMNS, "velocity") if self._pieces else ()),
        }
        return [name for name in names if name in wanted or name.split(".")[0] in schema.KINDS]

    def digest(self, source: int, table: pa.Table) -> dict[str, GroupSummary]:
        groups: dict[str, GroupSummary] = {}
        block, numeric = _Block(table, source), numeric_columns(table.schema)
        inputs = {name: column for name, column in self._inputs.items() if column in numeric}
        labels = Labels.of(table["group"]), Labels.from_table(table, "pipe"), Labels.of(table["regime"])
        for (name,), rows in split(labels[0]):
            groups[name] = _tally(block, rows)
        for (name, pipe, regime), rows in split(*labels):
            group, bits, reynolds = groups[name], block.bits[rows], block["reynolds"][rows]
            record = self._pieces.get(name)
            if regime not in USUAL_SLOPES:
                at_rest = block["pressure_drop" if record else "wall_shear"][rows][bits == BIT["zero_flow"]]
                if len(at_rest := at_rest[np.isfinite(at_rest)]):
                    group.standstill[pipe] = np.array([len(at_rest), at_rest.sum(), at_rest @ at_rest])
                if not record:
                    continue
            group.rows[regime] += len(bits)
            for size in block.names.intersection(_SIZES):
                ends = {float(extreme.reduce(block[size][rows])) for extreme in (np.fmin, np.fmax)}
                if math.isfinite(min(ends)):
                    group.sizes.setdefault((size, pipe), set()).update(ends)
            chosen = (bits & EXCLUDED_BITS == 0) & ~(reynolds < self._range[0]) & ~(reynolds > self._range[1])
            kinds = {regime: ("reynolds", "f_fanning")}
            if record:
                kinds = {PIECE: ("reynolds", PIECES[record.piece].column)}
                group.rows["below_zero"] += int(np.sum(block[kinds[PIECE][1]][rows] < 0))
                if len(unresolved := reynolds[chosen & (block["pressure_drop"][rows] == 0)]):
                    group.rows["zero_drop"] += len(unresolved)
                    group.peaks["zero_drop"] = max(float(unresolved.max()), group.peaks.get("zero_drop", 0.0))
            elif regime == "laminar" and "shear_rate" in block.names:
                kinds["flow_curve"] = "shear_rate", "wall_shear"
            for kind, (along, across) in kinds.items():
                mask = chosen & ~np.isnan(block[along][rows]) & ~np.isnan(block[across][rows])
                if mask.any():
                    own = rows if mask.all() else np.flatnonzero(mask) if isinstance(rows, slice) else rows[mask]
                    variables = {name: block[column][own] for name, column in inputs.items()}
                    self._sum_up(group, (kind, pipe), block, own, (along, across), variables, record)
        return groups

    def _sum_up(
        self,
        group: GroupSummary,
        key: tuple[str, str],
        block: "_Block",
        rows: Rows,
        axes: tuple[str, str],
        variables: Mapping[str, Array],
        record: PieceRecord | None,
    ) -> None:
        """``key`` is the kind of the points and their pipe."""
        x, measured = np.log(block[axes[0]][rows]), block[axes[1]][rows]
        y = np.log(measured + record.datum if record else measured)
        shifts = {}
        for origin in block.origins:
            along, across = (block[schema.shift_column(*origin, name)][rows] for name in axes)
            shifts[origin] = along, across * measured / (measured + record.datum) if record else across
        if self._pieces:  # on a bench, another piece's errors are none of this one's
            shifts = {origin: own for origin, own in shifts.items() if own[0].any() or own[1].any()}
        conditions = {name: block[name][rows] for name in CONDITIONS if name in block.names}
        if record:
            piece = PIECES[record.piece]
            conditions["wall_shear"] = piece.pascals_per_e_fold(lambda name: block[name][rows], record.datum)
        edges = self._edges if axes[0] == "reynolds" else np.zeros(0)
        group.moments[key] = [moments_of(x, y, USUAL_SLOPES[key[0]], shifts, conditions, edges, variables)]
        varied = [values for name, values in variables.items() if name not in schema.FOLLOWING_THE_FLOW]
        group.batches.setdefault(key[0], []).append(Batches.of(block.places[rows], x, y, varied))

    def add(self, digest: dict[str, GroupSummary]) -> None:
        for name, group in digest.items():
            self.groups.setdefault(name, GroupSummary()).absorb(group)

    def merge(self, other: "Summary") -> None:
        self.add(other.groups)


class _Block:
    """A table's columns as arrays, each converted once however many groups there are."""

    def __init__(self, table: pa.Table, source: int) -> None:
        self.table, self.names, self.bits = table, set(table.schema.names), flag_bits(table)
        self.origins = schema.shift_sources(table.schema.names)
        self.places = table["source_row"].to_numpy() + source * _PLACES_IN_A_SOURCE
        self._arrays: dict[str, np.ndarray] = {"place": self.places.astype(float)}
        if "length" in self.names:
            bore = self["hydraulic_diameter" if "hydraulic_diameter" in self.names else "diameter"]
            with np.errstate(all="ignore"):
                self._arrays["slenderness"] = np.broadcast_to(
                    _one_if_equal(self["length"]) / _one_if_equal(bore), len(table)
                )
        if len(table) <= ROWS_KEPT_APART:
            self._arrays["coarseness"] = coarseness_of(self["flow"], self["duration"])
        self.names |= self._arrays.keys()

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            self._arrays[name] = floats(self.table, name)
        return self._arrays[name]


def _one_if_equal(values: Array) -> Array:
    return values[:1] if values.min() == values.max() else values


def _tally(block: _Block, rows: Rows) -> GroupSummary:
    group, bits = GroupSummary(), block.bits[rows]
    flagged = np.flatnonzero(bits)
    positions, marks = flagged if isinstance(rows, slice) else rows[flagged], bits[flagged]
    group.rows.update(total=len(bits), usable=len(bits) - int(np.count_nonzero(marks & UNUSABLE_BITS)))
    for name in REASONS if len(flagged) else ():
        own = positions[marks & BIT[name] != 0]
        if len(own):
            group.flags[name] = len(own)
        if len(own) and name in _WATCHED:
            shown = own[:LISTED]
            places = (block.table[column].take(shown).to_pylist() for column in ("source_file", "source_row"))
            details = (
                [None if math.isnan(value) else value for value in block[column][shown].tolist()]
                for column in ("reynolds", "outlier_ratio")
            )
            group.listed[name] = [Outlier(*row) for row in zip(*places, *details, strict=True)]
            peak = {"entrance": "entrance_length", "compressible": "pressure_drop", "high_mach": "mach"}.get(
                name, "reynolds"
            )
            group.peaks[name] = float(block[peak][own].max())
    return group
