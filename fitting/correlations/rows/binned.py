"""From the sums over bins of rows to the points that are fitted."""

from collections.abc import Sequence

import numpy as np

from fitting.correlations.rows.points import Points
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.statistics.moments import BINS_PER_E, VARIABLE, Moments
from fitting.storage.schema import measured
from fitting.vocabulary.roles import GEOMETRY

CONDITIONS = ("relative_roughness", "poiseuille", "wall_shear", "slenderness", "place", "coarseness")


def points_of(moments: Moments, pipe: str) -> Points:
    sums, count = moments.sums, moments.sums["count"]
    weight = sums.get("weight", count)
    mean = {name: values / weight for name, values in sums.items()}
    several = count > 1
    variance_x = np.maximum(mean["xx"] - mean["x"] ** 2, 0) * several
    paired = variance_x > 1e-12
    step = np.sqrt(variance_x * paired)
    rise = np.divide(mean["xy"] - mean["x"] * mean["y"], step, out=np.zeros(len(step)), where=paired)
    spread = np.maximum(mean["yy"] - mean["y"] ** 2 - rise**2, 0) * several

    rows = np.concatenate((np.arange(len(count)), np.flatnonzero(paired)))
    side = np.concatenate((-np.ones(len(count)), np.ones(int(paired.sum()))))
    centre = ((moments.bins // 2 + mean["x"]) / BINS_PER_E)[rows]
    x = centre + side * step[rows] / BINS_PER_E
    base = moments.slope * x

    def matrix(names: Sequence[str], scale: Values = 1.0) -> Array:
        columns = [mean.get(name, np.zeros(len(count))) * scale for name in names]
        return np.reshape(columns, (len(names), len(count))).T[rows]

    systematic = [name.removeprefix("shift_x ") for name in sums if name.startswith("shift_x ")]
    random, scatter = (
        matrix([f"{kind} {pair}" for pair in ("xx", "xy", "yy")], count / weight) for kind in ("random", "scatter")
    )
    defaults = dict.fromkeys(CONDITIONS, np.nan) | {"poiseuille": ROUND_POISEUILLE, "coarseness": 0.0}
    conditions: dict[str, Values] = {
        name: mean[name][rows] if name in mean else np.full(len(x), defaults[name]) for name in CONDITIONS
    }
    return Points(
        x=x,
        y=base + mean["y"][rows] + side * rise[rows],
        count=(count / (1 + paired))[rows],
        spread=spread[rows],
        centre=centre,
        lowest=base + moments.lowest[rows],
        highest=base + moments.highest[rows],
        random=random,
        scatter=scatter,
        shift_x=matrix([f"shift_x {name}" for name in systematic]),
        shift_y=matrix([f"shift_y {name}" for name in systematic]),
        errors=tuple((name, pipe if measured(name) in (*GEOMETRY, "tare") else "") for name in systematic),
        variables={name.removeprefix(VARIABLE): mean[name][rows] for name in sums if name.startswith(VARIABLE)},
        **conditions,
    )
