"""What the reduction takes for the flow, the loss, the sizes and the fluid, and which settings it does not read."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fitting.correlations.typed import input_columns
from fitting.errors import InputError
from fitting.evaluation.parts import Part
from fitting.evaluation.readings import Readings
from fitting.evaluation.survey import Survey
from fitting.physics.arrays import Array, Integers
from fitting.physics.flow import ATMOSPHERE
from fitting.pieces.registry import PIECES
from fitting.properties.names import find_fluid
from fitting.rig.keys import KEYS, KEYS_OF_BENCH, Rig
from fitting.rig.setup import VISCOSITIES, Setup
from fitting.storage.provenance import InUse, Source, Unused
from fitting.vocabulary import roles, ways

_MOST_OF_EACH = 24
"""Entries that are listed for one quantity."""
_TEMPERATURES = 273.15 + np.arange(1.0, 100.0)
"""At which a file's viscosity is sought among the named fluid's."""
_SAME_VISCOSITY = 0.03
_FOR_LOOKING_UP = ("fluid", "temperature", "pressure", "phase", "properties")


def what_is_in_use(survey: Survey) -> tuple[InUse, ...]:
    """Return where each quantity comes from. An entry that holds for only some pipes or tables names them."""
    holders: dict[InUse, dict[str, None]] = {}
    for rows, positions in survey.parts:
        source = survey.plan.sources[rows.part.source]
        for entry in _entries(rows.reduction.readings, source, survey.columns(("density", "viscosity"), positions)):
            holders.setdefault(entry, {})[_holder(survey, rows.part, positions)] = None
    everyone = {name for names in holders.values() for name in names}
    by_quantity: dict[str, list[InUse]] = {}
    for entry, names in holders.items():
        whose = () if names.keys() == everyone else tuple(names)
        by_quantity.setdefault(entry.quantity, []).append(replace(entry, whose=whose))
    return tuple(entry for entries in by_quantity.values() for entry in entries[:_MOST_OF_EACH])


def _holder(survey: Survey, part: Part, positions: Integers) -> str:
    """Return what to call some rows: their pipe's label, or the bore of their block, or their table."""
    source, pipes = survey.plan.sources[part.source], survey.reduced.pipes
    if part.pipe:
        return part.pipe
    if source.place and "pipe" not in source.readings and np.ptp(pipes.codes[positions]) == 0:
        return pipes.names[pipes.codes[positions[0]]] or source.title
    return source.title


def _entries(readings: Readings, source: Source, properties: dict[str, Array]) -> Iterator[InUse]:
    setup = readings.setup
    if setup.reduced_table:
        yield from (_entry(role, role, setup, source) for role in setup.reduced_table.roles)
        return
    yield from (_entry("flow", role, setup, source) for role in ways.roles_of(setup.flow, setup.second_flow))
    yield from (_entry("loss", role, setup, source) for role in ways.roles_of(setup.loss, setup.second_loss))
    yield from (_entry("bore", role, setup, source) for role in setup.shape)
    if setup.taps:
        yield InUse("length", "length", "taps", low=setup.taps[-1] - setup.taps[0])
    conditions = ["length", *(() if setup.piece.is_pipe else setup.piece.sizes), "temperature"]
    if setup.line_pressure_known:
        conditions.append("pressure")
    yield from (_entry(role, role, setup, source) for role in conditions if role in readings.used)

    for quantity, ways_to_state in (("density", ("density",)), ("viscosity", VISCOSITIES)):
        values = properties[quantity]
        if role := next(filter(setup.has, ways_to_state), None):
            yield _entry(quantity, role, setup, source)
        elif quantity == "viscosity" and setup.inferred:
            yield InUse(quantity, quantity, "inferred")
        elif setup.fluid and np.isfinite(values).any():
            low, high = float(f"{np.nanmin(values):.4g}"), float(f"{np.nanmax(values):.4g}")
            yield InUse(quantity, quantity, "fluid", low=low, high=high, fluid=setup.fluid.title)


def _entry(quantity: str, role: str, setup: Setup, source: Source) -> InUse:
    if role in setup.constants:
        origin = "given"
        if getattr(setup.rig, role, None) is None:
            origin = "assumed" if role == "pressure" and role not in source.constants else "file"
        return InUse(quantity, role, origin, low=setup.constants[role])
    reading, spec = source.readings[role], setup.rig.columns.get(role)
    origin = "header"
    if spec:
        origin = "given" if spec.unit or spec.units or spec.scale else "chosen"
    return InUse(quantity, role, origin, reading.columns, reading.unit)


def has_effect(key: str, read: Collection[str]) -> bool:
    """Tell whether a setting is among those that a reduction has read, or was turned into one of them."""
    return key in read or KEYS[key].stands_for in read


def settings_without_effect(survey: Survey) -> tuple[Unused, ...]:
    """Return the settings that no row's reduction has read, with what stands in their place.

    The same key counts apart at the top of the rig, under a pipe and under a fluid.
    """
    rig = survey.plan.rig
    of_formulas = set(input_columns(rig))
    first_part: dict[tuple[tuple[str, ...], str], Part] = {}
    used: set[tuple[tuple[str, ...], str]] = set()
    unused: dict[tuple[str, ...], Unused] = {}
    for rows, positions in survey.parts:
        part, source = rows.part, survey.plan.sources[rows.part.source]
        layers = _layers_of(rig, part, source)
        read = rows.reduction.readings.used | of_formulas | {"fluid" for place in layers if place[:1] == ("fluids",)}
        if part.setup.piece.has_straight_pipe:
            read.add("roughness")  # for the equivalent length
        for key in KEYS_OF_BENCH:
            places = [place for place, written in layers.items() if written.get(key, False) is not False]
            for place in places:
                first_part.setdefault((place, key), part)
            if places and has_effect(key, read):
                used.add((places[-1], key))
        if not unused and (
            temperature := _temperature_of_file(part.setup, survey.reduced.array("viscosity")[positions])
        ):
            overruled = _overruled("temperature", part.setup)
            unused[overruled.overruled_by] = replace(overruled, settings=(), temperature_of_file=temperature)

    for (place, key), part in first_part.items():
        if (place, key) not in used:
            overruled = _overruled(key, part.setup)
            earlier = unused.get(overruled.overruled_by, overruled)
            unused[overruled.overruled_by] = replace(earlier, settings=tuple(dict.fromkeys((*earlier.settings, key))))
    return tuple(replace(entry, settings=entry.settings or ("temperature",)) for entry in unused.values())


def _layers_of(rig: Rig, part: Part, source: Source) -> dict[tuple[str, ...], dict[str, object]]:
    """Return the settings as written that apply to some rows, by their place in the rig. A later one wins."""
    layers: dict[tuple[str, ...], dict[str, object]] = {(): rig.written}
    of_pipe = rig.pipes.get(part.pipe, rig)
    if part.pipe in rig.pipes:
        layers["pipes", part.pipe] = rig.written["pipes"][part.pipe]
    fluid = of_pipe.fluid or part.fluid or source.constants.get("fluid", "")
    if fluid in of_pipe.fluids:
        layers["fluids", fluid] = of_pipe.fluids[fluid].written
    return layers


def _overruled(key: str, setup: Setup) -> Unused:
    """Say what these rows have in place of a setting that they do not read, where anything stands in its place."""
    if setup.reduced_table:
        return Unused((key,), setup.reduced_table.roles)
    if key in roles.AMOUNTS:
        return Unused((key,), setup.flow.roles)
    if key not in setup.piece.sizes and any(key in piece.sizes for piece in PIECES.values()):
        return Unused((key,), ("piece",))
    if key == "length" and (setup.taps or setup.is_by_the_metre):
        return Unused((key,), setup.loss.roles)
    stated = tuple(role for role in ("density", *VISCOSITIES) if setup.has(role))
    if key in _FOR_LOOKING_UP and stated:
        in_file = tuple(role for role in stated if getattr(setup.rig, role) is None)
        return Unused((key,), stated, tuple(role for role in in_file if role in setup.columns), in_file)
    return Unused((key,), ())


def _temperature_of_file(setup: Setup, viscosity: Array) -> float | None:
    """Return the temperature at which the named fluid has the file's viscosity, if another one was given."""
    rig = setup.rig
    is_in_file = any(setup.has(role) and getattr(rig, role) is None for role in VISCOSITIES)
    if not (is_in_file and rig.fluid and rig.temperature and np.isfinite(viscosity).any()):
        return None
    with suppress(InputError):
        temperatures = np.append(_TEMPERATURES, rig.temperature)
        known = find_fluid(rig.fluid, rig.phase).state(temperatures, rig.pressure or ATMOSPHERE).viscosity
        gaps = np.nan_to_num(np.abs(known / np.nanmedian(viscosity) - 1), nan=np.inf)
        if gaps.min() < _SAME_VISCOSITY < gaps[-1]:
            return float(temperatures[np.argmin(gaps)])
    return None
