"""A document's blocks as lines of text."""

from collections.abc import Iterable, Sequence

from fitting.reporting.blocks import Block, Equation, Grid, Heading, Items, Text
from fitting.vocabulary.phrases import aligned

_INDENTS = {"byline": "", "doubt": "", "code": "    "}


def as_lines(blocks: Iterable[Block], width: int = 80) -> list[str]:
    """Return the lines, unwrapped. Only the tables depend on the width."""
    lines: list[str] = []
    previous = None
    for block in blocks:
        follows_a_table = isinstance(previous, Grid) and isinstance(block, Grid)
        if lines and (isinstance(block, Heading) or follows_a_table):
            lines.append("")
        run_in = previous.text if isinstance(previous, Heading) and previous.run_in else ""
        lines += _lines_of(block, run_in, width)
        previous = block
    return lines


def _lines_of(block: Block, run_in: str, width: int) -> list[str]:
    if isinstance(block, Heading):
        return [] if block.run_in else [block.text]
    if isinstance(block, Text | Equation):
        return [f"{run_in}: {block.text}" if run_in else _INDENTS.get(block.kind, "  ") + block.text]
    if isinstance(block, Items):
        return [f"  {item.lead} {item.text}" if item.lead else f"  {item.text}" for item in block.items]
    if isinstance(block, Grid):
        return _table(block, run_in, width)
    return []


def _table(grid: Grid, run_in: str, width: int) -> list[str]:
    first, *others = (column.title for column in grid.columns)
    header = [run_in or first, *others]
    lines = aligned([header, *grid.rows])
    if max(map(len, lines)) >= width:
        lines = aligned([header, *(line for row in grid.rows for line in _errors_below(row, grid))])
    return [*lines, f"  {grid.key}"] if grid.key else lines


def _errors_below(row: Sequence[str], grid: Grid) -> list[Sequence[str]]:
    """Make a row narrower, by putting each standard error under its value."""
    values, errors = [], []
    for cell, column in zip(row, grid.columns, strict=True):
        value, _, error = cell.partition(" ± ") if column.numeric else (cell, "", "")
        values.append(value)
        errors.append(error)
    return [values, ["  ±", *errors[1:]]] if any(errors) else [row]
