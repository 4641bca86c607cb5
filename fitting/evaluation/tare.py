"""What the pressure instruments show at zero flow."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation import uncertainty
from fitting.evaluation.leaving_out import named_rows
from fitting.evaluation.rows import Part, Recipe, parts_of, reducer_for
from fitting.physics.arrays import Array
from fitting.rig.setup import Setup
from fitting.storage.columns import flag_bits, floats
from fitting.storage.store import Store
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.phrases import counted, number, quoted
from fitting.vocabulary.ways import ways_in

Key = tuple[int, str, str]
"""A table's index, a pipe and a group. The group is empty for a tare that all groups of the pipe share."""

_NOT_AS_READ = BIT["misaligned"] | BIT["cut_short"] | BIT["summary"]


def find_tares(store: Store, recipe: Recipe) -> tuple[dict[Key, tuple[float, float]], list[str]]:
    """The mean wall shear or drop shown at zero flow, with its uncertainty; and notes.

    Groups may be of different days or on different taps, so one that has a reading at rest keeps its own.
    """
    sums: dict[Key, Array] = defaultdict(lambda: np.zeros(5))
    wanted: dict[Key, None] = {}
    for index, table in store.blocks():
        for part in parts_of(table, recipe.sources[index], recipe, recipe.grouping(table)):
            if part.setup and part.setup.rig.tare and not part.setup.reduced:
                own, shared = (index, part.pipe, part.group if recipe.rig.by else ""), (index, part.pipe, "")
                wanted[own] = None
                at_rest = _sums_at_rest(table, index, part, part.setup, recipe)
                for key in {own, shared}:
                    sums[key] += at_rest

    tares, notes = {}, []
    for index, pipe, group in dict.fromkeys(key if sums[key][0] else (*key[:2], "") for key in wanted):
        count, total, squares, stated_variance, drop = sums[index, pipe, group]
        whose = f", group {quoted(group)}" if group else f", pipe {quoted(pipe)}" if pipe else ""
        where = recipe.sources[index].title + whose
        if not count:
            raise InputError(
                f"{where}: tare is set, but no complete row has a flow of 0. Add that row, or remove tare."
            )
        seen_variance = max(squares - total**2 / count, 0) / max(count - 1, 1)
        tares[index, pipe, group] = total / count, math.sqrt(max(seen_variance, stated_variance / count) / count)
        size = f"{number(drop / count)} Pa" if np.isfinite(drop) else f"{number(total / count)} Pa of wall shear"
        notes.append(f"{where}: a tare of {size}, from {counted(int(count), 'row')} at zero flow, is subtracted.")
    return tares, notes


def _sums_at_rest(table: pa.Table, index: int, part: Part, setup: Setup, recipe: Recipe) -> Array:
    """Over the rows at zero flow: their count, the reading, its square, its stated variance, and the drop."""
    source = recipe.sources[index]
    way = ways_in(source.readings)[0]
    at_rest = floats(table, way.lead if way else "flow") == 0
    at_rest &= ~named_rows(table, source, recipe.left_out) & (flag_bits(table) & _NOT_AS_READ == 0)
    rows = np.arange(len(table))[part.rows]
    rows = rows[at_rest[rows]]

    uncorrected = {name: value for name, value in setup.constants.items() if name != "zero_offset"}
    reducer = reducer_for(
        table, index, replace(part, rows=rows), replace(setup, constants=uncorrected), replace(recipe, tares={})
    )
    if "duration" in way.roles:
        reducer.readings["duration"][:] = 1.0  # nobody times a flow of nothing
    result = reducer()
    sizes = {
        origin[1]: tuple(size)
        for origin, *size in uncertainty.stated_sizes(setup.rig, table, rows)
        if origin[0] == "random"
    }
    reading, stated = result[reducer.tared], np.nan_to_num(uncertainty.error_of_tare(reducer, sizes))
    terms = np.array([np.ones_like(reading), reading, reading**2, stated**2, result["pressure_drop"]])
    return np.asarray(terms[:, np.isfinite(reading)].sum(axis=1))
