"""The parts of a report that let a reader check it: the table of readings, and the worked example."""

import math
from collections.abc import Iterator
from typing import Any

from fitting.reporting.blocks import Block, Grid, Items, Text
from fitting.reporting.subject import Subject
from fitting.reporting.tables import MOST_ROWS
from fitting.storage.provenance import LISTED_IN_ALL, LISTED_OF_LONG, LISTED_WHOLE, Cells, Source, Step
from fitting.vocabulary.phrases import counted, number, rounded_to

_MOST_COLUMNS = 10
_OF_MANY_GROUPS = 10


def readings(subject: Subject) -> Iterator[Block]:
    provenance, listed = subject.shown.provenance, 0
    for index, rows in subject.shown.listed.groupby("source"):
        source = provenance.sources[index]
        cells = provenance.cells[index] if index < len(provenance.cells) else _in_si(subject, rows)
        rows = rows[: len(cells.rows) if source.rows <= LISTED_WHOLE else LISTED_OF_LONG]
        rows = rows[:_OF_MANY_GROUPS] if len(subject.results.groups) > MOST_ROWS else rows
        if listed + len(rows) > LISTED_IN_ALL:
            break
        listed += len(rows)
        if len(provenance.sources) > 1:
            yield Text(_title(source, rows, subject), "subheading")
        yield _table(subject, cells, rows.to_dict("records"))
        if len(rows) < source.rows:
            yield Text(f"The first {len(rows)} of {counted(source.rows, 'row')}.", "small")
        if len(cells.headers) > _MOST_COLUMNS:
            yield Text(f"{len(cells.headers)} columns were read; the first {_MOST_COLUMNS} are shown.", "small")
    total = sum(source.rows for source in provenance.sources)
    notes = ["The readings are shown as in the file, in its units."] * bool(provenance.cells)
    notes += ["± is one standard uncertainty."] * any(
        subject.has(f"u_{own.piece.column}") for own in subject.parts.values()
    )
    notes += [f"{listed:,} of {total:,} rows are listed; evaluated.parquet has them all."] * (listed < total)
    yield Text(" ".join(notes), "small")


def _title(source: Source, rows: Any, subject: Subject) -> str:
    """The pieces of a bench are read from one table, so its name does not tell them apart."""
    groups = rows["group"].unique()
    return f"{source.title}: {groups[0]}" if subject.has_pieces and len(groups) == 1 else source.title


def _in_si(subject: Subject, rows: Any) -> Cells:
    """For plateaus, and for stored rows whose cells were not kept."""
    units = {
        "flow": subject.unit("flow", "flow", "L/min"),
        "pressure_drop": subject.unit("pressure_drop", "pressure", "Pa"),
    }
    units = {role: unit for role, unit in units.items() if subject.has(role)}
    columns = [[number(value / unit.factor, 5) for value in rows[role]] for role, unit in units.items()]
    headers = tuple(f"{role.replace('_', ' ').capitalize()} ({unit.text})" for role, unit in units.items())
    return Cells(headers, tuple(zip(*columns, strict=True)) or ((),) * len(rows))


def _with_error(value: float, error: float | None, digits: int) -> str:
    if math.isnan(value):
        return "–"
    return f"{rounded_to(value, error)} ± {number(error, 2)}" if error and error > 0 else number(value, digits)


def _table(subject: Subject, cells: Cells, rows: list[dict[str, Any]]) -> Grid:
    is_in_title = subject.has_pieces and len({row["group"] for row in rows}) == 1
    grouped, has_velocity = not subject.single and not is_in_title, subject.has("velocity")
    grouped = grouped and not any(
        {row["group"] for row in rows} <= set(column) for column in zip(*cells.rows, strict=True)
    )
    header = ["Line", *["Group"] * grouped, *cells.headers[:_MOST_COLUMNS], *["V (m/s)"] * has_velocity]
    parts = [subject.part_of(row["group"]) for row in rows]
    header += ["Re", " or ".join(dict.fromkeys(part.quantity for part in parts))]
    header += ["Regime, flags" if any(part.piece.is_pipe for part in parts) else "Flags"]
    lines = []
    for row, part, written in zip(rows, parts, cells.rows, strict=False):
        value, error = (part.scale * (row[prefix + part.piece.column] or 0.0) for prefix in ("", "u_"))
        lines.append(
            [
                str(row["source_row"]),
                *[row["group"]] * grouped,
                *written[:_MOST_COLUMNS],
                *([number(row["velocity"], 4)] if has_velocity else []),
                _with_error(row["reynolds"], row["u_reynolds"], 4),
                _with_error(value, error, 4),
                status_of(row, subject),
            ]
        )
    return Grid(header, lines, tuple(range(len(header) - 1)), wide=True)


def status_of(row: dict[str, Any], subject: Subject) -> str:
    """Its regime and its flags."""
    limits = subject.results.inputs.rig_si
    words = [row["regime"]] if row["regime"] != "unknown" else []
    words += row["flags"].replace("_", " ").split(";")
    if row["reynolds"] < limits.get("re_min", 0.0) or row["reynolds"] > limits.get("re_max", math.inf):
        words.append("not fitted")
    return ", ".join(filter(None, words))


def worked_example(subject: Subject) -> Iterator[Block]:
    provenance = subject.shown.provenance
    for example in (provenance.example, *provenance.further_examples) if provenance.example else ():
        yield Text("Worked example" + f" of {example.symbol}" * bool(provenance.further_examples), "heading")
        yield Text(f"This is {example.place}, as the program itself reduced it, in SI units.")
        yield Items([(f"{step.name}.", _working(step)) for step in example.steps], "steps")
        if example.budget:
            header = ["This row's uncertainty", "Kind", "In Re", f"In {example.symbol}"]
            yield Grid(header, list(map(list, example.budget)), (2, 3))
            yield Text("Standard uncertainties. They combine as the root of the sum of their squares.", "small")


def _working(step: Step) -> str:
    chain = " = ".join(filter(None, (step.symbol, step.formula, step.numbers, step.result)))
    return f"{chain} — {step.remark}" if step.remark else chain
