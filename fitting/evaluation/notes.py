"""Saying what a setup decided, so that nothing is assumed unsaid."""

from collections.abc import Iterator

import numpy as np

from fitting.rig.setup import Setup
from fitting.storage.provenance import Properties, Source
from fitting.storage.schema import UNITS
from fitting.vocabulary import roles
from fitting.vocabulary.phrases import listing, plain, quoted


def properties_of(setup: Setup) -> Properties | None:
    """Return the fluid whose properties are looked up, if any are."""
    if not setup.fluid:
        return None
    stated = tuple(role for role in (*roles.PROPERTIES, "k_prime") if setup.has(role))
    return Properties(setup.fluid.description, setup.fluid.reference, stated)


def setup_notes(setup: Setup, source: Source) -> Iterator[str]:
    yield from setup.rig.notes
    yield from _on_overruled_columns(setup, source)
    yield from _on_constants_in_the_file(setup, source)
    if setup.reduced_table:
        return
    if setup.is_gas:
        yield from _on_a_gas(setup, source)
    if setup.has("rise") and not setup.rise_applies:
        yield "The rise is not applied: piezometers and differential gauges with filled lines already cancel it."
    if setup.has_step and setup.has("minor_loss"):
        yield "The minor loss is not taken off, since the taps in use lie to one side of the step."
    if setup.by_head:
        yield _on_heads(setup)


def _on_overruled_columns(setup: Setup, source: Source) -> Iterator[str]:
    overruled = {role for role in roles.CONDITIONS if role not in setup.columns}
    if setup.taps:
        overruled.discard("length")
    if setup.rig.fluid:
        overruled.add("fluid")
    for role, reading in source.readings.items():
        if role in overruled:
            column = quoted(reading.columns[0])
            yield f"{source.title}: the {roles.noun(role)} that was given overrides the column {column}."


def _on_constants_in_the_file(setup: Setup, source: Source) -> Iterator[str]:
    for role, value in source.constants.items():
        if role in roles.AMOUNTS and role not in setup.flow.roles:
            continue
        if role == "fluid":
            shown, is_used = quoted(value), setup.rig.fluid is None and "fluid" not in source.readings
        else:
            shown = f"{plain(value, 6)} {UNITS[role]}"
            is_used = role in setup.constants and bool(np.isclose(setup.constants[role], value, rtol=1e-9, atol=0))
        fate = "which is used" if is_used else "but a setting or a column overrides it"
        yield f"{source.title}: the file states {role} = {shown}, {fate}."
    for pipe, constants in source.pipes.items():
        sizes = listing(f"{role} = {plain(value, 6)} {UNITS[role]}" for role, value in constants.items())
        yield f"{source.title}: for pipe {quoted(pipe)} the file states {sizes}."


def _on_heads(setup: Setup) -> str:
    rig = setup.rig
    text = "Heads are taken as heights of the flowing fluid"
    if rig.manometer:
        text = f"Heads are read on a U-tube of a liquid of {plain(rig.manometer, 5)} kg/m³"
    if rig.manometer_angle:
        text += f", read along a tube at {plain(np.degrees(rig.manometer_angle))}° to the horizontal"
    return f"{text}."


def _on_a_gas(setup: Setup, source: Source) -> Iterator[str]:
    if not setup.line_pressure_known:
        yield "No line pressure is given, so the gas is taken to be at 1 atm. If it was not, set `pressure`."
        return
    sentences = _on_gauges(setup, source) if setup.pressure_from_gauges else _on_stated_pressure(setup)
    if not setup.flow.by_weight:
        sentences.append("The flow is taken to be measured at that pressure.")
    yield " ".join(sentences)
    if setup.piece.is_pipe and setup.expands:
        yield "The flow in the pipe is treated as isothermal and compressible."


def _on_stated_pressure(setup: Setup) -> list[str]:
    if setup.pressure_at != "mean":
        return [f"The line pressure is that at the {setup.pressure_at}."]
    sentences = ["The line pressure is the mean between the taps."]
    if not setup.rig.pressure_at:
        sentences.append('If it was read at one end, set `pressure_at = "inlet"` or `pressure_at = "outlet"`.')
    return sentences


def _on_gauges(setup: Setup, source: Source) -> list[str]:
    if setup.pressure_at == "mean":
        sentences = ["The line pressure is the mean of the readings at the taps."]
    else:
        sentences = [f"The line pressure is the reading at the {setup.pressure_at}."]
    if source.gauge_datum == "absolute":
        sentences.append("The readings are taken as absolute. If they are gauge pressures, add 'gauge' to their unit.")
    elif source.gauge_datum:
        sentences.append(
            "The readings are taken as gauge pressures, over 1 atm. If they are absolute, add 'abs' to their unit."
        )
    return sentences
