"""Cutting rows into sections that lie one under another, each with its titles, its header and its body."""

from collections.abc import Collection
from dataclasses import dataclass, field

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.tables import Row
from fitting.ingestion.layout.body import is_comment
from fitting.ingestion.layout.constants import statements
from fitting.ingestion.layout.header_rows import (
    filled,
    find_header,
    is_blank,
    is_data,
    join,
    measures,
    recognised,
    words_over_numbers,
)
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
    for at, row in enumerate(rows):
        if not is_data(row) or _is_header_with_numbers(row, rows[at + 1 : at + 4], sections, gap, named):
            gap.append(row)
            continue
        has_labels_under = bool(sections) and _has_labels_under(sections[-1], gap)
        if has_labels_under:
            _take_labels(sections, gap.pop(0))
        if has_labels_under or not sections:
            sections.append(_section_after(gap, row, named))
        elif gap:
            _go_on_or_start_anew(sections, gap, row, named, pipes)
        sections[-1].body.append(row)
        gap = []
    if sections:
        if _has_labels_under(sections[-1], gap, ends_sheet=True):
            _take_labels(sections, gap.pop(0))
        sections[-1].body += gap
        return sections
    header, _ = find_header(gap[:8], Row(0, []), named)
    return [Section([], header, [row for row in gap if row.line > header[-1].line])] if header else []


def _is_header_with_numbers(
    row: Row, below: list[Row], sections: list[Section], gap: list[Row], named: Collection[str]
) -> bool:
    """Under a table, words over numbers must name quantities, since they may be a gauge's 'overload'.

    A reading is still one where another table's header stands beside it.
    """
    names = words_over_numbers(row, below)
    if len(names) < 2 or (sections and recognised(names, named)[0] < 2):
        return False
    header = find_header(gap, row, named)[0] if gap else sections[-1].header if sections else []
    return (
        not header
        or sum(bool(name) and is_numeric(cell) for name, cell in zip(join(header), row.cells, strict=False)) < 2
    )


def _has_labels_under(section: Section, gap: list[Row], ends_sheet: bool = False) -> bool:
    """Words that touch headless numbers from below, and nothing else, are their header."""
    if not gap or len(words_over_numbers(gap[0], section.body[-1:])) < 2:
        return False
    start = _start_of_headless_rows(section)
    is_headless = not section.header or (start > 0 and not _heads_the_same(section.header[-1], gap[0]))
    return is_headless and len(section.body) - start >= 3 and (ends_sheet or any(map(is_blank, gap)))


def _start_of_headless_rows(section: Section) -> int:
    """Under a header, they can only be those after the last empty line."""
    return max((at + 1 for at, row in enumerate(section.body) if is_blank(row)), default=0) if section.header else 0


def _take_labels(sections: list[Section], labels: Row) -> None:
    if start := _start_of_headless_rows(last := sections[-1]):
        sections.append(Section([], [], last.body[start:]))
        del last.body[start:]
    sections[-1].header = [labels]


def _heads_the_same(header: Row, labels: Row) -> bool:
    """Under a header that names readings in the same columns, further words begin the next table."""
    columns = [[at for at, cell in enumerate(row.cells) if cell] for row in (header, labels)]
    return recognised(labels.cells, ())[0] < 2 or (
        columns[0] == columns[1] and measures(map(parse_header, header.cells)) == 2
    )


def _section_after(gap: list[Row], data: Row, named: Collection[str], above: Section | None = None) -> Section:
    """The titles and the header among the rows before some data. Under another table, unknown words are no header."""
    header, known = find_header(gap, data, named)
    if above and known < 2 and not _repeats(header, above) and not _is_another_table(header, gap, data, above):
        header = []
    titles = [row for row in gap if not header or row.line < header[0].line]
    below = [row for row in gap if header and row.line > header[-1].line]
    headings = [row for row in below if _is_heading(row)]
    if above and len(above.header) > 1 and len(header) == 1 and all(map(readings, filled(header[0]))):
        header = above.header[:-1] + header  # new units under the old names
    return Section(titles + headings, header, [row for row in below if row not in headings])


def _is_another_table(header: list[Row], gap: list[Row], data: Row, above: Section) -> bool:
    """Beyond an empty line, words head just the row's numbers, and those lack the flow or the loss of ``above``."""
    if not header or not above.header or not any(map(is_blank, gap)) or len(words_over_numbers(header[-1], [data])) < 2:
        return False
    names = [parse_header(text) for text in join(above.header)]
    over_the_row = [name for name, cell in zip(names, data.cells, strict=False) if cell]
    return len(filled(header[-1])) == len(filled(data)) and measures(over_the_row) < measures(names) == 2


def _go_on_or_start_anew(
    sections: list[Section], gap: list[Row], data: Row, named: Collection[str], pipes: Collection[str]
) -> None:
    above = sections[-1]
    new = _section_after(gap, data, named, above)
    if not _starts_anew(above, new.titles, new.header, pipes):
        above.body += gap
        return
    cut = max((index + 1 for index, row in enumerate(new.titles) if _belongs_above(row)), default=0)
    above.body += new.titles[:cut]
    header = new.header or above.header
    sections.append(Section(new.titles[cut:], header, new.body, shares_header=header[:1] == above.header[:1]))


def _is_heading(row: Row) -> bool:
    return len(filled(row)) == 1 and not _belongs_above(row) and not is_blank(row) and not is_comment(row)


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
