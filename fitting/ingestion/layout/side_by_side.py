"""Telling which columns of a section form tables of their own, with a gap between them or touching."""

from itertools import pairwise

import numpy as np

from fitting.ingestion.formats import cells
from fitting.ingestion.formats.tables import Row, Table
from fitting.ingestion.layout.constants import statements
from fitting.ingestion.layout.header_rows import measures
from fitting.ingestion.layout.sections import Section
from fitting.vocabulary.headers import Header, fold, mentions, parse_header

Columns = tuple[int, ...]


def parts_of(table: Table, section: Section) -> list[Columns]:
    """The columns of each table, or nothing where all belong to one."""
    headers = list(map(parse_header, table.headers))
    parts = _by_repeats(table, headers, section) or _by_bores(headers, section)
    return parts if len(parts) > 1 and all(measures(headers[at] for at in part) == 2 for part in parts) else []


def between_gaps(rows: list[Row]) -> list[Columns]:
    """The runs of columns that empty ones keep apart."""
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    starts = [index for index in used if index - 1 not in used]
    return [tuple(range(start, stop)) for start, stop in pairwise([*starts, max(used, default=0) + 1])]


def _by_repeats(table: Table, headers: list[Header], section: Section) -> list[Columns]:
    """A new table starts where the first reading's role comes again, after both a flow and a loss."""
    readings = [index for index, header in enumerate(headers) if header.measures and header.role != "duration"]
    leads = readings[:1]
    by_text = bool(leads) and table.headers.count(table.headers[leads[0]]) > 1
    for index in readings:
        again = headers[index].role == headers[leads[0]].role and not _restates(table, headers, leads[0], index)
        again = again and (not by_text or table.headers[index] == table.headers[leads[0]])
        before, after = headers[leads[-1] : index], headers[index:]
        if again and measures(before) == measures(after) == 2 and _flows(before) & _flows(after):
            leads.append(index)
    if len(leads) < 2:
        return []
    titled = {
        index for row in section.titles[-4:] + section.header[:-1] for index, cell in enumerate(row.cells) if cell
    }
    starts = [0]
    for lead in leads[1:]:
        free = range(max(index for index in readings if index < lead) + 1, lead + 1)
        gaps = [
            index + 1 for index in free if not table.headers[index] and cells.blanks(table.first.columns[index]).all()
        ]
        repeats = [index for index in free if table.headers[index] in table.headers[: leads[0]]]
        starts.append((gaps[-1:] or repeats or [index for index in free if index in titled][-1:] or [lead])[0])
    shared = tuple(
        index for index in range(leads[0]) if headers[index].role and table.headers.count(table.headers[index]) == 1
    )
    spans = pairwise([*starts, len(headers)])
    return [(*(shared if start else ()), *range(start, stop)) for start, stop in spans]


def _flows(headers: list[Header]) -> set[str | None]:
    return {header.role for header in headers if header.measures in ("flow", "reynolds")}


def _restates(table: Table, headers: list[Header], first: int, second: int) -> bool:
    """Whether a column is another trial of an earlier one, their mean, or the same in another unit."""
    name = fold(headers[second].name)
    if headers[first].text != headers[second].text and (mentions(name, "replicate") or mentions(name, "mean")):
        return True
    if headers[first].unit == headers[second].unit and (
        headers[first].unit or headers[first].text == headers[second].text
    ):
        return False
    one, other = (cells.loose_numbers(table.first.columns[index][:200]) for index in (first, second))
    with np.errstate(all="ignore"):
        ratios = (one / other)[np.isfinite(one / other)]
    return len(ratios) > 1 and bool(np.median(np.abs(ratios / np.median(ratios) - 1)) < 0.02)


def _by_bores(headers: list[Header], section: Section) -> list[Columns]:
    """Several bores in one row of the titles or the header, each above its own columns. Those before are shared."""
    for row in reversed(section.titles[-4:] + section.header):
        starts = [
            index for index, cell in enumerate(row.cells) if any(item.key == "diameter" for item in statements([cell]))
        ]
        starts = starts or [item.column for item in statements(row.cells) if item.key == "diameter"]
        if len(starts) > 1 and starts[-1] < len(headers):
            return [(*range(starts[0]), *range(start, stop)) for start, stop in pairwise([*starts, len(headers)])]
    return []
