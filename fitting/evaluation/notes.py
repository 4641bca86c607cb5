"""Saying what a setup decided, so that nothing is assumed unsaid."""

from collections.abc import Iterator

import numpy as np

from fitting.rig.setup import Setup
from fitting.storage.provenance import Source
from fitting.storage.schema import UNITS
from fitting.vocabulary import roles
from fitting.vocabulary.phrases import listing, plain, quoted


def setup_notes(setup: Setup, source: Source) -> Iterator[str]:
    rig = setup.rig
    yield from rig.notes
    for role, reading in source.readings.items():
        if (role in roles.CONDITIONS and role not in setup.columns) or (role == "fluid" and rig.fluid):
            yield f"{source.title}: the rig's constant wins over the column {quoted(reading.columns[0])} ({role})."
    for role, value in source.constants.items():
        if role in roles.AMOUNTS and role not in setup.flow.roles:
            continue
        shown = quoted(value) if role == "fluid" else f"{plain(value, 6)} {UNITS[role]}"
        if role == "fluid":
            used = rig.fluid is None and "fluid" not in source.readings
        else:
            used = role in setup.constants and np.isclose(setup.constants[role], value, rtol=1e-9, atol=0)
        yield f"{source.title}: the file states {role} = {shown}, " + (
            "which is used." if used else "but the rig or a column wins."
        )
    for pipe, own in source.pipes.items():
        sizes = listing(f"{role} = {plain(value, 6)} {UNITS[role]}" for role, value in own.items())
        yield f"{source.title}: for pipe {quoted(pipe)} the file states {sizes}."
    if setup.reduced:
        return
    if setup.fluid:
        stated = [name for name in (*roles.PROPERTIES, "k_prime") if setup.has(name)]
        yield f"Properties: {setup.fluid.description}" + (f", except the {listing(stated)} given." if stated else ".")
        if (
            not getattr(setup.fluid, "liquid", True)
            and rig.pressure is None
            and "pressure" not in (*setup.columns, *source.constants)
        ):
            yield (
                "The gas's pressure is the mean of the two gauges."
                if setup.pressure_from_gauges
                else "No line pressure is given, so the gas is taken to be at 1 atm. If it was not, set `pressure`."
            )
    if setup.has("rise") and not setup.rise_applies:
        yield "The rise is not applied: piezometers and differential gauges with filled lines already cancel it."
    if setup.by_head:
        liquid = (
            f"a U-tube of a liquid of {plain(rig.manometer, 5)} kg/m³"
            if rig.manometer
            else "columns of the flowing fluid"
        )
        tilt = (
            f", read along a tube at {plain(np.degrees(rig.manometer_angle))}° to the horizontal"
            if rig.manometer_angle
            else ""
        )
        yield f"Heads are {'read on ' if rig.manometer else ''}{liquid}{tilt}."
