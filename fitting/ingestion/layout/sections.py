"""Cutting rows into sections that lie one under another, each with its titles, its header and its body."""

from collections.abc import Collection
from dataclasses import dataclass, field

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.tables import Row
from fitting.ingestion.layout.body import is_comment
from fitting.ingestion.layout.constants import statements
from fitting.ingestion.layout.header_rows import filled, find_header, is_blank, is_data, join
from fitting.vocabulary.headers import is_one_of, parse_header
from fitting.vocabulary.units import readings


@dataclass
class Section:
    titles: list[Row]
    header: list[Row]
    body: list[Row] = field(default_factory=list)
    shares_header: bool = False


def sections_of(rows: list[Row], named: Collection[str], pipes: Collection[str]) -> list[Section]:
    """Cut the rows wherever a new header, a new constant or a pipe's name comes before more data."""
    sections: list[Section] = []
    gap: list[Row] = []
    for row in rows:
        if not is_data(row):
            gap.append(row)
            continue
        if gap or not sections:
            header, known = find_header(gap, row, named)
            if sections and known < 2 and not _repeats(header, sections[-1]):
                header = []
            titles = [item for item in gap if not header or item.line < header[0].line]
            below = [item for item in gap if header and item.line > header[-1].line]
            headings = [
                item
                for item in below
                if len(filled(item)) == 1 and not _belongs_above(item) and not is_blank(item) and not is_comment(item)
            ]
            titles, below = titles + headings, [item for item in below if item not in headings]
            if sections and len(sections[-1].header) > 1 and len(header) == 1 and all(map(readings, filled(header[0]))):
                header = sections[-1].header[:-1] + header  # new units under the old names
            if not sections:
                sections.append(Section(titles, header, below))
            elif _starts_anew(sections[-1], titles, header, pipes):
                cut = max((index + 1 for index, item in enumerate(titles) if _belongs_above(item)), default=0)
                sections[-1].body += titles[:cut]
                header = header or sections[-1].header
                sections.append(Section(titles[cut:], header, below, header[:1] == sections[-1].header[:1]))
            else:
                sections[-1].body += gap
        sections[-1].body.append(row)
        gap = []
    if sections:
        sections[-1].body += gap
        return sections
    header, _ = find_header(gap[:8], Row(0, []), named)
    return [Section([], header, [row for row in gap if row.line > header[-1].line])] if header else []


def _repeats(header: list[Row], earlier: Section) -> bool:
    return bool(header and earlier.header) and filled(header[-1]) == filled(earlier.header[-1])


def _belongs_above(row: Row) -> bool:
    cells = filled(row)
    return bool(cells) and (is_numeric(cells[0]) or is_one_of(cells[0], "summary")) and not _states_something(row)


def _states_something(row: Row) -> bool:
    return any(item.has_unit or item.key == "diameter" for item in statements(row.cells))


def _starts_anew(current: Section, titles: list[Row], header: list[Row], pipes: Collection[str]) -> bool:
    titled = [row for row in titles if not is_blank(row) and not _belongs_above(row)]
    if any(_states_something(row) or " ".join(filled(row)) in pipes for row in titled):
        return True
    if not header:
        headed = bool(current.header and current.titles) and current.titles[-1].line > current.header[-1].line
        names = [filled(row)[0] for row in titled if len(filled(row)) == 1 and not is_comment(row)]
        return any(headed or parse_header(name.split()[0]).role == "pipe" for name in names)
    same = bool(current.header) and join(header) == join(current.header)
    return not same or any(not is_comment(row) for row in titled)
