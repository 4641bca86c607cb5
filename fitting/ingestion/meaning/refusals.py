"""Messages for a table whose columns cannot be understood. Each says what to add."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NoReturn

import numpy as np

from fitting.errors import InputError
from fitting.ingestion.formats import cells
from fitting.ingestion.formats.tables import Table
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.physics.friction import colebrook
from fitting.rig.values import UNCERTAIN
from fitting.vocabulary.headers import Header, parse_header
from fitting.vocabulary.phrases import listing, number, quoted
from fitting.vocabulary.units import DIMENSIONS, read_unit
from fitting.vocabulary.ways import FLOW_WAYS, LOSS_WAYS, Way

FLOW_ROLES = {role for way in FLOW_WAYS for role in way.roles}
LOSS_ROLES = {role for way in LOSS_WAYS for role in way.roles} | {"pressure", "head", "height", "tap"}
LOSS_ROLES |= {"piezometer", "piezometer_in", "piezometer_out"}
_MEANT = {"pressure": "pressure_drop", "head": "head_loss"}


def no_unit(where: str, columns: Mapping[str, str]) -> NoReturn:
    """``columns`` has the header of each role that lacks a unit."""
    examples = {role: DIMENSIONS[UNCERTAIN[role]].usual[0] for role in columns}
    flags = " ".join(f'--unit {role}="{unit}"' for role, unit in examples.items())
    role, header = next(iter(columns.items()))
    raise InputError(
        f"{where}: no unit is given for {listing(map(quoted, columns.values()))}. Add {flags} with your own units, "
        f"or write them in the header, like '{header} [{examples[role]}]'."
    )


def several_candidates(where: str, role: str, labels: Mapping[int, str]) -> NoReturn:
    first = next(iter(labels.values()))
    choice = quoted(first) if list(labels.values()).count(first) == 1 else min(labels) + 1
    positions = ", ".join(str(index + 1) for index in labels)
    raise InputError(
        f"{where}: {listing(map(quoted, labels.values()))} (columns {positions}) could each be the {role}. "
        f"Choose one with --column {role}={choice}. If they are repeated readings, write "
        f"{role} = {{ column = [{positions}] }} under [columns] in the rig; if they are different pipes, "
        "give each a [pipes.NAME] table with its own range or columns."
    )


def several_taps(where: str, way: Way, labels: list[str]) -> NoReturn:
    raise InputError(
        f"{where}: {listing(map(quoted, labels))} are more than two taps. "
        f"Name the pair with --column {way.lead}={quoted(labels[0])} --column {way.roles[1]}={quoted(labels[-1])}."
    )


def no_readings(
    where: str, table: Table, headers: list[Header], has_flow: bool, has_loss: bool, used: Collection[int]
) -> NoReturn:
    """Say why no flow or no loss was found, as exactly as the headers allow."""
    headers = [_by_name(header) for header in headers]
    found = {header.role: index for index, header in enumerate(headers)}
    wanted = (set() if has_flow else FLOW_ROLES) | (set() if has_loss else LOSS_ROLES)
    named = [(index, header) for index, header in enumerate(headers) if header.role in wanted and index not in used]
    if "reynolds" in found and "friction" in found and len(named) < 2:
        _unnamed_convention(where, table, found["reynolds"], found["friction"])

    lacking: dict[str, str] = {}
    for index, header in named:
        role, place = _MEANT.get(str(header.role), str(header.role)), f"{where}, column {quoted(header.text)}"
        if role not in UNCERTAIN or (role == "duration" and not found.keys() & {"volume", "mass"}):
            continue
        if cells.blanks(table.first.columns[index]).all():
            raise InputError(
                f"{place}: it has no readings. If it holds formulas, open the workbook in a spreadsheet program and "
                "save it, so that their values are stored."
            )
        if header.unit is None and header.unit_text:
            try:
                read_unit(header.unit_text, UNCERTAIN[role], place)
            except InputError as error:
                raise InputError(
                    f"{error} Correct the header, or override it with --unit {role}=…. For an instrument's raw signal, "
                    f'write {role} = {{ column = {index + 1}, zero = …, scale = "…" }} under [columns].'
                ) from None
        if header.unit is None:
            lacking.setdefault(role, header.text)
    if lacking:
        no_unit(where, lacking)

    missing = {}
    if not has_flow:
        missing["flow"] = "flow (or mass_flow, velocity, or volume or mass with duration)"
    if not has_loss:
        missing["pressure_drop"] = "pressure_drop (or head_loss, two pressures or heads, a gradient or wall_shear)"
    seen = (
        f"Its headers are {listing(map(quoted, filter(None, table.headers)))}"
        if any(table.headers)
        else "It has no header"
    )
    flags = " ".join(f"--column {role}=… --unit {role}=…" for role in missing)
    if "duration" in found and not has_flow:
        flags += (
            f". If each time is for a fixed volume, write flow = {{ column = {found['duration'] + 1}, exponent = -1, "
            'scale = "5 L/s" } under [columns], with your volume. A gross weight or a running total needs converting'
        )
    elif not has_flow and not has_loss:
        flags += ". For a table of Re and f, name reynolds with f_darcy or f_fanning"
    raise InputError(
        f"{where}: no column was recognised as {listing(missing.values(), 'or as')}. {seen}. "
        f"Name each by header or by position: {flags}. `pipefit inspect` shows how the file is read."
    )


def _by_name(header: Header) -> Header:
    """'Q [kPa]' passes for a pressure by its unit. When no flow is found, the symbol is the better guide."""
    named = parse_header(header.name) if header.by_unit_only else header
    return replace(named, text=header.text, unit_text=header.unit_text) if named.role else header


def _unnamed_convention(where: str, table: Table, reynolds_column: int, friction_column: int) -> NoReturn:
    reynolds, given = (cells.numbers(table.first.columns[index]).values for index in (reynolds_column, friction_column))
    usable = (reynolds > 1e-3) & (reynolds < 1e12) & (given > 0)
    reynolds, given = reynolds[usable], given[usable]
    hint = "The numbers do not show which"
    if len(given):
        ratio = float(
            np.median(
                given
                / np.where(reynolds < 2300, ROUND_POISEUILLE / reynolds, colebrook(np.maximum(reynolds, 2300), 0.0))
            )
        )
        likely = "Fanning's" if ratio < 2 else "Darcy's (or Fanning's in a very rough pipe)"
        hint = f"The numbers suggest {likely}: they are {number(ratio)} times a smooth pipe's Fanning factor"
    name = quoted(table.label(friction_column))
    raise InputError(
        f"{where}: {name} may be Darcy's or Fanning's friction factor, which differ fourfold. {hint}. "
        f"Say which with --column f_fanning={name} or --column f_darcy={name}."
    )
