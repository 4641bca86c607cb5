"""The sections that let a reader check the results: the tables of rows, and the worked example."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from fitting.reporting.blocks import Block, Grid, GridColumn, Heading, Item, Items, Text, columns_of
from fitting.reporting.group_tables import MOST_ROWS
from fitting.reporting.subject import Subject
from fitting.storage.provenance import LISTED_IN_ALL, LISTED_OF_LONG, LISTED_WHOLE, Cells, Source, Step
from fitting.vocabulary.flags import LEFT_OUT
from fitting.vocabulary.phrases import counted, number, rounded_to

_Rows: TypeAlias = list[dict[str, Any]]
_MOST_COLUMNS = 10
_OF_MANY_GROUPS = 10


def readings(subject: Subject) -> Iterator[Block]:
    """List the first rows of each table as they were written, each with its results."""
    provenance, listed = subject.shown.provenance, 0
    yield Heading("Readings")
    for index, frame in subject.shown.listed.groupby("source"):
        source = provenance.sources[index]
        cells = provenance.cells[index] if index < len(provenance.cells) else _in_si(subject, frame)
        most = len(cells.rows) if source.rows <= LISTED_WHOLE else LISTED_OF_LONG
        if len(subject.results.groups) > MOST_ROWS:
            most = min(most, _OF_MANY_GROUPS)
        rows = frame[: min(most, len(cells.rows))].to_dict("records")
        if listed + len(rows) > LISTED_IN_ALL:
            break
        listed += len(rows)
        yield from _table_of_source(subject, source, cells, rows)
    notes, total = [], sum(source.rows for source in provenance.sources)
    if provenance.cells:
        notes.append("The readings are shown as in the file, in its units.")
    if any(subject.has(f"u_{part.coefficient.column}") for part in subject.parts.values()):
        notes.append("± is one standard uncertainty.")
    if listed < total:
        notes.append(f"{listed:,} of {total:,} rows are listed; evaluated.parquet has them all.")
    yield Text(" ".join(notes), "small")


def _table_of_source(subject: Subject, source: Source, cells: Cells, rows: _Rows) -> Iterator[Block]:
    groups = [row["group"] for row in rows]
    is_one_piece = subject.has_pieces and len(set(groups)) == 1  # the pieces of a bench are read from one table
    if len(subject.shown.provenance.sources) > 1:
        yield Heading(f"{source.title}: {groups[0]}" if is_one_piece else source.title, "subheading")
    written = columns_of(cells.headers, cells.rows[: len(rows)], range(len(cells.headers)))
    is_group_written = any(set(groups) <= set(column.cells) for column in written)
    columns = [GridColumn("Line", [str(row["source_row"]) for row in rows], numeric=True)]
    if not (subject.single or is_one_piece or is_group_written):
        columns.append(GridColumn("Group", groups, numeric=True))
    columns += written[:_MOST_COLUMNS] + _result_columns(subject, rows, _with_error)
    has_regimes = any(subject.coefficient_of(group).has_regimes for group in groups)
    columns.append(GridColumn("Regime, flags" if has_regimes else "Flags", [_status(row, subject) for row in rows]))
    key = []
    if len(rows) < source.rows:
        key.append(f"The first {len(rows)} of {counted(source.rows, 'row')}.")
    if len(written) > _MOST_COLUMNS:
        key.append(f"{len(written)} columns were read; the first {_MOST_COLUMNS} are shown.")
    yield Grid(columns, " ".join(key), wide=True)


def results_for_copying(subject: Subject) -> Grid:
    """Return the page's table: the results of the listed rows, in plain numbers that a spreadsheet takes."""
    rows, columns = subject.shown.listed_rows, []
    for title, name in {"File": "source_file", "Group": "group", "Pipe": "pipe"}.items():
        labels = [str(row.get(name)) for row in rows]
        if len(set(labels)) > 1:
            columns.append(GridColumn(title, labels))
    columns.append(GridColumn("Line", [str(row["source_row"]) for row in rows], numeric=True))
    columns += _result_columns(subject, rows, lambda value, error: f"{value:.6g}" if math.isfinite(value) else "")
    return Grid([*columns, GridColumn("Status", [_status(row, subject) or "used" for row in rows])])


def _result_columns(subject: Subject, rows: _Rows, spell: Callable[[float, float], str]) -> list[GridColumn]:
    """Return the columns of V, Re and the coefficient. ``spell`` writes a value, given its uncertainty."""
    symbols, values = [], []
    for row in rows:
        coefficient = subject.coefficient_of(row["group"])
        value, error = row[coefficient.column] or 0.0, row[f"u_{coefficient.column}"] or 0.0
        symbols.append(coefficient.symbol)
        values.append(spell(coefficient.scale * value, coefficient.scale * error))
    columns = [
        GridColumn("Re", [spell(row["reynolds"], row["u_reynolds"] or 0.0) for row in rows], numeric=True),
        GridColumn(" or ".join(dict.fromkeys(symbols)), values, numeric=True),
    ]
    if subject.has("velocity"):
        columns.insert(0, GridColumn("V (m/s)", [spell(row["velocity"], 0.0) for row in rows], numeric=True))
    return columns


def _with_error(value: float, error: float) -> str:
    if error > 0 and not math.isnan(value):
        return f"{rounded_to(value, error)} ± {number(error, 2)}"
    return number(value, 4)


def _in_si(subject: Subject, frame: Any) -> Cells:
    """Make cells from the evaluated columns, for plateaus and for stored rows whose cells were not kept."""
    units = {
        "flow": subject.unit("flow", "flow", "L/min"),
        "pressure_drop": subject.unit("pressure_drop", "pressure", "Pa"),
    }
    units = {role: unit for role, unit in units.items() if subject.has(role)}
    columns = [[number(value / unit.factor, 5) for value in frame[role]] for role, unit in units.items()]
    headers = tuple(f"{role.replace('_', ' ').capitalize()} ({unit.text})" for role, unit in units.items())
    return Cells(headers, tuple(zip(*columns, strict=True)) or ((),) * len(frame))


def _status(row: dict[str, Any], subject: Subject) -> str:
    """Give a row's regime and its flags."""
    limits = subject.results.inputs.rig_si
    words = [row["regime"]] if row["regime"] != "unknown" else []
    words += row["flags"].replace("_", " ").split(";")
    if row["reynolds"] < limits.get("re_min", 0.0) or row["reynolds"] > limits.get("re_max", math.inf):
        words.append("not fitted")
    return ", ".join(filter(None, words))


def lines_left_out(subject: Subject) -> Iterator[Block]:
    """List the rows that were left out, unless the table of readings shows them all at a glance."""
    groups, shown = subject.results.groups, subject.shown
    if sum(source.rows for source in subject.results.inputs.sources) <= LISTED_OF_LONG:
        return
    rows = [row for frame in (shown.left_out, shown.unusable) for row in frame[:MOST_ROWS].to_dict("records")]
    columns = [
        GridColumn("File", [row["source_file"] for row in rows]),
        GridColumn("Line", [str(row["source_row"]) for row in rows], numeric=True),
        GridColumn("Re", [number(row["reynolds"]) for row in rows], numeric=True),
        GridColumn("Ratio to the curve", [number(row["outlier_ratio"]) for row in rows], numeric=True),
        GridColumn("Why", [row["flags"].replace("_", " ").replace(";", ", ") for row in rows]),
    ]
    if rows:
        yield Grid(columns)
    unusable = sum(group.rows["total"] - group.rows["usable"] for group in groups)
    not_fitted = sum(group.flags.get(flag, 0) for group in groups for flag in LEFT_OUT)
    if len(rows) < unusable + not_fitted:
        yield Text(f"{len(rows)} are listed. The flags column of evaluated.parquet marks them all.", "small")


def worked_example(subject: Subject) -> Iterator[Block]:
    provenance = subject.shown.provenance
    if not provenance.example:
        return
    for example in (provenance.example, *provenance.further_examples):
        yield Heading(f"Worked example of {example.symbol}" if provenance.further_examples else "Worked example")
        yield Text(f"This is {example.place}, as the program itself reduced it, in SI units.")
        yield Items([Item(_working(step), f"{step.name}.") for step in example.steps], "steps")
        if example.budget:
            header = ["This row's uncertainty", "Kind", "In Re", f"In {example.symbol}"]
            key = "Standard uncertainties. They combine as the root of the sum of their squares."
            yield Grid(columns_of(header, example.budget, (2, 3)), key)


def _working(step: Step) -> str:
    chain = " = ".join(filter(None, (step.symbol, step.formula, step.numbers, step.result)))
    return f"{chain} — {step.remark}" if step.remark else chain
