"""pipefit inspect."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from fitting import pipeline
from fitting.cli.console import say
from fitting.cli.remedies import as_flags
from fitting.cli.rig_flags import rig_keys
from fitting.cli.starting_rig import starting_rig
from fitting.errors import InputError
from fitting.ingestion.formats.sources import gather
from fitting.ingestion.inspection import InspectedColumn, InspectedTable
from fitting.reporting.inputs import column_lines
from fitting.rig.remedies import question_lines
from fitting.storage import schema
from fitting.storage.output import write_file
from fitting.storage.paths import user_path
from fitting.storage.provenance import Source
from fitting.storage.records import to_json
from fitting.vocabulary.phrases import aligned, counted, listing, plain, quoted


def inspect(arguments: Namespace) -> None:
    rig = pipeline.settings(arguments.rig, rig_keys(arguments))
    inputs, _ = gather(arguments.file)
    if len(inputs) > 1:
        raise InputError(f"{arguments.file} holds {len(inputs)} files. Inspect one at a time.")
    found = pipeline.inspect(inputs[0], rig)
    if arguments.json:
        sys.stdout.write(to_json(found))
    else:
        for table in found.tables:
            say([*_lines(table), ""])
        if found.not_read:
            say([found.not_read, ""])
        open_points = [
            *found.problems,
            *(line for item in found.questions for line in question_lines(item, as_flags, 8)),
        ]
        say(["Still to settle:", *open_points, ""] if open_points else "Nothing more is needed to run it.")
    if arguments.json and not arguments.out:
        return
    target = user_path(arguments.out or f"{Path(inputs[0].name).stem.replace(' ', '-')}.rig.toml")
    stream = sys.stderr if arguments.json else sys.stdout
    if target.exists():
        say(f"{target} exists and is kept. Name another with --out to get a starting rig.", stream)
    else:
        write_file(target, starting_rig(found, rig))
        say(f"Wrote a starting rig, {target}. Fill it in, then pass it to `pipefit run` with --rig.", stream)


def _lines(table: InspectedTable) -> Iterator[str]:
    yield f"{table.title}: {counted(table.rows, 'row')}"
    yield from (f"  {line}" for line in (*column_lines(Source("", readings=table.readings)), *table.notes))
    yield from (f"  {_about(column)}" for column in table.columns if not column.role)
    for role, value in table.constants.items():
        shown = value if role == "fluid" else f"{plain(value, 6)} {schema.UNITS.get(role, schema.UNITS['density'])}"
        yield f"  The file states {role} = {shown}."
    if table.first_rows:
        header = [f"{name} [{schema.UNITS[name]}]" if name in schema.UNITS else name for name in table.first_rows[0]]
        rows = (
            [plain(cell, 6) if isinstance(cell, float) else cell for cell in row.values()] for row in table.first_rows
        )
        yield from ("The first rows, in SI:", *aligned([header, *rows]))


def _about(column: InspectedColumn) -> str:
    name = f"Column {column.position}" + (f", {quoted(column.header)}," if column.header else "")
    remarks = [column.derived] if column.derived else []
    if column.candidates:
        best = [item.role for item in column.candidates if item.why == column.candidates[0].why]
        remarks.append(f"could be {listing(best, 'or', most=4)} ({column.candidates[0].why})")
    return f"{name} is not read" + (f". It {listing(remarks)}." if remarks else ".")
