"""pipefit inspect."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from fitting.cli.console import aligned, say
from fitting.cli.rig_flags import rig_keys
from fitting.errors import InputError
from fitting.ingestion import inspection
from fitting.ingestion.formats.sources import gather
from fitting.ingestion.property_file import read_properties
from fitting.reporting.summary import source_lines
from fitting.rig.loading import load_rig
from fitting.storage import schema
from fitting.storage.output import write_file
from fitting.storage.paths import user_path
from fitting.vocabulary.phrases import counted, listing, plain, quoted


def inspect(arguments: Namespace) -> None:
    rig = load_rig(arguments.rig, rig_keys(arguments), read_properties)
    inputs, _ = gather(arguments.file)
    if len(inputs) > 1:
        raise InputError(f"{arguments.file} holds {len(inputs)} files. Inspect one at a time.")
    found = inspection.inspect(inputs[0], rig)
    for table in found:
        say([*_lines(table), ""])
    if len(found) > 1 and not rig.sheet and not rig.pipes:
        say(
            f"There are {len(found)} tables. Choose with --sheet or --range, or describe each under [pipes] in the rig."
        )
    target = user_path(arguments.out or f"{Path(inputs[0].name).stem.replace(' ', '-')}.rig.toml")
    if target.exists():
        say(f"{target} exists and is kept. Name another with --out to get a starting rig.")
    else:
        write_file(target, inspection.starting_rig(found, rig))
        say(f"Wrote a starting rig, {target}. Fill it in, then pass it to `pipefit run` with --rig.")


def _lines(table: inspection.Inspected) -> Iterator[str]:
    source = table.source
    yield f"{source.title}: {counted(len(table.chosen.table.first.lines), 'row')}"
    yield from source_lines(source)
    used = {column for reading in source.readings.values() for column in reading.columns}
    if others := [quoted(header) for header in table.headers if header and header not in used]:
        yield f"  {'Carried along' if used else 'Headers'}: {listing(others)}."
    for role, value in source.constants.items():
        yield f"  The file states {role} = {value if role == 'fluid' else f'{plain(value, 6)} {schema.UNITS[role]}'}."
    if table.first_rows:
        names = list(table.first_rows[0])
        header = [f"{name} [{schema.UNITS[name]}]" if name in schema.UNITS else name for name in names]
        rows = (
            [plain(cell, 6) if isinstance(cell, float) else cell for cell in row.values()] for row in table.first_rows
        )
        yield from ("The first rows, in SI:", *aligned([header, *rows]))
    yield f"Still to settle: {table.problem}" if table.problem else "Nothing more is needed to run it."
