"""Signs that an instrument is not what its column seems to say: a stopwatch, a manometer, a scale, a reversed gauge."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from fitting.ingestion.formats import cells
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.bindings import Binding
from fitting.ingestion.meaning.columns import Column
from fitting.ingestion.meaning.doubts import Answer, Ask, Doubt, entry_for, labels_of, reference, stating
from fitting.rig.keys import ColumnSpec
from fitting.vocabulary import ways
from fitting.vocabulary.headers import fold, mentions
from fitting.vocabulary.phrases import listing, plain, quoted
from fitting.vocabulary.units import find_unit


def check_instruments(job: Assignment) -> None:
    for check in (check_stopwatch, _manometer, _mercury_as_a_unit, _vessel, _deltas, _reversed):
        check(job)


def _text_around(job: Assignment) -> list[str]:
    return [*job.table.titles, *job.table.remarks]


def _entry(job: Assignment, binding: Binding) -> dict[str, Any]:
    entry = entry_for(job.table, [job.columns[index] for index in binding.columns])
    return entry | ({"unit": binding.spec.unit} if binding.spec.unit else {})


def _as_read(job: Assignment, roles: list[str], label: str, penalty: float = 0.0) -> Answer:
    return Answer({"columns": {role: _entry(job, job.bindings[role]) for role in roles}}, label, penalty=penalty)


def check_stopwatch(job: Assignment) -> None:
    """A spreadsheet stores a typed 1:30 as an hour and a half."""
    binding = job.bindings.get("duration")
    written = job.table.first.columns[binding.columns[0]] if binding else None
    if not binding or written is None or not pa.types.is_string(written.type):
        return
    read = cells.numbers(written, clock=True)
    if read.clock is None:
        return
    column, seconds = job.columns[binding.columns[0]], read.values[read.clock]
    form = (binding.spec.unit or column.label).lower()
    has_hours = cells.matches(cells.texts(written), ":.*:").any()
    whole_minutes = has_hours and np.all(seconds % 60 == 0)
    if (re.search(r"(?<![h:])\bmm?:ss|min:s", form) and has_hours and (whole_minutes or seconds.min() >= 3600)) or (
        "min" in form and whole_minutes and seconds.min() >= 1200
    ):
        job.bindings["duration"] = replace(binding, factor=1 / 60)
    elif re.search(r"h:mm(?!:)", form) and not has_hours and binding.spec.unit:
        job.bindings["duration"] = replace(binding, factor=60.0)
    elif "duration" not in job.rig.columns and (
        (whole_minutes and seconds.min() >= 300)
        or (seconds.min() >= 3 * 3600 and np.all(np.diff(seconds) >= 0))
        or ("h" in column.header.unit_text.lower() and not has_hours)
    ):
        forms = {"mm:ss": "minutes and seconds", "hh:mm:ss" if has_hours else "hh:mm": "hours and minutes"}
        answers = [
            Answer(
                {"columns": {"duration": _entry(job, binding) | {"unit": unit}}},
                words,
            )
            for unit, words in forms.items()
        ]
        cell = quoted(written[int(np.argmax(read.clock))].as_py())
        message = f"what is {cell} in {quoted(column.label)}? A time of day cannot be used."
        job.doubts.append(Doubt("columns.duration.unit", message, answers))
        return
    how = {1 / 60: "minutes:seconds, though stored as hours:minutes", 60.0: "hours:minutes"}
    job.notes.append(
        f"Times in {quoted(column.label)} are read as "
        f"{how.get(job.bindings['duration'].factor, 'minutes:seconds, or hours:minutes:seconds')}."
    )


def _manometer(job: Assignment) -> None:
    """A head is a column of the flowing fluid unless the rig says otherwise.

    The file, or the numbers, may say otherwise.
    """
    heads = [role for role in ways.HEADS if role in job.bindings]
    if not heads or heads[0] in job.rig.columns:
        return
    labels = [job.columns[index].label for role in heads for index in job.bindings[role].columns]
    upright = _as_read(job, heads, "The heads are upright columns of the flowing fluid", 1.0)
    mercury = Answer({"manometer": "mercury"}, "The heads are read on mercury")
    if job.rig.manometer is None:
        sign = sign_of_mercury(job, labels)
        if density := job.table.constants.get("manometer"):
            stated = Answer(
                {"manometer": f"{density:g} kg/m3"}, f"The heads are read on a liquid of {plain(density, 5)} kg/m³"
            )
            message = "the file gives the density of a manometer's liquid. Are the heads read on it?"
            job.doubts.append(Doubt("manometer", message, [stated, upright]))
        elif sign:
            message = f"the file says {quoted(sign)}. Are the heads read on mercury?"
            job.doubts.append(Doubt("manometer", message, [mercury, upright]))
        else:
            water = Answer({"manometer": "water"}, "The heads are read on a U-tube of water")
            message = (
                "as columns of the flowing fluid, the heads put the rows far from any pipe. Are they read on a U-tube?"
            )
            job.doubts.append(Doubt("manometer", message, [mercury, water], Ask.IF_BETTER, as_read=upright))
    for text in (*labels, *_text_around(job)) if job.rig.manometer_angle is None else ():
        if mentions(fold(text), "inclined") and mentions(fold(text), "manometer"):
            angles = [
                f"{angle.replace(',', '.')} deg"
                for angle in re.findall(r"(\d+(?:[.,]\d+)?) ?(?:°|deg)(?! ?[CF])", text)
            ]
            answers = [
                Answer({"manometer_angle": angle}, f"The tube is at {angle} to the horizontal") for angle in angles
            ]
            answers.append(
                Answer({"manometer_angle": "90 deg"}, "The readings are already vertical heights", penalty=1.0)
            )
            message = f"the file says {quoted(text)}. Are the heads read along an inclined tube?"
            job.doubts.append(Doubt("manometer_angle", message, answers, example={"manometer_angle": "30 deg"}))
            return


def _mercury_as_a_unit(job: Assignment) -> None:
    """mmHg is a pressure.

    But the same words stand over a U-tube's heights, of which the liquid above cancels a part.
    """
    loss = ways.way_among((ways.PRESSURE_DROP, ways.TWO_GAUGES), job.bindings)
    if not loss or any(role in job.rig.columns for role in loss.roles):
        return
    header = job.columns[job.bindings[loss.lead].columns[0]].header
    height = re.fullmatch(r"(mm|cm|m|in|inch|inches)\.? ?(?:of )?(?:Hg|mercury)", header.unit_text, re.IGNORECASE)
    if not height:
        return
    as_heads = ways.HEAD_LOSS if loss == ways.PRESSURE_DROP else ways.TWO_PIEZOMETERS
    entries = {
        head: _entry(job, job.bindings[role]) | {"unit": height[1]}
        for head, role in zip(as_heads.roles, loss.roles, strict=True)
    }
    if job.rig.manometer:
        for head, role in zip(as_heads.roles, loss.roles, strict=True):
            binding = job.binding(head, job.bindings.pop(role).columns, ColumnSpec(unit=height[1]))
            assert binding
            job.bindings[head] = binding
    elif mentions(fold(" ".join([header.text, *_text_around(job)])), "manometer") or mentions(
        fold(header.text), "side"
    ):
        u_tube = Answer({"columns": entries, "manometer": "mercury"}, "It is a height on a U-tube of mercury")
        message = f"is {quoted(header.text)} a pressure, or the height on a U-tube? The results differ by {{gap}}."
        as_read = _as_read(job, list(loss.roles), "It is a pressure", 1.0)
        job.doubts.append(Doubt("manometer", message, [u_tube], Ask.IF_IT_MATTERS, as_read=as_read))
    elif header.dimensions[:1] == ["length"]:
        job.notes.append(
            f"{quoted(header.text)} is taken as a pressure. If it is a height on a U-tube under a liquid, set "
            "`manometer = 'mercury'`: under water that is 7 % less."
        )


def sign_of_mercury(job: Assignment, headers: list[str]) -> str:
    """The first of these headers, or of the texts around the table, that speaks of mercury."""
    return next((text for text in (*headers, *_text_around(job)) if _says_mercury(text, text in headers)), "")


def _says_mercury(text: str, is_header: bool) -> bool:
    words = fold(text)
    return mentions(words if is_header or mentions(words, "manometer") else words.replace("hg", ""), "mercury")


def _vessel(job: Assignment) -> None:
    """Beside the vessel's own weight, a mass may be with the vessel or without."""
    mass = job.bindings.get("mass")
    tares = [item for item in job.columns if mentions(item.name, "tare") or re.search(r"\w ?\+ ?\w", item.label)]
    if not mass or "mass" in job.rig.columns or mentions(job.columns[mass.columns[0]].name, "net"):
        return
    own, written = job.columns[mass.columns[0]], _vessels_in_the_text(job, mass)
    if not tares and not written:
        return
    if any(_is_net(own, gross, tare) for gross in job.columns for tare in tares if own not in (gross, tare)):
        return
    label, entry = quoted(own.label), _entry(job, mass)
    answers = [_as_read(job, ["mass"], f"{label} is the fluid alone")]
    tares = [tare for tare in tares if tare is not own and tare.filled.any()]
    constant = [float(tare.values[tare.filled][0]) for tare in tares if not tare.varies]
    vessels: dict[str, dict[str, Any]] = {
        f"a vessel of {plain(zero)} {own.unit}".strip(): {"zero": zero} for zero in (*written, *constant)
    }
    vessels |= {quoted(tare.label): {"minus": reference(job.table, tare)} for tare in tares if tare.varies}
    for words, less in vessels.items():
        answers.append(Answer({"columns": {"mass": entry | less}}, f"{label} includes {words}"))
    message = f"does {label} include the vessel?"
    job.doubts.append(Doubt("columns.mass", message, answers, example={"columns": {"mass": entry | {"zero": 1.2}}}))


def _vessels_in_the_text(job: Assignment, mass: Binding) -> list[float]:
    """Masses in a remark such as 'empty bucket = 0.45 kg', in the unit of the column."""
    remarks = (text for text in _text_around(job) if mentions(fold(text), "tare"))
    quantities = (pair for text in remarks for pair in re.findall(r"(\d+(?:[.,]\d+)?) ?([^\W\d]+)", text))
    masses = ((float(value.replace(",", ".")), find_unit(unit, "mass")) for value, unit in quantities)
    per_unit = mass.units[0].factor if mass.units and mass.units[0] else None
    return [float(f"{value * unit.factor / per_unit:.6g}") for value, unit in masses if unit and per_unit]


def _is_net(mass: Column, gross: Column, tare: Column) -> bool:
    rows = mass.filled & gross.filled & tare.filled
    miss = np.abs(gross.values - tare.values - mass.values)[rows]
    return bool(rows.any() and np.all(miss <= (gross.rounding + tare.rounding + mass.rounding)[rows] + 1e-9))


def _deltas(job: Assignment) -> None:
    """In a table of Q, ΔQ, p and Δp, the Δ may mark an uncertainty."""
    pressures = [item for item in job.free("pressure_drop") if item.is_clear and item.lead.header.role == "pressure"]
    spare = [item for item in job.columns if item.index not in job.used and re.match("[Δ∆δ] ?[QqVv]", item.label)]
    if pressures and spare and "pressure_drop" in job.bindings and "pressure_drop" not in job.rig.columns:
        drop = quoted(job.columns[job.bindings["pressure_drop"].columns[0]].label)
        answers = [_as_read(job, ["pressure_drop"], f"{drop} is the pressure drop")]
        answers += [Answer(stating(job.table, [own]), f"{labels_of([own])} is the pressure drop") for own in pressures]
        job.doubts.append(
            Doubt("columns.pressure_drop", f"{drop} and {labels_of(pressures)} could each be the loss.", answers)
        )


def _reversed(job: Assignment) -> None:
    """A gauge that reads negative, or two taps named the wrong way round."""
    loss = ways.way_among(ways.LOSS_WAYS, job.bindings)
    if not loss.needs_length or any(job.bindings[role].spec.scale for role in loss.roles):
        return
    first, *second = (job.columns[job.bindings[role].columns[0]] for role in loss.roles)
    values = first.values - second[0].values if second else first.values
    if np.count_nonzero(values < 0) <= np.count_nonzero(values > 0):
        return
    entries = [_entry(job, job.bindings[role]) for role in loss.roles]
    names = listing(quoted(column.label) for column in (first, *second))
    if second:
        answer = Answer(
            {"columns": dict(zip(loss.roles, reversed(entries), strict=True))},
            f"Yes: {quoted(second[0].label)} is the inlet",
        )
    else:
        answer = Answer({"columns": {loss.lead: entries[0] | {"scale": -1}}}, f"Yes: reverse the sign of {names}")
    message = f"the loss from {names} is negative, so no row can be used. Are the inlet and the outlet swapped?"
    job.doubts.append(Doubt(f"columns.{loss.lead}", message, [answer], Ask.IF_BETTER))
