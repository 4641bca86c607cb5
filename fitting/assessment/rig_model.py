"""The friction factor that a rig would show with given faults: the size of each, and its effect."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitting.assessment.evidence import Evidence
from fitting.physics import friction
from fitting.physics.arrays import Array

_STEPS = np.array([-1, -0.6, -0.3, -0.12, -0.04, 0, 0.04, 0.12, 0.3, 0.6, 1])


@dataclass(frozen=True)
class Size:
    tries: Array
    """The values from which a fit starts. They also span its limits."""
    usual: float = np.inf
    """Far beyond this, a size grows unlikely."""

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.tries.min()), float(self.tries.max())


SIZES = {
    # Logarithms of true over stated
    "bore": Size(0.45 * _STEPS, usual=0.05),
    "flow_gain": Size(0.45 * _STEPS, usual=0.08),
    "loss_gain": Size(0.7 * _STEPS, usual=0.15),
    "viscosity": Size(2.5 * _STEPS, usual=0.25),
    # The change of ln μ from the first row to the last. The stated value holds midway, or at the start.
    "drift": Size(0.9 * _STEPS, usual=0.2),
    "drift_from_start": Size(0.9 * _STEPS, usual=0.2),
    # Shares of the lowest reading
    "offset": Size(np.array([-30, -10, -3, -1, -0.4, -0.15, 0, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])),
    "flow_offset": Size(np.array([-1.5, -0.6, -0.25, -0.08, 0, 0.08, 0.25, 0.5, 0.8])),
    # A loss coefficient K
    "inlet": Size(np.array([-12, -5, -2, -0.5, 0, 0.3, 1, 2.25, 5, 12, 40, 150]), usual=2.5),
    # The root of the added ε/D, and the parameter of friction.sand_wall
    "rough": Size(np.array([-0.1, -0.03, 0, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.3])),
    "sand_dip": Size(np.array([3.0, 11, 25])),
    # Virk's slope increment, and ln(Re √f) at the onset of drag reduction
    "polymer_slope": Size(np.array([0, 1.5, 4, 10, 25, 60])),
    "onset": Size(np.linspace(5.5, 11, 12)),
    # n′ − 1, and ln(apparent / stated viscosity) in the middle of the laminar rows
    "thinning": Size(np.array([-0.9, -0.6, -0.3, -0.1, 0, 0.1, 0.3])),
    "consistency": Size(2.5 * _STEPS),
}


def deviations(evidence: Evidence, bore_powers: tuple[float, float], sizes: Mapping[str, Array]) -> Array:
    """Return ln(measured / predicted f), with a row for each trial and a column for each point.

    ``sizes`` has a column of trials for each name of ``SIZES``. ``bore_powers`` are those of the bore in Re and in f.
    """
    series, (bore_in_reynolds, bore_in_friction) = evidence.series, bore_powers
    flow_error = sizes["flow_gain"] + np.log1p(-sizes["flow_offset"] * np.exp(series.x.min() - series.x))
    true_log_reynolds = series.x + bore_in_reynolds * sizes["bore"] + flow_error - _viscosity_error(evidence, sizes)
    of_the_wall = _wall_friction(evidence, true_log_reynolds, sizes)
    scaled = of_the_wall * np.exp(2 * flow_error - sizes["loss_gain"] - bore_in_friction * sizes["bore"])
    predicted = scaled + sizes["offset"] * evidence.f_per_offset + sizes["inlet"] * evidence.f_per_velocity_head
    return np.asarray(series.y - np.log(np.maximum(predicted, 1e-3 * of_the_wall)))


def _viscosity_error(evidence: Evidence, sizes: Mapping[str, Array]) -> Array:
    """Return ln(true / stated viscosity) at each point."""
    error = sizes["viscosity"] + sizes["consistency"]
    error = error + sizes["drift"] * evidence.order + sizes["drift_from_start"] * (evidence.order + 0.5)
    if not evidence.turbulent.all():
        log_reynolds = evidence.series.x
        error = error + sizes["thinning"] * (log_reynolds - log_reynolds[~evidence.turbulent].mean())
    return np.asarray(error)


def _wall_friction(evidence: Evidence, log_reynolds: Array, sizes: Mapping[str, Array]) -> Array:
    """Return the true Fanning factor at the true Re."""
    f_fanning = np.asarray(friction.moody(np.exp(log_reynolds), False, poiseuille=evidence.series.poiseuille))
    turbulent = evidence.turbulent
    if turbulent.any():
        reynolds = np.exp(np.clip(log_reynolds[:, turbulent], 5, 40))
        roughness = np.maximum(evidence.roughness[turbulent] + sizes["rough"] * np.abs(sizes["rough"]), 0)
        law = friction.colebrook(reynolds, roughness)
        if (sand := sizes["sand_dip"][:, 0] > 0).any():
            law[sand] = friction.sand_wall(reynolds[sand], roughness[sand], sizes["sand_dip"][sand], law[sand])
        if (polymer := sizes["polymer_slope"][:, 0] > 0).any():
            onset = np.exp(sizes["onset"][polymer])
            law[polymer] = friction.polymeric(reynolds[polymer], onset, sizes["polymer_slope"][polymer])
        f_fanning[:, turbulent] = law * np.exp(evidence.midway[turbulent])
    return np.asarray(f_fanning)
