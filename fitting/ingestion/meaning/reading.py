"""One table read as far as it goes: what the rig states, then the flow and the loss, then the conditions."""

from dataclasses import replace

import numpy as np

from fitting.errors import InputError, Question
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.bindings import Binding
from fitting.ingestion.meaning.candidates import Candidate, Evidence
from fitting.ingestion.meaning.conditions import bind_conditions
from fitting.ingestion.meaning.doubts import Answer, Doubt, answers_for, entry_of, labels_of, noun
from fitting.ingestion.meaning.instruments import check_instruments
from fitting.ingestion.meaning.measurements import Measurement, measurements, settle, unit_doubt
from fitting.ingestion.meaning.merging import merged
from fitting.ingestion.meaning.taps import bind_taps, put_in_order
from fitting.rig.keys import ColumnSpec
from fitting.rig.values import UNCERTAIN
from fitting.storage import schema
from fitting.vocabulary import ways
from fitting.vocabulary.headers import mentions, unit_in
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.roles import AMOUNTS, LABELS
from fitting.vocabulary.units import DIMENSIONS, find_unit, read_unit


def assign(job: Assignment) -> Assignment:
    bind_stated(job)
    _locate_variables(job)
    _bind_minutes_and_seconds(job)
    _bind_counter(job)
    bind_taps(job)
    put_in_order(job)
    flows, losses = _measured(job, ways.FLOW_WAYS), _measured(job, ways.LOSS_WAYS)
    if _is_reduced(job, flows, losses):
        _bind_reduced(job)
        bind_conditions(job, ("diameter",))
    else:
        _bind_raw(job, flows, losses)
        bind_conditions(job)
        check_instruments(job)
    _bind_uncertainties(job)
    return job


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


def _measured(job: Assignment, among: tuple[ways.Way, ...]) -> list[Measurement]:
    """A role that the rig has named may be waiting for its unit, and is then no more to be sought."""
    waiting = [way for way in among if any(doubt.role in way.roles for doubt in job.doubts)]
    waiting += [way for way in among if way in ways.TAP_WAYS and way.lead in job.bindings]
    return [Measurement(waiting[0], ())] if waiting else measurements(job, among)


def bind_stated(job: Assignment, once_each: bool = True) -> None:
    """Roles whose column, or only whose unit, the rig gives."""
    for role, spec in sorted(job.rig.columns.items(), key=lambda item: not item[1].columns):
        if spec.unused:
            continue
        indices = [job.locate(column, role) for column in spec.columns] or _by_header(job, role, spec)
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
            job.doubts.append(replace(unit_doubt(job, Candidate(role, columns, Evidence.WORD, known)), role=role))
            job.reserved.update(indices)


def _read(job: Assignment) -> set[int]:
    return {index for role, binding in job.bindings.items() if role not in LABELS for index in binding.columns}


def _by_header(job: Assignment, role: str, spec: ColumnSpec) -> list[int]:
    """The column of a role whose unit or calibration alone is stated. Where that is unclear, a doubt is raised."""
    dimension = UNCERTAIN.get(role, "")
    named = [
        Candidate(role, (column,), Evidence.WORD)
        for column in job.columns
        if column.index not in job.used and not column.is_empty and column.header.role_with(dimension) == role
    ]
    found = [item for item in job.free(role) if item.evidence < Evidence.DIMENSION] or named or job.free(role)
    found = merged(
        [item for item in found if item.evidence == found[0].evidence or found[0].evidence >= Evidence.DIMENSION],
        job.columns,
    )
    if len(found) == 1 and found[0].evidence < Evidence.DIMENSION:
        return [column.index for column in found[0].columns]
    answers = [
        Answer(
            {"columns": {role: entry_of(job.table, item)}},
            f"{labels_of([item])} is the {noun(role)}",
            labels_of([item]),
            doubt=item.doubt,
        )
        for item in found
    ]
    which = (
        f"{labels_of(found)} could each be it"
        if found and found[0].evidence < Evidence.DIMENSION
        else "no header names it"
    )
    example = {"columns": {role: {"column": 1}}}
    job.doubts.append(
        Doubt(f"columns.{role}", f"a unit is given for {role}, but {which}.", answers, role=role, example=example)
    )
    return []


def _bind_minutes_and_seconds(job: Assignment) -> None:
    """A stopwatch's time in two columns."""
    timed = [item for item in job.free("duration") if item.is_clear]
    collects = any(item.evidence <= Evidence.SYMBOL for role in ("volume", "mass") for item in job.free(role))
    if not timed or not collects or any(item.is_clear for role in ("flow", "mass_flow") for item in job.free(role)):
        return
    pair = job.columns[timed[0].lead.index : timed[0].lead.index + 2]
    if [
        column.header.unit and column.header.unit.dimension == "time" and column.header.unit.factor for column in pair
    ] != [60, 1]:
        return
    if not np.any(pair[0].values % 1 > 0) and not np.any(pair[1].values >= 60):
        binding = job.binding("duration", [column.index for column in pair])
        assert binding
        job.bindings["duration"] = replace(binding, summed=True)


def _bind_counter(job: Assignment) -> None:
    """A totaliser or a scale that is read before and after each timing."""
    others = ("flow", "mass_flow", *AMOUNTS)
    if job.rig.columns.keys() & set(others) or any(item.is_clear for role in others for item in job.free(role)):
        return
    for role in AMOUNTS:
        units = {item: unit for item in job.columns if (unit := find_unit(item.header.unit_text, role))}
        starts, ends = ([item for item in units if mentions(item.name, word)] for word in ("start", "end"))
        if len(starts) != 1 or len(ends) != 1 or units[starts[0]] != units[ends[0]]:
            continue
        if np.sum(ends[0].values > starts[0].values) > np.sum(ends[0].values < starts[0].values):
            binding = job.binding(role, [ends[0].index], ColumnSpec(minus=job.table.position(starts[0].index)))
            assert binding
            job.bindings[role] = binding
            return


def _best(found: list[Measurement]) -> Evidence:
    """That of the likeliest, where a time with no volume counts for little."""
    if not found:
        return Evidence.NUMBERS
    return max(found[0].evidence, Evidence.DIMENSION) if found[0].lacks_amount else found[0].evidence


def _is_reduced(job: Assignment, flows: list[Measurement], losses: list[Measurement]) -> bool:
    """Raw readings are preferred, unless they are incomplete or the rig names the friction factor alone."""
    stated = {role for role, spec in job.rig.columns.items() if not spec.unused}
    stated_raw = stated & set(ways.roles_of(*ways.FLOW_WAYS, *ways.LOSS_WAYS))
    has_both = max(_best(flows), _best(losses)) <= Evidence.UNIT
    if stated & {"f_fanning", "f_darcy"}:
        return not (stated_raw and has_both)
    if has_both or stated_raw or not ("reynolds" in stated or job.free("reynolds")):
        return False
    named = any(job.free(role) for role in ("f_fanning", "f_darcy"))
    return named or (bool(job.free("friction")) and max(_best(flows), _best(losses)) > Evidence.SYMBOL)


def _bind_reduced(job: Assignment) -> None:
    job.notes.append("The table is already reduced: Re and the friction factor are taken as they stand.")
    waiting = {doubt.role for doubt in job.doubts}
    for roles in (("reynolds",), ("f_fanning", "f_darcy")):
        if (job.bindings.keys() | waiting) & set(roles):
            continue
        found = next(filter(None, (merged(job.free(role), job.columns) for role in roles)), [])
        if len(found) == 1 and found[0].is_clear:
            job.bind(found[0])
        elif len(found) == 1:
            job.doubts.append(unit_doubt(job, found[0]))
        elif found:
            answers = [answer for item in found for answer in answers_for(job.table, [item])]
            job.doubts.append(
                Doubt(
                    f"columns.{found[0].role}", f"{labels_of(found)} could each be the {noun(found[0].role)}.", answers
                )
            )
        elif unnamed := job.free("friction") if "f_darcy" in roles else []:
            job.doubts.append(_convention_doubt(job, unnamed))
        else:
            raise _nothing_found(job, "reynolds", "Reynolds number")


def _convention_doubt(job: Assignment, unnamed: list[Candidate]) -> Doubt:
    answers = []
    for item in unnamed:
        for role, name in (("f_fanning", "Fanning's"), ("f_darcy", "Darcy's")):
            for answer in answers_for(job.table, [replace(item, role=role)]):
                if (factor := item.lead.header.factor) != 1:
                    answer.settings["columns"][role]["scale"] = 1 / factor
                unit = answer.label.partition(", in ")[2]
                label = f"In {labels_of([item])}, f is {name}" + (f", in {unit}" if unit else "")
                answers.append(replace(answer, label=label, short=f"{name} f {unit}".strip()))
    message = (
        f"{labels_of(unnamed)} may be Darcy's or Fanning's friction factor, which differ fourfold. The numbers suggest "
        f"{{likeliest}}."
    )
    return Doubt("columns.f_darcy", message, answers)


def _bind_raw(job: Assignment, flows: list[Measurement], losses: list[Measurement]) -> None:
    by_reynolds = measurements(job, (ways.REYNOLDS,))
    if (
        by_reynolds
        and (_best(flows) > Evidence.SYMBOL or not by_reynolds[0].parts)
        and not (flows and not flows[0].parts)
    ):
        flows = by_reynolds
        job.notes.append("There is no flow but for Re, so the flow is worked out from that and the fluid's properties.")
    for found, role, what in ((flows, "flow", "flow"), (losses, "pressure_drop", "loss")):
        _refuse_empty_column(job, what, _best(found))
        if not found:
            raise _nothing_found(job, role, what)
    first, second = sorted((("flow", flows), ("loss", losses)), key=lambda side: _best(side[1]))
    settle(job, first[1], second[1][0], first[0])
    taken = job.used | job.reserved
    rest = [item for item in second[1] if not item.indices & taken]
    if not rest:
        raise _nothing_found(job, *(("flow", "flow") if second[0] == "flow" else ("pressure_drop", "loss")))
    settle(job, rest, first[1][0], second[0])


def _refuse_empty_column(job: Assignment, what: str, best: Evidence) -> None:
    for column in job.columns if best > Evidence.SYMBOL else ():
        if column.is_empty and column.header.measures == what and column.header.role != "duration":
            raise InputError(
                f"{job.where}, column {quoted(column.label)}: it has no readings. If it holds formulas, open the "
                "workbook in a spreadsheet program and save it, so that their values are stored."
            )


def _nothing_found(job: Assignment, role: str, what: str) -> InputError:
    seen = listing(map(quoted, filter(None, job.table.headers)))
    message = f"no column was recognised as the {what}. " + (
        f"The headers are {seen}." if seen else "There is no header."
    )
    entry = {"column": 1} | ({} if role == "reynolds" else {"unit": DIMENSIONS[UNCERTAIN[role]].usual[0]})
    return InputError(questions=[Question(message, job.where, f"columns.{role}", example={"columns": {role: entry}})])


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
                answers = [
                    Answer(
                        {kind: {quantity: {"column": spec.columns[0], "unit": unit}}}, f"{quoted(text)} is in {unit}"
                    )
                    for unit in units
                ]
                job.doubts.append(
                    Doubt(f"{kind}.{quantity}.unit", f"the uncertainty column {quoted(text)} has no unit.", answers)
                )
                continue
            relative = find_unit(written, "number") if "%" in written else None
            unit = relative or read_unit(written or "1", UNCERTAIN[quantity], f"{job.where}, column {quoted(text)}")
            name = schema.input_column(kind, quantity, relative is not None)
            job.bindings[name] = Binding(name, (index,), (replace(job.as_stored(unit, index), offset=0.0),))
