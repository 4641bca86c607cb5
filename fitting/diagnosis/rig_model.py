"""The friction factor that a rig would show with given faults: the size of each, and its effect."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitting.diagnosis.evidence import Evidence
from fitting.physics import friction
from fitting.physics.arrays import Array

_STEPS = np.array([-1, -0.6, -0.3, -0.12, -0.04, 0, 0.04, 0.12, 0.3, 0.6, 1])


@dataclass(frozen=True)
class Size:
    """The first value of a cause has no effect at zero."""

    tries: Array
    usual: float = np.inf
    """Far beyond this, a size grows unlikely."""

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.tries.min()), float(self.tries.max())


SIZES = {
    "bore": Size(0.45 * _STEPS, 0.05),
    "flow_gain": Size(0.45 * _STEPS, 0.08),
    "loss_gain": Size(0.7 * _STEPS, 0.15),
    "viscosity": Size(2.5 * _STEPS, 0.25),
    "drift": Size(0.9 * _STEPS, 0.2),
    "drift_from_start": Size(0.9 * _STEPS, 0.2),
    "offset": Size(np.array([-30, -10, -3, -1, -0.4, -0.15, 0, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])),
    "flow_offset": Size(np.array([-1.5, -0.6, -0.25, -0.08, 0, 0.08, 0.25, 0.5, 0.8])),
    "inlet": Size(np.array([-12, -5, -2, -0.5, 0, 0.3, 1, 2.25, 5, 12, 40, 150]), 2.5),
    "rough": Size(np.array([-0.1, -0.03, 0, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.3])),
    "delay": Size(np.array([3.0, 11, 25])),
    "increment": Size(np.array([0, 1.5, 4, 10, 25, 60])),
    "onset": Size(np.linspace(5.5, 11, 12)),
    "thinning": Size(np.array([-0.9, -0.6, -0.3, -0.1, 0, 0.1, 0.3])),
}
"""The first six are logarithms of true over stated, and a drift is the viscosity's from the first row to the last.

An offset is a share of the lowest reading, inlet is K, rough is the root of the added ε/D, onset is ln(Re √f), and
thinning is n′ − 1.
"""


def deviations(evidence: Evidence, bore_powers: tuple[float, float], sizes: Mapping[str, Array]) -> Array:
    """ln(measured / predicted f). ``sizes`` has a column for each name of ``SIZES``, with a row for each trial."""
    points, turbulent = evidence.points, evidence.turbulent
    flow = sizes["flow_gain"] + np.log1p(-sizes["flow_offset"] * np.exp(points.x.min() - points.x))
    x = points.x + bore_powers[0] * sizes["bore"] + flow - sizes["viscosity"]
    x = x - sizes["drift"] * evidence.order - sizes["drift_from_start"] * (evidence.order + 0.5)
    if not turbulent.all():
        x = x - sizes["thinning"] * (points.x - points.x[~turbulent].mean())
    wall = np.exp(evidence.laminar_line(x))
    if turbulent.any():
        reynolds = np.exp(np.clip(x[:, turbulent], 5, 40))
        roughness = np.maximum(evidence.roughness[turbulent] + sizes["rough"] * np.abs(sizes["rough"]), 0)
        fast = friction.colebrook(reynolds, roughness)
        if (rows := sizes["delay"][:, 0] > 0).any():
            fast[rows] = friction.sand_wall(reynolds[rows], roughness[rows], sizes["delay"][rows], fast[rows])
        if (rows := sizes["increment"][:, 0] > 0).any():
            fast[rows] = friction.polymeric(reynolds[rows], np.exp(sizes["onset"][rows]), sizes["increment"][rows])
        wall[:, turbulent] = fast * np.exp(evidence.midway[turbulent])
    predicted = wall * np.exp(2 * flow - sizes["loss_gain"] - bore_powers[1] * sizes["bore"])
    per_offset = np.exp(points.y) * points.wall_shear.min() / points.wall_shear
    predicted += sizes["offset"] * np.nan_to_num(per_offset) + sizes["inlet"] * np.nan_to_num(0.25 / points.slenderness)
    return np.asarray(points.y - np.log(np.maximum(predicted, 1e-3 * wall)))
