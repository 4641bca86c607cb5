"""One table read as far as it goes: what the rig states, then the flow and the loss, then the conditions."""

from dataclasses import replace

import numpy as np

from fitting.errors import InputError
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.bindings import Binding
from fitting.ingestion.meaning.candidates import Candidate, Evidence, offered_as
from fitting.ingestion.meaning.column_choices import WAYS, unnamed
from fitting.ingestion.meaning.conditions import bind_conditions
from fitting.ingestion.meaning.doubts import Answer, Doubt, labels_of, stating
from fitting.ingestion.meaning.flow_and_loss import settle
from fitting.ingestion.meaning.instruments import check_instruments
from fitting.ingestion.meaning.measurements import PAIRS, Measurement, in_use, measurements
from fitting.ingestion.meaning.merging import merged
from fitting.ingestion.meaning.other_rows import check_rows
from fitting.ingestion.meaning.taps import bind_taps, put_in_order
from fitting.ingestion.meaning.unit_choices import unit_answers, unit_doubt
from fitting.rig.keys import ColumnSpec
from fitting.rig.values import UNCERTAIN
from fitting.storage import schema
from fitting.vocabulary import ways
from fitting.vocabulary.headers import mentions, unit_in
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.roles import AMOUNTS, LABELS, noun
from fitting.vocabulary.units import find_unit, read_unit


def assign(job: Assignment) -> None:
    """The order matters: each step takes its columns from those that the steps before it have left."""
    if job.table.fault:
        raise InputError(problems=[job.table.fault])
    bind_stated(job)
    _locate_variables(job)
    _bind_minutes_and_seconds(job)
    _bind_counter(job)
    bind_taps(job)
    put_in_order(job)
    named = {what: _named(job, among) for what, among in WAYS.items()}
    if _is_reduced(job, named["flow"], named["loss"]):
        _bind_reduced(job)
        bind_conditions(job, ("diameter",))
    else:
        _bind_raw(job, named)
        bind_conditions(job)
        check_instruments(job)
        check_rows(job)
    _bind_uncertainties(job)


def bind_stated(job: Assignment, once_each: bool = True) -> None:
    """Roles whose column, or only whose unit, the rig gives."""
    for role, spec in sorted(job.rig.columns.items(), key=lambda item: not item[1].columns):
        if spec.unused:
            continue
        indices = [job.locate(column, role) for column in spec.columns] or _by_header(job, role)
        if once_each and role not in LABELS and (taken := set(indices) & _read(job)):
            raise InputError(
                f"{job.where}: {quoted(job.table.label(min(taken)))} is named for two roles. Name it once."
            )
        if indices and (binding := job.binding(role, indices, spec)):
            job.bindings[role] = binding
        elif indices:
            columns = tuple(job.columns[index] for index in indices)
            unit = columns[0].header.unit
            known = unit.text if unit and unit.dimension == UNCERTAIN[role] else None
            job.await_unit(Candidate(role, columns, Evidence.WORD, known))
    bare = dict(job.awaiting_unit)
    for way in (way for way in PAIRS if bare.keys() >= set(way.roles)):
        job.doubts.append(unit_doubt(job, [bare.pop(role) for role in way.roles]))
    job.doubts += [unit_doubt(job, [part]) for part in bare.values()]


def _read(job: Assignment) -> set[int]:
    bound = (index for role, binding in job.bindings.items() if role not in LABELS for index in binding.columns)
    return {*bound, *job.reserved}


def _by_header(job: Assignment, role: str) -> list[int]:
    """The column of a role whose unit or calibration alone is stated. Where that is unclear, it is asked for."""
    dimension = UNCERTAIN.get(role, "")
    named = job.free(role) or [
        Candidate(role, (column,), Evidence.WORD)
        for column in job.unread
        if not column.is_empty and column.header.role_with(dimension) == role
    ]
    found = merged([item for item in named if item.evidence == named[0].evidence])
    if len(found) == 1:
        return [column.index for column in found[0].columns]
    job.doubts.append(_which_column(job, role, found))
    return []


def _which_column(job: Assignment, role: str, named: list[Candidate]) -> Doubt:
    free = [column for column in job.unread if not column.counts_rows and column not in [own.lead for own in named]]
    offered = [*named, *(replace(own, role=role) for column in free if (own := offered_as(role, column)))]
    answers = [
        Answer(stating(job.table, [own]), labels_of([own]), penalty=own.evidence + own.penalty) for own in offered
    ]
    example = {"columns": {role: {"column": 1}}}
    return Doubt(f"columns.{role}", f"which column is the {noun(role)}?", answers, example=example)


def _locate_variables(job: Assignment) -> None:
    """Such a column keeps a role that its header names, as a temperature does. A rib's height is no duct's, though."""
    for own in (job.rig, *job.rig.fluids.values()):
        for name, spec in own.variables.items():
            if isinstance(spec, ColumnSpec):
                index = job.variables[name] = job.locate(spec.columns[0], f"the variable {name}")
                if job.columns[index].is_text or job.columns[index].is_empty:
                    raise InputError(
                        f"{job.where}: {quoted(job.table.label(index))}, named for the variable {name}, holds no "
                        "numbers. For labels use `by`, or give each pipe or fluid its number under its own variables."
                    )
                if job.columns[index].header.role in (None, "", "height", "width", "depth", "area", "rise"):
                    job.reserved.add(index)


def _bind_minutes_and_seconds(job: Assignment) -> None:
    """A stopwatch's time in two columns."""
    timed = [item for item in job.free("duration") if item.is_clear]
    collects = any(job.free(role) for role in AMOUNTS)
    if not timed or not collects or any(item.is_clear for role in ("flow", "mass_flow") for item in job.free(role)):
        return
    pair = job.columns[timed[0].lead.index : timed[0].lead.index + 2]
    units = [find_unit(column.unit, "time") for column in pair]
    if [unit and unit.factor for unit in units] != [60, 1]:
        return
    if not np.any(pair[0].values % 1 > 0) and not np.any(pair[1].values >= 60):
        binding = job.binding("duration", [column.index for column in pair])
        assert binding
        job.bindings["duration"] = replace(binding, summed=True)


def _bind_counter(job: Assignment) -> None:
    """A totaliser or a scale that is read before and after each timing."""
    others = ("flow", "mass_flow", *AMOUNTS)
    clear = [item.lead for role in others for item in job.free(role) if item.is_clear]
    is_named_otherwise = any(not mentions(own.name, "start") and not mentions(own.name, "end") for own in clear)
    if job.rig.columns.keys() & set(others) or is_named_otherwise:
        return
    for role in AMOUNTS:
        units = {item: unit for item in job.columns if (unit := find_unit(item.unit or item.header.unit_text, role))}
        starts, ends = ([item for item in units if mentions(item.name, word)] for word in ("start", "end"))
        if len(starts) != 1 or len(ends) != 1 or units[starts[0]] != units[ends[0]]:
            continue
        if np.sum(ends[0].values > starts[0].values) > np.sum(ends[0].values < starts[0].values):
            binding = job.binding(role, [ends[0].index], ColumnSpec(minus=job.table.position(starts[0].index)))
            assert binding
            job.bindings[role] = binding
            return


def _named(job: Assignment, among: tuple[ways.Way, ...]) -> list[Measurement]:
    """With no parts where nothing is left to seek, since the columns are bound or a question is about them."""
    asked = {doubt.key.removeprefix("columns.") for doubt in job.doubts}
    taps = (job.bindings.keys() | job.awaiting_unit.keys()) & set(ways.roles_of(*ways.TAP_WAYS))
    settled = [way for way in among if (asked | taps) & set(way.roles)]
    return [Measurement(settled[0], ())] if settled else measurements(job, among)


def _best(found: list[Measurement]) -> Evidence:
    """That of the likeliest, where a time with no amount counts for nothing."""
    return found[0].evidence if found and not (found[0].lacks_amount and found[0].parts) else Evidence.NONE


def _is_reduced(job: Assignment, flows: list[Measurement], losses: list[Measurement]) -> bool:
    """Raw readings are preferred, unless they are incomplete or the rig names the friction factor alone."""
    stated = {role for role, spec in job.rig.columns.items() if not spec.unused}
    stated_raw = stated & set(ways.roles_of(*ways.FLOW_WAYS, *ways.LOSS_WAYS))
    weaker = max(_best(flows), _best(losses))
    if stated & {"f_fanning", "f_darcy"}:
        return not (stated_raw and weaker <= Evidence.UNIT)
    if weaker <= Evidence.UNIT or stated_raw or not ("reynolds" in stated or job.free("reynolds")):
        return False
    is_named = any(job.free(role) for role in ("f_fanning", "f_darcy"))
    return is_named or (bool(job.free("friction")) and weaker == Evidence.NONE)


def _bind_reduced(job: Assignment) -> None:
    job.notes.append("The table is already reduced: Re and the friction factor are taken as they stand.")
    for roles in (("reynolds",), ("f_fanning", "f_darcy")):
        if any(role in job.rig.columns and job.is_asked_or_bound(role) for role in roles):
            continue
        found = next(filter(None, (merged(job.free(role)) for role in roles)), [])
        if len(found) == 1 and found[0].is_clear:
            job.bind(found[0])
        elif len(found) == 1:
            job.doubts.append(unit_doubt(job, found))
        elif not found and "f_darcy" in roles and job.free("friction"):
            job.doubts.append(_convention_doubt(job, job.free("friction")))
        else:
            job.doubts.append(_which_column(job, found[0].role if found else roles[0], found))


def _convention_doubt(job: Assignment, unnamed: list[Candidate]) -> Doubt:
    answers = []
    for item in unnamed:
        for role, name in (("f_fanning", "Fanning's"), ("f_darcy", "Darcy's")):
            for answer in unit_answers(job, [replace(item, role=role)]):
                if (factor := item.lead.header.factor) != 1:
                    answer.settings["columns"][role]["scale"] = 1 / factor
                scale = f", and {answer.label}" if item.lead.header.scaled else ""
                whose = f" in {labels_of([item])}" if unnamed[1:] else ""
                answers.append(replace(answer, label=f"{name}{whose}{scale}"))
    message = f"is {labels_of(unnamed)} Darcy's or Fanning's friction factor? The numbers suggest {{likeliest}}."
    return Doubt("columns.f_darcy", message, answers)


def _bind_raw(job: Assignment, named: dict[str, list[Measurement]]) -> None:
    by_reynolds = measurements(job, (ways.REYNOLDS,))
    flow_is_stated = bool(named["flow"]) and not named["flow"][0].parts
    if by_reynolds and not flow_is_stated and (_best(named["flow"]) == Evidence.NONE or not by_reynolds[0].parts):
        named["flow"] = by_reynolds
        job.notes.append("The file has no flow column, so the flow is worked out from Re and the fluid's properties.")
    first, second = sorted(named, key=lambda what: _best(named[what]))
    for what, other in ((first, second), (second, first)):
        _refuse_empty_column(job, what, _best(named[what]))
        free = [item for item in named[what] if not item.indices & (job.used | job.reserved)]
        known = in_use(job, WAYS[other])
        settle(job, what, free, [known] if known else named[other] or unnamed(job, other))


def _refuse_empty_column(job: Assignment, what: str, best: Evidence) -> None:
    for column in job.columns if best == Evidence.NONE else ():
        if column.is_empty and column.header.measures == what and column.header.role != "duration":
            raise InputError(
                f"{job.where}, column {quoted(column.label)}: it has no readings. If it holds formulas, open the "
                "workbook in a spreadsheet program and save it, so that their values are stored."
            )


def _bind_uncertainties(job: Assignment) -> None:
    for kind, stated in (("random", job.rig.random), ("systematic", job.rig.systematic)):
        for quantity, uncertainty in stated.items():
            if (spec := uncertainty.column) is None:
                continue
            index = job.locate(spec.columns[0], f"the {kind} uncertainty of {quantity}")
            text = job.table.label(index)
            written = spec.unit or unit_in(text) or ("%" if index in job.table.percent else "")
            if not written and UNCERTAIN[quantity] != "number":
                own = job.bindings.get(quantity)
                units = ["%", *(unit.text for unit in (own.units[:1] if own else ()) if unit)]
                answers = [Answer({kind: {quantity: {"column": spec.columns[0], "unit": own}}}, own) for own in units]
                message = f"what is the unit of the uncertainties in {quoted(text)}?"
                job.doubts.append(Doubt(f"{kind}.{quantity}.unit", message, answers))
                continue
            relative = find_unit(written, "number") if "%" in written else None
            unit = relative or read_unit(written or "1", UNCERTAIN[quantity], f"{job.where}, column {quoted(text)}")
            name = schema.input_column(kind, quantity, relative is not None)
            job.bindings[name] = Binding(name, (index,), (replace(job.as_stored(unit, index), offset=0.0),))
