"""What the reduction takes for the flow, the loss, the sizes and the fluid, and which settings it does not need."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.rows import Part, Reduced
from fitting.physics.flow import ATMOSPHERE
from fitting.properties.names import find_fluid
from fitting.rig.setup import VISCOSITIES, Setup
from fitting.storage.provenance import InUse, Source, Unused
from fitting.vocabulary import roles, ways

_MOST_OF_EACH = 24
_TEMPERATURES = 273.15 + np.arange(1.0, 100.0)
"""At which a file's viscosity is sought among the named fluid's."""
_SAME_VISCOSITY = 0.03


def what_is_in_use(
    parts: Sequence[tuple[Source, Part, np.ndarray]], reduced: Reduced
) -> tuple[tuple[InUse, ...], tuple[Unused, ...]]:
    """Each part comes with its source and its rows in ``reduced``. An entry that holds for all names none of them."""
    whose: dict[InUse, dict[str, None]] = {}
    unused: dict[Unused, None] = {}
    for source, part, rows in parts:
        assert part.setup
        values = {own: reduced.array(own)[rows] for own in ("density", "viscosity")}
        pipes = np.unique(reduced.pipes.codes[rows])
        name = (
            reduced.pipes.names[pipes[0]] if "pipe" not in source.readings and source.place and len(pipes) == 1 else ""
        )
        for entry in _entries(part.setup, source, values):
            whose.setdefault(entry, {})[part.pipe or name or source.title] = None
        unused |= dict.fromkeys(_unused(part.setup, source, values["viscosity"]) if len(unused) < 4 else ())
    everyone = {name for names in whose.values() for name in names}
    entries = [
        entry if names.keys() == everyone else replace(entry, whose=tuple(names)) for entry, names in whose.items()
    ]
    quantities = dict.fromkeys(entry.quantity for entry in entries)
    each = ([entry for entry in entries if entry.quantity == name][:_MOST_OF_EACH] for name in quantities)
    return tuple(entry for own in each for entry in own), tuple(unused)


def _entries(setup: Setup, source: Source, values: dict[str, np.ndarray]) -> Iterator[InUse]:
    measured = {"flow": (setup.flow, setup.second_flow), "loss": (setup.loss, setup.second_loss)}
    for quantity, own in measured.items() if not setup.reduced else ():
        yield from (_entry(quantity, role, setup, source) for role in ways.roles_of(*own))
    yield from (_entry(role, role, setup, source) for role in setup.reduced.roles)
    if setup.reduced:
        return
    yield from (_entry("bore", role, setup, source) for role in setup.shape)
    if setup.taps:
        yield InUse("length", "length", "taps", low=setup.taps[-1] - setup.taps[0])
    elif setup.has("length") and _needs_length(setup):
        yield _entry("length", "length", setup, source)
    own_sizes = (size for size in setup.piece.sizes if size != "length" and not setup.piece.is_pipe)
    yield from (_entry(size, size, setup, source) for size in own_sizes if setup.has(size))
    if setup.fluid and setup.has("temperature"):
        yield _entry("temperature", "temperature", setup, source)
    pressure_matters = setup.fluid or np.any(setup.is_gas(values["density"]))
    if pressure_matters and setup.has("pressure") and setup.line_pressure_known:
        yield _entry("pressure", "pressure", setup, source)
    for quantity, kinds in (("density", ("density",)), ("viscosity", VISCOSITIES)):
        if role := next(filter(setup.has, kinds), None):
            yield _entry(quantity, role, setup, source)
        elif quantity == "viscosity" and setup.inferred:
            yield InUse(quantity, quantity, "inferred")
        elif setup.fluid and np.isfinite(values[quantity]).any():
            low, high = (float(f"{end(values[quantity]):.4g}") for end in (np.nanmin, np.nanmax))
            yield InUse(quantity, quantity, "fluid", low=low, high=high, fluid=setup.fluid.title)


def _entry(quantity: str, role: str, setup: Setup, source: Source) -> InUse:
    if role in setup.constants:
        origin = "given" if getattr(setup.rig, role, None) is not None else "file"
        return InUse(quantity, role, origin, low=setup.constants[role])
    reading, spec = source.readings[role], setup.rig.columns.get(role)
    origin = "given" if spec and (spec.unit or spec.units or spec.scale) else "chosen" if spec else "header"
    return InUse(quantity, role, origin, reading.columns, reading.unit)


def _needs_length(setup: Setup) -> bool:
    is_corrected = setup.has("minor_loss") or setup.rig.minor_loss_unknown or setup.has("zero_offset")
    return "length" in setup.piece.sizes and not setup.taps and (setup.needs_length or is_corrected)


def _unused(setup: Setup, source: Source, viscosity: np.ndarray) -> Iterator[Unused]:
    rig = setup.rig

    def given(*keys: str) -> tuple[str, ...]:
        return tuple(key for key in keys if key in rig.written)

    if setup.reduced:
        keys = given("length", "fluid", "temperature", *roles.PROPERTIES)
        yield from [Unused(keys, setup.reduced.roles)] if keys else []
        return
    if rig.length and not _needs_length(setup) and (setup.piece.is_pipe or "pipes" not in rig.written):
        yield Unused(("length",), setup.loss.roles if "length" in setup.piece.sizes else ("piece",))
    if (amounts := given(*roles.AMOUNTS)) and "duration" not in ways.roles_of(setup.flow, setup.second_flow):
        yield Unused(amounts, setup.flow.roles)
    winners = tuple(role for role in ("density", *VISCOSITIES) if setup.has(role))
    in_file = tuple(role for role in winners if getattr(rig, role) is None)
    keys = () if setup.fluid else given("fluid", "temperature", "properties")
    keys = tuple(key for key in keys if winners and not rig.fluids)
    matched = _temperature_of(viscosity, setup) if set(in_file) & set(VISCOSITIES) else None
    if keys or matched:
        columns = tuple(role for role in in_file if role in setup.columns)
        yield Unused(keys or ("temperature",), winners, columns, in_file, matched)


def _temperature_of(viscosity: np.ndarray, setup: Setup) -> float | None:
    """At which the named fluid has the file's viscosity, if that is not the temperature that was given."""
    rig = setup.rig
    if not rig.fluid or not rig.temperature or not np.isfinite(viscosity).any():
        return None
    with suppress(InputError):
        temperatures = np.append(_TEMPERATURES, rig.temperature)
        known = find_fluid(rig.fluid, rig.phase).state(temperatures, rig.pressure or ATMOSPHERE).viscosity
        gaps = np.nan_to_num(np.abs(known / np.nanmedian(viscosity) - 1), nan=np.inf)
        if gaps.min() < _SAME_VISCOSITY < gaps[-1]:
            return float(temperatures[np.argmin(gaps)])
    return None
