"""Rows within a table that may be no readings: uncertainties under each reading, or other numbers under a gap."""

import numpy as np

from fitting.ingestion.formats import cells
from fitting.ingestion.layout.header_rows import is_word
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.columns import SAMPLE_ROWS
from fitting.ingestion.meaning.doubts import Answer, Doubt
from fitting.ingestion.meaning.measurements import Measurement, in_use
from fitting.ingestion.meaning.selection import settings_for
from fitting.physics.arrays import Integers
from fitting.rig.answers import as_pipes
from fitting.vocabulary import ways
from fitting.vocabulary.phrases import listing

_LARGEST_UNCERTAINTY = 0.3
"""As a share of its reading."""
_EXPONENTS = (0.1, 2.0)
"""Of a loss against its flow, from a paste's to that of a rough pipe."""
_OFF_THE_CURVE = 2.5
"""A factor that neither scatter nor the transition to turbulence makes."""
_OFF_IN_FEWER_COLUMNS = 1.1
"""The same for rows that fill fewer columns than those above, and so are suspect already."""


def check_rows(job: Assignment) -> None:
    table, flow, loss = job.table, in_use(job, ways.FLOW_WAYS), in_use(job, ways.LOSS_WAYS)
    if not flow or not loss or loss.way in ways.TAP_WAYS or len(table.first.lines) > SAMPLE_ROWS or table.goes_on:
        return
    is_reading = np.isfinite(flow.values) & np.isfinite(loss.values)
    if table.first.flags is not None:
        is_reading &= table.first.flags == 0
    for entry in (entry for entry in job.rig.leave_out.values() if entry.is_about(job.file, job.pipe)):
        is_reading &= (table.first.lines < entry.first) | (table.first.lines > entry.last)
    rows = np.flatnonzero(is_reading)
    doubt = _uncertainty_rows(job, rows, flow, loss) or _parts(job, rows, flow, loss)
    if doubt and not doubt.answers[0].settings["leave_out"].keys() & job.rig.written.get("leave_out", {}).keys():
        job.doubts.append(doubt)


def _leaving_out(job: Assignment, spans: list[Integers], reason: str | bool) -> dict[str, dict[str, str | bool]]:
    """A reason of false keeps the rows, and records that this was asked."""
    whose = f"{job.file}:{job.pipe}" if job.is_one_of_several else job.file
    lines = (job.table.first.lines[span] for span in spans)
    return {"leave_out": {f"{whose}:{'-'.join(dict.fromkeys(map(str, own[[0, -1]])))}": reason for own in lines}}


def _uncertainty_rows(job: Assignment, rows: Integers, flow: Measurement, loss: Measurement) -> Doubt | None:
    if len(rows) < 6 or len(rows) % 2:
        return None
    columns = np.abs([job.columns[index].values[rows] for index in flow.indices | loss.indices])
    if not np.all(columns[:, 1::2] < _LARGEST_UNCERTAINTY * columns[:, ::2]):
        return None
    spans = [rows[at : at + 1] for at in range(1, len(rows), 2)]
    answers = [
        Answer(_leaving_out(job, spans, "an uncertainty"), "They are uncertainties: leave out every second row"),
        Answer(_leaving_out(job, spans[:1], False), "All rows are readings", penalty=9.0),
    ]
    return Doubt("leave_out", "every second row is far smaller than the one above it. Are those readings?", answers)


def _parts(job: Assignment, rows: Integers, flow: Measurement, loss: Measurement) -> Doubt | None:
    """Rows beyond a gap may be another table: they have words over them, or do not continue the curve."""
    lines = job.table.first.lines
    parts = [part for part in np.split(rows, np.flatnonzero(np.diff(lines[rows]) > 1) + 1) if len(part) > 1]
    if len(parts) < 2:
        return None
    is_calibrated = any(own.spec.zero or own.spec.antilog or own.spec.exponent != 1 for own in job.bindings.values())
    has_one_curve = not job.has_several_series and not is_calibrated
    odd = [
        part
        for part in parts[1:]
        if _has_own_header(job, part[0], flow, loss)
        or (has_one_curve and _is_off_the_curve(job, flow, loss, parts[0], part))
    ]
    if not odd:
        return None
    spans = listing(f"{lines[part[0]]} to {lines[part[-1]]}" for part in odd)
    which = "lines" if job.table.upright else "the runs in columns"
    rest = [part for part in parts if not any(part is own for own in odd)]
    answers = [
        Answer(_leaving_out(job, odd, "no reading"), "No: leave them out"),
        Answer(_leaving_out(job, odd[:1], False), "Yes, of the same pipe", penalty=9.0),
        *_each_a_pipe(job, parts),
        Answer(_leaving_out(job, rest, "no reading"), "Only they are: leave out the others", penalty=11.0),
    ]
    return Doubt("leave_out", f"{which} {spans} differ from those before. Are they readings?", answers)


def _has_own_header(job: Assignment, row: int, flow: Measurement, loss: Measurement) -> bool:
    block = job.table.first
    above = (cells.texts(block.columns[index])[row - 1].as_py() for index in flow.indices | loss.indices)
    follows_a_gap = row > 1 and block.lines[row] - block.lines[max(row - 3, 0)] > min(row, 3)
    return follows_a_gap and all(map(is_word, above))


def _is_off_the_curve(
    job: Assignment, flows: Measurement, losses: Measurement, first: Integers, part: Integers
) -> bool:
    """Each row is judged from the row of the first part that is nearest to it in flow.

    Rows that run on into further columns are always suspect.
    """
    flow, loss, start = np.abs(flows.values), np.abs(losses.values), min(flows.indices)
    (left, right), (own_left, own_right) = _span(job, first, start), _span(job, part, start)
    if own_left < left or own_right > right:
        return True
    allowed = _OFF_THE_CURVE if (left, right) == (own_left, own_right) else _OFF_IN_FEWER_COLUMNS
    with np.errstate(all="ignore"):
        steps = np.log(flow[part, None] / flow[first])
        nearest = np.argmin(np.nan_to_num(np.abs(steps), nan=np.inf), axis=1)
        step, rise = steps[np.arange(len(part)), nearest], np.log(loss[part] / loss[first][nearest])
        low, high = np.sort(np.multiply.outer(_EXPONENTS, step), axis=0)
        beyond = np.maximum(low - rise, rise - high)
    return bool(np.mean(beyond > np.log(allowed)) >= 0.5)


def _span(job: Assignment, rows: Integers, start: int) -> tuple[int, int]:
    """The empty columns to either side of the one at ``start``."""
    empty = [-1, *(own.index for own in job.columns if not own.filled[rows].any()), len(job.columns)]
    return max(at for at in empty if at < start), min(at for at in empty if at > start)


def _each_a_pipe(job: Assignment, parts: list[Integers]) -> list[Answer]:
    if job.is_one_of_several or job.rig.pipes or job.table.borrowed or not job.table.upright:
        return []
    table, lines = job.table, job.table.first.lines
    left, right = table.letter(0), table.letter(len(table.headers) - 1)
    ranges = [f"{left}{lines[part[0]]}:{right}{lines[part[-1]]}" for part in parts]
    pipes = {cells: settings_for(table, job.rig, cells) for cells in ranges}
    return [Answer(as_pipes(pipes, job.rig), "Yes, and each part is a pipe of its own", penalty=10.0)]
