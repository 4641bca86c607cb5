"""What the pressure instruments show at zero flow."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from fitting.errors import InputError
from fitting.evaluation import uncertainty
from fitting.evaluation.leaving_out import named_rows
from fitting.evaluation.rows import Recipe, parts_of, reducer_for
from fitting.storage.columns import floats
from fitting.storage.store import Store
from fitting.vocabulary.phrases import counted, number, quoted
from fitting.vocabulary.ways import ways_in


def find_tares(store: Store, recipe: Recipe) -> tuple[dict[tuple[int, str, str], tuple[float, float]], list[str]]:
    """For each table and pipe: the mean wall shear or drop shown at zero flow, and its uncertainty; and notes.

    Groups may be of different days or on different taps, so one that has a reading at rest keeps its own.
    """
    sums: dict[tuple[int, str, str], np.ndarray] = defaultdict(lambda: np.zeros(5))
    wanted: dict[tuple[int, str, str], None] = {}
    for index, table in store.blocks():
        source = recipe.sources[index]
        way = ways_in(source.readings)[0]
        for part in parts_of(table, source, recipe, recipe.grouping(table)):
            if not part.setup or not part.setup.rig.tare or part.setup.reduced:
                continue
            group = part.group if recipe.rig.by else ""
            wanted[index, part.pipe, group] = None
            rows = np.arange(len(table))[part.rows]
            at_rest = floats(table, way.lead if way else "flow") == 0
            rows = rows[(at_rest & ~named_rows(table, source, recipe.left_out))[rows]]
            constants = {name: value for name, value in part.setup.constants.items() if name != "zero_offset"}
            reducer = reducer_for(
                table,
                index,
                replace(part, rows=rows),
                replace(part.setup, constants=constants),
                replace(recipe, tares={}),
            )
            if "duration" in way.roles:
                reducer.readings["duration"][:] = 1.0  # nobody times a flow of nothing
            result = reducer()
            sizes = {
                origin[1]: tuple(size)
                for origin, *size in uncertainty.stated_sizes(part.setup.rig, table, rows)
                if origin[0] == "random"
            }
            shear, stated = result[reducer.tared], np.nan_to_num(uncertainty.error_of_tare(reducer, sizes))
            drop = result["pressure_drop"]
            terms = np.array([np.ones_like(shear), shear, shear**2, stated**2, drop])[:, np.isfinite(shear)]
            for key in {(index, part.pipe, group), (index, part.pipe, "")}:
                sums[key] += terms.sum(axis=1)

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
