"""Which column fills which role. Where two readings are plausible, this refuses and names both."""

from dataclasses import replace

from fitting.errors import InputError
from fitting.ingestion.formats.tables import Table
from fitting.ingestion.meaning import cross_checks, refusals
from fitting.ingestion.meaning.bindings import Binding
from fitting.ingestion.meaning.candidates import STANDS_FOR, Assignment
from fitting.ingestion.meaning.condition_columns import bind_conditions
from fitting.rig.keys import Rig
from fitting.rig.values import UNCERTAIN
from fitting.storage import schema
from fitting.vocabulary import roles
from fitting.vocabulary.headers import unit_in
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.units import find_unit, read_unit
from fitting.vocabulary.ways import FLOW_WAYS, LOSS_WAYS, REDUCED_WAYS, TWO_GAUGES, UNMEASURED, Way


def assign(table: Table, rig: Rig, where: str) -> Assignment:
    job = Assignment(table, rig, where)
    bind_stated(job)
    stated_reduced = job.bindings.keys() & {"f_fanning", "f_darcy"}
    flow, loss = (_way(job, ways) for ways in (FLOW_WAYS, LOSS_WAYS))
    stated_raw = job.bindings.keys() & {*flow.roles, *loss.roles}
    if flow and loss and (stated_raw or not stated_reduced):
        for way in (flow, loss):
            stated = any(role in job.bindings for role in way.roles)
            _bind_way(job, way)
            if not stated:
                cross_checks.cross_check(job, way)
        cross_checks.check_deltas(job)
        bind_conditions(job)
        cross_checks.check_stopwatch(job)
        cross_checks.check_manometer(job)
        cross_checks.check_tare(job)
    elif reduced := _way(job, REDUCED_WAYS):
        _bind_way(job, reduced)
        job.notes.append("The table is already reduced: Re and the friction factor are taken as they stand.")
        bind_conditions(job, ("diameter",))
    else:
        refusals.no_readings(job.where, job.table, job.headers, bool(flow), bool(loss), job.used)
    _bind_uncertainties(job)
    return job


def bind_stated(job: Assignment) -> None:
    """Roles whose column, or only whose unit, the rig gives."""
    specs = sorted(job.rig.columns.items(), key=lambda item: not item[1].columns)
    for role, spec in specs:
        if spec.columns:
            columns = [job.locate(column, role) for column in spec.columns]
            if role not in roles.LABELS and (taken := set(columns) & job.used):
                raise InputError(
                    f"{job.where}: {quoted(job.table.label(min(taken)))} is named for two roles. Name it once."
                )
            job.bindings[role] = job.binding(role, columns, spec)
            continue
        dimension = UNCERTAIN.get(role, "")
        free = [(index, header) for index, header in enumerate(job.headers) if index not in job.used]
        for wanted in ((role,), STANDS_FOR.get(role, ())):
            if found := [index for index, header in free if {header.role_with(dimension), header.role} & set(wanted)]:
                job.choose(role, [index for index in found if job.headers[index].role in wanted] or found, spec)
                break
        else:
            raise InputError(
                f"{job.where}: a unit is given for {role}, but no header names it. Add --column {role}=NAME."
            )


def _way(job: Assignment, ways: tuple[Way, ...]) -> Way:
    """The first way that the columns allow. One that the rig has begun comes first, and a loose match last."""
    begun = tuple(way for way in ways if all(role in job.bindings for role in way.roles))
    begun = begun or tuple(way for way in ways if any(role in job.bindings for role in way.roles))
    for loosely in (False, True):
        for way in sorted(begun or ways, key=lambda way: loosely and way != TWO_GAUGES):
            if all(role in job.bindings or job.candidates(role, loosely) for role in way.roles):
                return way
    return UNMEASURED


def _bind_way(job: Assignment, way: Way) -> None:
    if way.lead not in job.bindings and way.lead.endswith("_in"):
        taps = [index for index, header in enumerate(job.headers) if header.role == "tap"]
        if taps:
            pair = [index for role in way.roles for index in job.candidates(role, loosely=True)]
            refusals.several_taps(job.where, way, [job.table.label(index) for index in sorted(pair + taps)])
    for role in way.roles:
        if role not in job.bindings:
            job.choose(role, job.candidates(role, loosely=True))


def _bind_uncertainties(job: Assignment) -> None:
    for kind, stated in (("random", job.rig.random), ("systematic", job.rig.systematic)):
        for quantity, uncertainty in stated.items():
            if (spec := uncertainty.column) is None:
                continue
            index = job.locate(spec.columns[0], f"the {kind} uncertainty of {quantity}")
            text = job.table.label(index)
            written = spec.unit or unit_in(text)
            if not written and UNCERTAIN[quantity] != "number":
                raise InputError(
                    f"{job.where}: the uncertainty column {quoted(text)} has no unit. "
                    f'Write {quantity} = {{ column = "{text}", unit = "%" }} under [{kind}], or give its own unit.'
                )
            relative = find_unit(written, "number") if "%" in written else None
            unit = relative or read_unit(written or "1", UNCERTAIN[quantity], f"{job.where}, column {quoted(text)}")
            name = schema.input_column(kind, quantity, relative is not None)
            job.bindings[name] = Binding(name, (index,), (replace(unit, offset=0.0),))
