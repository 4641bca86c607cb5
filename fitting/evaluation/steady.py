"""A log of measurements → one row of measurements for each steady plateau."""

import math
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation.grouping import Grouping
from fitting.physics.arrays import Array, Integers, Mask
from fitting.rig.keys import Rig
from fitting.statistics.plateaus import despiked, error_of_mean, far_from_level, find_plateaus
from fitting.storage import schema
from fitting.storage.columns import Labels, flag_bits, flag_column, floats
from fitting.storage.provenance import Source
from fitting.storage.store import Store
from fitting.vocabulary import roles, ways
from fitting.vocabulary.phrases import counted

_MOST_FLUCTUATION = 0.15
_MOST_WINDOWS = 200_000
"""A longer log is first averaged in short windows, which bounds the memory."""


def reduce_to_plateaus(store: Store, rig: Rig, grouping: Grouping) -> Store:
    sources, tables, notes = [], [], []
    for index, blocks in groupby(store.blocks(), key=lambda block: block[0]):
        source = store.provenance.sources[index]
        width = -(-source.rows // _MOST_WINDOWS)
        windows = pa.concat_tables(_windows(table, source, width) for _, table in blocks).combine_chunks()
        fewest = rig.steady_rows or max(20, source.rows // 500)
        points, spoilt = _points(windows, source, max(fewest // width, 4), rig.steady_tolerance, grouping)
        if points is None:
            raise InputError(
                f"{source.title}: no stretch of {fewest:,} rows or more is steady. Lower `steady_rows`, raise "
                "`steady_tolerance`, or leave out `steady` to fit every row."
            )
        kept = int(points["samples"].to_numpy().sum())
        notes.append(
            f"{source.title}: {counted(len(points), 'steady plateau')}, each reduced to one point, "
            f"from {kept:,} rows in "
            f"all. The other {counted(source.rows - kept, 'row')} (ramps, the ends of the plateaus, "
            "and any incomplete or "
            "faulty rows) stay in measurements.parquet only."
        )
        if spoilt:
            notes.append(
                f"{source.title}: the rows left out include {counted(spoilt, 'row')} inside the plateaus, "
                "in which a sensor dropped "
                "out, spiked or jumped."
            )
        sources.append(replace(source, rows=len(points)))
        tables.append(points)
    return Store(
        replace(store.provenance, sources=tuple(sources), cells=(), notes=(*store.provenance.notes, *notes)),
        tuple(tables),
    )


def _measured(source: Source) -> list[str]:
    return [role for role in ways.roles_of(*ways.ways_in({*source.readings, "volume"})) if role in source.readings]


def _averaged(table: pa.Table, starts: Integers, weights: np.ndarray, stops: Integers) -> dict[str, pa.Array]:
    """Weighted means of the numeric roles between the starts and stops; other columns keep their first value."""
    columns = {}
    for name in table.schema.names:
        columns[name] = table[name].take(starts).combine_chunks()
        if schema.role_of(name) in roles.ROLES or name.startswith(schema.VARIABLE):
            values = floats(table, name)
            known = np.isfinite(values) * weights
            first = np.nan_to_num(values[starts])
            bounds = np.column_stack((starts, stops)).ravel()
            totals, counts = (
                np.add.reduceat(np.append(terms, 0), bounds)[::2] for terms in (np.nan_to_num(values) * known, known)
            )
            with np.errstate(all="ignore"):
                means = totals / counts
            columns[name] = pa.array(np.where(np.isclose(means, first, rtol=1e-12, atol=0), first, means))
    return columns


def _windows(table: pa.Table, source: Source, width: int) -> pa.Table:
    complete = (flag_bits(table) == 0) & np.logical_and.reduce(
        [np.isfinite(floats(table, role)) for role in _measured(source)]
    )
    table = table.filter(complete)
    starts = np.arange(0, len(table), width)
    stops = np.minimum(starts + width, len(table))
    columns = _averaged(table, starts, np.ones(len(table)), stops)
    flow = floats(table, _measured(source)[0])
    columns["_mean_square"] = pa.array(np.add.reduceat(flow**2, starts) / (stops - starts) if len(flow) else flow)
    return pa.table(
        columns | {"source_row_last": table["source_row"].take(stops - 1), "samples": pa.array(stops - starts)}
    )


def _sound(windows: pa.Table, stretches: list[tuple[int, int]]) -> Mask:
    """False where, inside a plateau, any sensor has dropped out or spiked."""
    sound = np.ones(len(windows), bool)
    for role in roles.ROLES.keys() & set(windows.schema.names):
        values = floats(windows, role)
        for start, stop in stretches:
            sound[start:stop] &= ~far_from_level(values[start:stop])
    return sound


def _is_quiet(flow: Array, mean_square: Array, largest: float) -> bool:
    """The loss is not linear in the flow, so the means of a wildly fluctuating stretch do not belong together."""
    spread = math.sqrt(max(mean_square.mean() - flow.mean() ** 2, 0))
    return bool(spread <= _MOST_FLUCTUATION * max(abs(flow.mean()), 0.05 * largest))


def _points(
    windows: pa.Table, source: Source, fewest: int, tolerance: float, grouping: Grouping
) -> tuple[pa.Table | None, int]:
    """One row for each plateau, and the number of rows inside them that are left out."""
    if not len(windows):
        return None, 0
    labels = (grouping(windows), *(Labels.from_table(windows, name) for name in roles.LABELS))
    breaks = np.flatnonzero(np.logical_or.reduce([np.diff(label.codes) != 0 for label in labels])) + 1
    series = {role: floats(windows, role) for role in _measured(source)}
    stretches = [
        (first + start, first + stop)
        for first, last in pairwise([0, *breaks.tolist(), len(windows)])
        for start, stop in find_plateaus(
            [despiked(values[first:last], fewest) for values in series.values()], fewest, tolerance
        )
    ]
    flow, mean_square = series[_measured(source)[0]], floats(windows, "_mean_square")
    sound, largest = _sound(windows, stretches), np.abs(flow).max()
    own = {stretch: np.arange(*stretch)[sound[slice(*stretch)]] for stretch in stretches}
    stretches = [
        stretch for stretch, rows in own.items() if len(rows) > 1 and _is_quiet(flow[rows], mean_square[rows], largest)
    ]
    if not stretches:
        return None, 0
    starts, stops = np.array(stretches).T
    samples = windows["samples"].to_numpy()
    columns = _averaged(windows, starts, samples * sound, stops)
    columns = {name: column for name, column in columns.items() if not name.startswith(("scatter.", "_"))}
    columns["source_row_last"] = windows["source_row_last"].take(stops - 1)
    columns["samples"] = pa.array([samples[own[stretch]].sum() for stretch in stretches])
    columns["flags"] = flag_column(np.zeros(len(starts), np.int32))
    for role in roles.ROLES:
        errors = (
            np.array([error_of_mean(series[role][own[stretch]]) for stretch in stretches]) if role in series else None
        )
        if errors is not None and role == _measured(source)[0]:
            means = columns[role].to_numpy()  # a flow that is zero within its noise is a standstill, as tare needs
            columns[role] = pa.array(np.where(np.abs(means) <= 4 * errors, 0.0, means))
        if role in windows.schema.names and role not in roles.CONDITIONS:
            columns[schema.input_column("scatter", role)] = pa.array(
                np.zeros(len(starts)) if errors is None else errors
            )
    return pa.table(columns), sum(int((samples * ~sound)[start:stop].sum()) for start, stop in stretches)
