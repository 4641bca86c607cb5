"""How a file is understood, without running anything, and a rig to start from."""

import json
from dataclasses import dataclass, field, replace
from typing import Any

from fitting.errors import InputError
from fitting.ingestion.conversion import Conversion
from fitting.ingestion.formats.sources import Input, opened
from fitting.ingestion.meaning.assignment import assign
from fitting.ingestion.meaning.selection import ALL, Chosen, choose_tables, views
from fitting.ingestion.stage import check_setups
from fitting.rig.keys import KEYS, Rig
from fitting.storage.provenance import Source
from fitting.vocabulary import roles
from fitting.vocabulary.headers import parse_header
from fitting.vocabulary.units import DIMENSIONS

_EXAMPLES = {"diameter": "10 mm", "length": "1 m", "fluid": "water", "temperature": "20 degC"}
_OPTIONAL = {"rise": "0.5 m", "manometer": "mercury", "tare": True, "roughness": "0.05 mm", "entry_length": "0.6 m"}


@dataclass(frozen=True)
class Inspected:
    source: Source
    headers: list[str]
    chosen: Chosen
    first_rows: list[dict[str, Any]] = field(default_factory=list)
    problem: str = ""


def inspect(item: Input, rig: Rig) -> list[Inspected]:
    """Only the start of a long file is read."""
    found = []
    for pipe, view in views(rig).items():
        with opened(item, view) as sheets:
            everything = replace(view, sheet=view.sheet or (ALL,))
            found += [
                _inspect_table(item, chosen, rig) for chosen in choose_tables(sheets, everything, pipe, item.name)
            ]
    return found


def _inspect_table(item: Input, chosen: Chosen, rig: Rig) -> Inspected:
    table = chosen.table
    source = Source(item.name, place=chosen.place, constants=table.constants, notes=tuple(table.notes))
    first_rows: list[dict[str, Any]] = []
    try:
        job = assign(table, chosen.rig, source.title)
        conversion = Conversion(job, item.name, chosen.pipe)
        blocks = conversion.blocks()
        block = next(blocks, None)
        more = next(blocks, None) is not None
        notes = (*table.notes, *job.notes, *conversion.notes, *["The file goes on; this is its start."] * more)
        source = replace(
            source,
            rows=len(table.first.lines),
            readings=conversion.readings(),
            piezometers=job.piezometers,
            notes=notes,
        )
        first_rows = block.select(["source_row", *conversion.readings()])[:5].to_pylist() if block else []
        check_setups(rig, source, conversion.combinations)
    except InputError as error:
        return Inspected(source, table.headers, chosen, first_rows, str(error))
    return Inspected(source, table.headers, chosen, first_rows)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def starting_rig(found: list[Inspected], rig: Rig) -> str:
    """TOML with the settings so far. All that would be a guess is commented out."""
    first = found[0]
    known = {*first.source.readings, *first.source.constants}
    if known >= {"density"} and known & {"viscosity", "kinematic_viscosity"}:
        known |= {"fluid", "temperature"}
    if "reynolds" in known:
        known |= set(_EXAMPLES)
    lines = [f"# A rig for {_toml(first.source.file)}. Remove the # from each line that you fill in.", ""]
    lines += [f"{key} = {_toml(value)}" for key, value in rig.written.items() if KEYS[key].kind != "table"]
    for title, examples in (("Needed:", _EXAMPLES), ("If they apply:", _OPTIONAL)):
        wanted = [key for key in examples if key not in known and key not in rig.written]
        lines += [
            f"# {title}",
            *(f"# {f'{key} = {_toml(examples[key])}':28}# {KEYS[key].help}" for key in wanted),
            "",
        ] * bool(wanted)

    lines += ["[columns]  # only what the headers do not already say"]
    stated = rig.written.get("columns", {})
    lines += [f"{role} = {_toml(entry)}" for role, entry in stated.items()]
    for role, reading in first.source.readings.items():
        if role not in stated and "." not in role:
            columns = [int(name.split()[1]) if name not in first.headers else name for name in reading.columns]
            entry = {"column": columns[0] if len(columns) == 1 else columns} | (
                {"unit": reading.unit} if reading.unit and len(columns) == 1 else {}
            )
            lines.append(f"# {role} = {_toml(entry)}  # recognised")
    for index, header in enumerate(first.headers if not first.source.readings else ()):
        guess = parse_header(header)
        role = guess.role if guess.role in roles.ROLES else "ROLE"
        unit = (
            guess.unit.text
            if guess.unit
            else DIMENSIONS[roles.ROLES.get(role, "length")].usual[0] + "?"
            if role != "ROLE"
            else "?"
        )
        lines.append(f"# {role} = {_toml({'column': header or index + 1, 'unit': unit})}")

    for table, example in (("random", 'flow = "1 %"'), ("systematic", 'diameter = "0.05 mm"')):
        entries = [f"{name} = {_toml(size)}" for name, size in rig.written.get(table, {}).items()]
        lines += ["", f"[{table}]  # standard {KEYS[table].help}", *(entries or [f"# {example}"])]
    for table in ("fix", "bounds", "fluids", "pipes"):
        if table in rig.written:
            lines += [
                "",
                f"[{table}]",
                *(f"{_toml(name)} = {_toml(entry)}" for name, entry in rig.written[table].items()),
            ]
    for table_found in found if len(found) > 1 and not rig.pipes else ():
        table_of = table_found.chosen.table
        place = [f"# sheet = {_toml(table_of.sheet)}"] * bool(table_of.sheet) + [
            f"# range = {_toml(table_of.cells)}"
        ] * bool(table_of.cells)
        lines += ["", f"# [pipes.{_toml(table_found.chosen.pipe)}]", *place, '# diameter = "10 mm"']
    return "\n".join(lines) + "\n"
