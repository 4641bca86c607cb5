"""A log of measurements → one row of measurements for each steady plateau."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation.grouping import Grouping
from fitting.evaluation.parts import Plan
from fitting.evaluation.rows import find_rest, reduce_block
from fitting.evaluation.variables import Variables
from fitting.physics.arrays import Array, Integers, Mask
from fitting.rig.keys import Rig
from fitting.statistics.plateaus import Stretch, despiked, error_of_mean, far_from_level, find_plateaus
from fitting.storage import schema
from fitting.storage.columns import Labels, flag_bits, flag_column, floats, numeric_columns
from fitting.storage.provenance import Source
from fitting.storage.store import Store
from fitting.vocabulary import roles, ways
from fitting.vocabulary.phrases import counted

_MOST_FLUCTUATION = 0.15
"""Of the flow, within a plateau."""
_MOST_WINDOWS = 200_000
"""A longer log is first averaged in short windows, which bounds the memory."""
_WINDOWS_SURVEYED = 20_000


@dataclass(frozen=True)
class _Channels:
    """The columns of a log, by what is done with them. All that are numbers are averaged."""

    measured: list[str]
    """Those of the flow and the loss, which must be steady. The flow's comes first."""
    readings: list[str]
    """Those and all other readings, variables too. A spike in any of them drops its row."""
    others: list[str]
    """A spike in one of these is left out of its own mean only. A later stage may take it as an input."""

    @classmethod
    def of(cls, store: Store, source: Source, variables: Collection[str]) -> "_Channels":
        measured = [
            role for role in ways.roles_of(*ways.ways_in({*source.readings, "volume"})) if role in source.readings
        ]
        numeric = numeric_columns(store.schema)
        readings = [name for name in numeric if name in roles.ROLES or name in variables]
        is_averaged = [*store.provenance.carried, *(name for name in numeric if schema.role_of(name) in roles.ROLES)]
        return cls(measured, readings, [name for name in numeric if name in is_averaged and name not in readings])


def reduce_to_plateaus(store: Store, rig: Rig, grouping: Grouping) -> Store:
    sources, tables, notes, has_flow = [], [], [], False
    variables = Variables.of(rig, store).stored_in.values()
    for index, blocks in groupby(store.blocks(), key=lambda block: block[0]):
        source = store.provenance.sources[index]
        channels, width = _Channels.of(store, source, variables), math.ceil(source.rows / _MOST_WINDOWS)
        windows = pa.concat_tables(_windows(table, channels, width) for _, table in blocks).combine_chunks()
        windows = _with_no_flow_at_rest(windows, index, Plan(rig, store.provenance.sources, grouping))
        fewest = rig.steady_rows or max(20, source.rows // 500)
        plateaus = _plateaus(windows, channels, max(fewest // width, 4), rig.steady_tolerance, grouping)
        if not plateaus:
            raise _nothing_is_steady(source, fewest)
        tables.append(_points(windows, channels, plateaus))
        has_flow |= bool(floats(tables[-1], channels.measured[0]).any())
        sources.append(replace(source, rows=len(plateaus)))
        notes += _notes(source, windows["samples"].to_numpy(), plateaus)
    if not has_flow:
        raise _nothing_is_steady(source, fewest, ", except at rest")
    provenance = replace(store.provenance, sources=tuple(sources), cells=(), notes=(*store.provenance.notes, *notes))
    return Store(provenance, tuple(tables))


def _nothing_is_steady(source: Source, fewest: int, exception: str = "") -> InputError:
    return InputError(
        f"{source.title}: no stretch of {fewest:,} rows or more is steady{exception}. Lower `steady_rows`, raise "
        "`steady_tolerance`, or leave out `steady` to fit every row."
    )


def _with_no_flow_at_rest(windows: pa.Table, index: int, plan: Plan) -> pa.Table:
    """Put 0 in place of what the flow meter shows at rest, so that a rest is one plateau, of no flow."""
    if not len(windows):
        return windows
    sample = windows.take(np.arange(0, len(windows), math.ceil(len(windows) / _WINDOWS_SURVEYED)))
    rest = find_rest(sample, index, plan, reduce_block(sample, index, plan))
    if not rest.limits:
        return windows
    is_at_rest = rest.rows_of(windows, plan.sources[index], plan.grouping(windows))
    for name in (rest.role, "_mean_square"):
        values = pa.array(np.where(is_at_rest, 0.0, floats(windows, name)))
        windows = windows.set_column(windows.schema.get_field_index(name), name, values)
    return windows


def _notes(source: Source, samples: Integers, plateaus: dict[Stretch, Integers]) -> list[str]:
    kept = sum(int(samples[sound].sum()) for sound in plateaus.values())
    spoilt = sum(int(samples[start:stop].sum()) for start, stop in plateaus) - kept
    notes = [
        f"{source.title}: {counted(len(plateaus), 'steady plateau')}, each reduced to one point, from {kept:,} rows in "
        f"all. The other {counted(source.rows - kept, 'row')} (ramps, the ends of the plateaus, and any incomplete or "
        "faulty rows) stay in measurements.parquet only."
    ]
    if spoilt:
        notes.append(
            f"{source.title}: the rows left out include {counted(spoilt, 'row')} inside the plateaus, in which a "
            "sensor dropped out, spiked or jumped."
        )
    return notes


def _means(values: Array, weights: np.ndarray, starts: Integers, stops: Integers) -> pa.Array:
    """Return the weighted mean from each start to its stop, passing over empty cells. A constant stays exact."""
    weights, bounds = np.isfinite(values) * weights, np.column_stack((starts, stops)).ravel()
    totals = np.add.reduceat(np.append(np.nan_to_num(values) * weights, 0), bounds)[::2]
    with np.errstate(all="ignore"):
        means = totals / np.add.reduceat(np.append(weights, 0), bounds)[::2]
    return pa.array(np.where(np.isclose(means, values[starts], rtol=1e-12, atol=0), values[starts], means))


def _first_values(table: pa.Table, starts: Integers) -> dict[str, pa.Array]:
    return {name: table[name].take(starts).combine_chunks() for name in table.schema.names}


def _windows(table: pa.Table, channels: _Channels, width: int) -> pa.Table:
    """Return the complete rows, averaged so many at a time."""
    is_complete = np.logical_and.reduce([np.isfinite(floats(table, role)) for role in channels.measured])
    table = table.filter(is_complete & (flag_bits(table) == 0))
    starts, weights = np.arange(0, len(table), width), np.ones(len(table))
    stops = np.minimum(starts + width, len(table))
    columns = _first_values(table, starts)
    for name in (*channels.readings, *channels.others):
        columns[name] = _means(floats(table, name), weights, starts, stops)
    columns["_mean_square"] = _means(floats(table, channels.measured[0]) ** 2, weights, starts, stops)
    columns |= {"source_row_last": table["source_row"].take(stops - 1), "samples": pa.array(stops - starts)}
    return pa.table(columns)


def _plateaus(
    windows: pa.Table, channels: _Channels, fewest: int, tolerance: float, grouping: Grouping
) -> dict[Stretch, Integers]:
    """Return each steady stretch, with those of its windows in which no sensor has dropped out or spiked."""
    if not len(windows):
        return {}
    labels = (grouping(windows), *(Labels.from_table(windows, name) for name in roles.LABELS))
    breaks = np.flatnonzero(np.logical_or.reduce([np.diff(label.codes) != 0 for label in labels])) + 1
    signals, stretches = [floats(windows, role) for role in channels.measured], []
    for first, last in pairwise([0, *breaks.tolist(), len(windows)]):
        smoothed = [despiked(values[first:last], fewest) for values in signals]
        stretches += [(first + start, first + stop) for start, stop in find_plateaus(smoothed, fewest, tolerance)]

    is_sound = ~np.logical_or.reduce([_spikes(floats(windows, name), stretches) for name in channels.readings])
    flow, mean_square = signals[0], floats(windows, "_mean_square")
    largest = np.abs(flow).max()
    plateaus: dict[Stretch, Integers] = {}
    for start, stop in stretches:
        sound = start + np.flatnonzero(is_sound[start:stop])
        if len(sound) > 1 and _is_quiet(flow[sound], mean_square[sound], largest):
            plateaus[start, stop] = sound
    return plateaus


def _spikes(values: Array, stretches: Collection[Stretch]) -> Mask:
    is_spike = np.zeros(len(values), bool)
    for start, stop in stretches:
        is_spike[start:stop] = far_from_level(values[start:stop])
    return is_spike


def _is_quiet(flow: Array, mean_square: Array, largest: float) -> bool:
    """The loss is not linear in the flow, so the means of a wildly fluctuating stretch do not belong together."""
    spread = math.sqrt(max(mean_square.mean() - flow.mean() ** 2, 0))
    return bool(spread <= _MOST_FLUCTUATION * max(abs(flow.mean()), 0.05 * largest))


def _points(windows: pa.Table, channels: _Channels, plateaus: dict[Stretch, Integers]) -> pa.Table:
    """Return one row for each plateau, with the standard errors of its flow and its loss."""
    starts, stops = np.array(list(plateaus)).T
    sound = np.concatenate(list(plateaus.values()))
    weights = np.zeros(len(windows))
    weights[sound] = windows["samples"].to_numpy()[sound]

    of_replicates = [schema.input_column("scatter", role) for role in roles.ROLES]
    columns = _first_values(
        windows.select([name for name in windows.schema.names if name not in of_replicates]), starts
    )
    del columns["_mean_square"]
    for name in channels.readings:
        columns[name] = _means(floats(windows, name), weights, starts, stops)
    for name in channels.others:
        values = floats(windows, name)
        columns[name] = _means(values, weights * ~_spikes(values, plateaus), starts, stops)
    columns["source_row_last"] = windows["source_row_last"].take(stops - 1)
    columns["samples"] = pa.array([int(weights[rows].sum()) for rows in plateaus.values()])
    columns["flags"] = flag_column(np.zeros(len(starts), np.int32))

    for role in roles.ROLES:
        if role in channels.readings and role not in roles.CONDITIONS:
            values, errors = floats(windows, role), np.zeros(len(starts))
            if role in channels.measured:
                errors = np.array([error_of_mean(values[rows]) for rows in plateaus.values()])
            columns[schema.input_column("scatter", role)] = pa.array(errors)
    return pa.table(columns)
