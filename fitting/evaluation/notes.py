"""Saying what a setup decided, so that nothing is assumed unsaid."""

from collections.abc import Iterator

import numpy as np

from fitting.rig.setup import Setup
from fitting.storage.provenance import Properties, Source
from fitting.storage.schema import UNITS
from fitting.vocabulary import roles
from fitting.vocabulary.phrases import listing, plain, quoted


def properties_of(setup: Setup) -> Iterator[Properties]:
    if setup.fluid and not setup.reduced:
        stated = tuple(role for role in (*roles.PROPERTIES, "k_prime") if setup.has(role))
        yield Properties(setup.fluid.description, setup.fluid.reference, stated)


def setup_notes(setup: Setup, source: Source) -> Iterator[str]:
    rig = setup.rig
    yield from rig.notes
    for role, reading in source.readings.items():
        if (role in roles.CONDITIONS and role not in setup.columns and not (setup.taps and role == "length")) or (
            role == "fluid" and rig.fluid
        ):
            yield (
                f"{source.title}: the {roles.noun(role)} that was given overrides the column "
                f"{quoted(reading.columns[0])}."
            )
    for role, value in source.constants.items():
        if role in roles.AMOUNTS and role not in setup.flow.roles:
            continue
        shown = quoted(value) if role == "fluid" else f"{plain(value, 6)} {UNITS[role]}"
        if role == "fluid":
            used = rig.fluid is None and "fluid" not in source.readings
        else:
            used = role in setup.constants and np.isclose(setup.constants[role], value, rtol=1e-9, atol=0)
        yield f"{source.title}: the file states {role} = {shown}, " + (
            "which is used." if used else "but a setting or a column overrides it."
        )
    for pipe, own in source.pipes.items():
        sizes = listing(f"{role} = {plain(value, 6)} {UNITS[role]}" for role, value in own.items())
        yield f"{source.title}: for pipe {quoted(pipe)} the file states {sizes}."
    if setup.reduced:
        return
    if setup.is_gas(setup.constants.get("density", np.nan)):
        yield from _of_a_gas(setup, source)
    if setup.has("rise") and not setup.rise_applies:
        yield "The rise is not applied: piezometers and differential gauges with filled lines already cancel it."
    if setup.by_head:
        liquid = (
            f"a U-tube of a liquid of {plain(rig.manometer, 5)} kg/m³"
            if rig.manometer
            else "taken as heights of the flowing fluid"
        )
        tilt = (
            f", read along a tube at {plain(np.degrees(rig.manometer_angle))}° to the horizontal"
            if rig.manometer_angle
            else ""
        )
        yield f"Heads are {'read on ' if rig.manometer else ''}{liquid}{tilt}."


def _of_a_gas(setup: Setup, source: Source) -> Iterator[str]:
    if not setup.line_pressure_known:
        yield "No line pressure is given, so the gas is taken to be at 1 atm. If it was not, set `pressure`."
        return
    at = setup.pressure_at
    text = (
        f"The line pressure is that at the {at}." if at != "mean" else "The line pressure is the mean between the taps."
    )
    if at == "mean" and not setup.rig.pressure_at:
        text += ' If it was read at one end, set `pressure_at = "inlet"` or `pressure_at = "outlet"`.'
    if setup.pressure_from_gauges:
        text = (
            "The line pressure is the mean of the readings at the taps."
            if at == "mean"
            else f"The line pressure is the reading at the {at}."
        )
    if setup.pressure_from_gauges and source.gauge_datum:
        text += (
            " The readings are taken as absolute. If they are gauge pressures, add 'gauge' to their unit."
            if source.gauge_datum == "absolute"
            else (
                " The readings are taken as gauge pressures, over 1 atm. If they are absolute, add 'abs' to their unit."
            )
        )
    flow = "" if setup.flow.by_weight else " The flow is taken to be measured at that pressure."
    yield f"{text}{flow}"
    if setup.piece.is_pipe:
        yield "The flow in the pipe is treated as isothermal and compressible."
