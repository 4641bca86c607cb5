"""TDMS files. Each group is a sheet, and each channel a column."""

from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa

from fitting.errors import InputError, import_extra
from fitting.ingestion.formats.frames import table_of
from fitting.ingestion.formats.tables import Table
from fitting.physics.arrays import Array
from fitting.rig.keys import Rig
from fitting.storage.store import BLOCK_ROWS
from fitting.vocabulary.phrases import plain, quoted

_LABVIEW_EPOCH = np.datetime64("1904-01-01")
"""LabVIEW writes this for a channel that has no start time."""


@dataclass(frozen=True)
class _Channel:
    header: str
    values: Any
    start: Any
    """The time of its first value, if known."""
    offset: float
    step: float | None

    @classmethod
    def of(cls, channel: Any) -> "_Channel":
        about = channel.properties
        header = f"{channel.name} [{about['unit_string']}]" if about.get("unit_string") else channel.name
        start = about.get("wf_start_time")
        start = None if start is None or start <= _LABVIEW_EPOCH else start
        return cls(header, channel[:], start, about.get("wf_start_offset", 0.0), about.get("wf_increment"))


def read_tdms(stream: IO[bytes], rig: Rig, where: str) -> list[Table]:
    nptdms = import_extra("nptdms", "tdms", f"{where}: a TDMS file")
    try:
        groups = {
            group.name: list(map(_Channel.of, group.channels())) for group in nptdms.TdmsFile.read(stream).groups()
        }
    except Exception as error:  # npTDMS raises whatever the damage happens to cause
        raise InputError(f"{where} is not a readable TDMS file ({str(error)[:120]}). Export it as CSV.") from None
    return [_table([item for item in channels if len(item.values)], name, where) for name, channels in groups.items()]


def _table(channels: list[_Channel], name: str, where: str) -> Table:
    values, notes = _aligned(channels, f"{where}, group {quoted(name)}")
    count = max(map(len, values), default=0)
    columns = [pa.array(each, from_pandas=True) for each in values]
    columns = [pa.concat_arrays([column, pa.nulls(count - len(column), column.type)]) for column in columns]
    batches = [[column.slice(start, BLOCK_ROWS) for column in columns] for start in range(0, count, BLOCK_ROWS)]
    table = table_of([channel.header for channel in channels], batches, where, name)
    table.notes += notes
    return table


def _aligned(channels: list[_Channel], where: str) -> tuple[list[Any], list[str]]:
    """Channels that differ in start or rate are brought to the slowest rate. Each is empty where it has no values."""
    remedy = "so their rows do not line up. Resample them to one rate, and export the result."
    dated = [channel.start for channel in channels if channel.start is not None]
    starts = [
        channel.offset + (0.0 if channel.start is None else (channel.start - dated[0]) / np.timedelta64(1, "s"))
        for channel in channels
    ]
    steps = [channel.step for channel in channels if channel.step]
    if not steps or (np.ptp(steps) <= 1e-9 * max(steps) and np.ptp(starts) < max(steps) / 2):
        lengths = [len(channel.values) for channel in channels] or [0]
        if not steps and np.ptp(starts or [0]) > 0:
            raise InputError(f"{where}: its channels start at different times and state no rate, {remedy}")
        if len(steps) < len(channels) and min(lengths) < 0.9 * max(lengths) - 1:
            raise InputError(f"{where}: its channels have {min(lengths):,} to {max(lengths):,} values, {remedy}")
        return [channel.values for channel in channels], []
    if len(steps) < len(channels) or 0 < len(dated) < len(channels):
        raise InputError(f"{where}: its channels differ in start or rate, and some do not state theirs, {remedy}")
    times = [
        start + step * np.arange(len(item.values)) for start, step, item in zip(starts, steps, channels, strict=True)
    ]
    margin, step, origin = 1e-3 * min(steps), max(steps), times[int(np.argmax(steps))][0]
    first, last = sorted(own[0] for own in times)[1] - margin, sorted(own[-1] for own in times)[-2] + margin
    shared = origin + step * np.arange(np.ceil((first - origin) / step), np.floor((last - origin) / step) + 1)
    if not len(shared):
        raise InputError(f"{where}: its channels were not recorded over the same time, {remedy}")
    values = [_at(shared, own, item.values, margin) for own, item in zip(times, channels, strict=True)]
    note = (
        f"The channels differ in start or rate. They are interpolated to the slowest, one row in "
        f"{plain(max(steps))} s, "
        f"over the {plain(last - first)} s that at least two of them cover."
    )
    return values, [note]


def _at(wanted: Array, times: Array, values: Any, margin: float) -> Any:
    is_covered = (wanted >= times[0] - margin) & (wanted <= times[-1] + margin)
    if np.issubdtype(values.dtype, np.number):
        return np.where(is_covered, np.interp(wanted, times, values), np.nan)
    return pa.array(values[np.maximum(np.searchsorted(times, wanted + margin) - 1, 0)], mask=~is_covered)
