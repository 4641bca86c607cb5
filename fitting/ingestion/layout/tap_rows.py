"""Tables with a row for each tap, made into tables with a row for each run and a column for each tap."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fitting.ingestion.formats import cells
from fitting.ingestion.formats.tables import Block, Table
from fitting.physics.arrays import Array
from fitting.vocabulary.headers import fold, mentions, parse_header, unit_in
from fitting.vocabulary.units import find_unit

_FLOW_IN_HEADER = re.compile(
    r"(?i)(?:\b(?:Q|flow(?: rate)?|at|@) ?[=:]? ?)?(?<![\w.])(\d+(?:[.,]\d+)?) ?([^\s\d()\[\],;][^\s()\[\],;]*)"
)
_MOST_TAPS = 40


def with_taps_as_columns(table: Table) -> Table:
    """The table itself, unless it has a column of places along which a pressure falls."""
    if table.goes_on or len(table.first.lines) < 3:
        return table
    for index, text in enumerate(table.headers):
        unit = find_unit(unit_in(text), "length")
        if unit and mentions(fold(parse_header(text).name), "position"):
            places = cells.loose_numbers(table.first.columns[index])
            if np.isfinite(places).all() and 3 <= len(set(places)) <= _MOST_TAPS:
                found = _runs_down(table, index, places, unit.text) or _runs_across(table, places, unit.text)
                if found:
                    return found
    return table


def _falls(values: Array, places: Array) -> bool:
    known = np.isfinite(values)
    return bool(known.sum() > 1 and values[known] @ (places[known] - places[known].mean()) < 0)


def _runs_down(table: Table, index: int, places: Array, unit: str) -> Table | None:
    """Each run is a set of rows, one for each tap. Its other cells are those of its first row."""
    headers, block = list(map(parse_header, table.headers)), table.first
    losses = [at for at, header in enumerate(headers) if header.measures == "loss" and at != index]
    flows = [at for at, header in enumerate(headers) if header.measures == "flow"]
    if len(losses) != 1 or not flows:
        return None
    distinct, tap = np.unique(places, return_inverse=True)
    forward = np.median(np.diff(tap)) > 0
    run = np.append(0, np.cumsum(np.diff(tap) <= 0 if forward else np.diff(tap) >= 0))
    starts = np.flatnonzero(np.diff(run, prepend=-1))
    flow, loss = (cells.loose_numbers(block.columns[at]) for at in (flows[0], losses[0]))
    if np.any(np.abs(flow / flow[starts][run] - 1) > 0.05) or not _falls(loss - loss[starts][run], places):
        return None
    where = np.full((len(distinct), len(starts)), -1)
    where[tap, run] = np.arange(len(run))
    kept = [
        at for at in range(len(headers)) if at not in (index, losses[0]) and not mentions(fold(headers[at].name), "tap")
    ]
    taps = [block.columns[losses[0]].take(pa.array(rows, mask=rows < 0)) for rows in where]
    note = f"Each run has a row for each of {len(distinct)} taps. A run is numbered by its first line."
    return replace(
        table,
        upright=False,
        headers=[
            *(table.headers[at] for at in kept),
            *(f"{table.headers[losses[0]]} at {place:g} {unit}" for place in distinct),
        ],
        first=Block(block.lines[starts], [*(block.columns[at].take(starts) for at in kept), *taps]),
        positions=(),
        lines_of_columns=(),
        percent=frozenset(),
        notes=[*table.notes, note],
    )


def _runs_across(table: Table, places: Array, unit: str) -> Table | None:
    """Each run is a column, with its flow in the header."""
    runs, names = {}, set()
    for at, text in enumerate(table.headers):
        stated = [match for match in _FLOW_IN_HEADER.finditer(text) if find_unit(match[2], "flow", "mass_flow")]
        if stated and _falls(cells.loose_numbers(table.first.columns[at]), places):
            runs[at] = stated[0]
            names.add(" ".join(re.sub(r"\(\s*\)|[,;@]", " ", text.replace(stated[0].group(), " ")).split()))
    if not runs or len({match[2] for match in runs.values()}) > 1 or len(set(places)) < len(places):
        return None
    name = max(names, key=len)
    name = (
        name
        if parse_header(name).measures == "loss"
        else f"{'h' if find_unit(unit_in(name), 'length') else 'P'} {name}"
    )
    columns = [cells.texts(table.first.columns[at]).to_pylist() for at in runs]
    flows = pa.array([match[1] for match in runs.values()])
    return replace(
        table,
        upright=False,
        headers=[f"Flow [{next(iter(runs.values()))[2]}]", *(f"{name} at {place:g} {unit}" for place in places)],
        first=Block(np.array([table.position(at) for at in runs]), [flows, *map(pa.array, zip(*columns, strict=True))]),
        positions=(),
        lines_of_columns=(),
        percent=frozenset(),
        notes=[
            *table.notes,
            "The runs are columns and the taps are rows. Each run's source_row is its column's number.",
        ],
    )
