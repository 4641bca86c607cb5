"""Simulated lab runs. Nothing here uses pipefit's own physics, so the truth comes from outside it."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

DENSITY, VISCOSITY = 998.207, 1.001596e-3
WATER = {"density": f"{DENSITY} kg/m3", "viscosity": f"{VISCOSITY} Pa s"}
RIG = {"diameter": "10 mm", "length": "1 m", **WATER}
FLOW, DROP = "Q [L/min]", "dP [Pa]"


def lees(reynolds: np.ndarray) -> np.ndarray:
    return 1.8e-3 + 0.152 * reynolds**-0.35


def hermann(reynolds: np.ndarray) -> np.ndarray:
    return 1.35e-3 + 0.099 * reynolds**-0.3


def blasius(reynolds: np.ndarray) -> np.ndarray:
    return 0.079 * reynolds**-0.25


def colebrook(reynolds: np.ndarray, relative_roughness: float = 0.0) -> np.ndarray:
    """Fanning's factor, by plain substitution."""
    y = np.full(np.shape(reynolds), 7.0)
    for _ in range(60):
        y = -2 * np.log10(relative_roughness / 3.7 + 2.51 * y / reynolds)
    return 0.25 / y**2


def simulated_run(
    reynolds: Sequence[float] | np.ndarray,
    law: Callable[[np.ndarray], np.ndarray] = lees,
    *,
    seed: int | np.random.Generator = 0,
    noise: float = 0.0,
    flow_noise: float = 0.0,
    diameter: float = 0.01,
    length: float = 1.0,
    density: float | np.ndarray = DENSITY,
    viscosity: float | np.ndarray = VISCOSITY,
    laminar_to: float = 2300.0,
) -> pd.DataFrame:
    """Flow and pressure drop at the true Reynolds numbers, each with relative Gaussian noise."""
    rng, reynolds = np.random.default_rng(seed), np.asarray(reynolds, float)
    velocity = reynolds * viscosity / (density * diameter)
    fanning = np.where(reynolds < laminar_to, 16 / reynolds, law(np.maximum(reynolds, min(laminar_to, 1e3))))
    flow = velocity * np.pi * diameter**2 / 4 * 6e4
    drop = 2 * fanning * density * velocity**2 * length / diameter
    scatter = rng.standard_normal((2, len(reynolds)))
    return pd.DataFrame({FLOW: flow * (1 + flow_noise * scatter[0]), DROP: drop * (1 + noise * scatter[1])})


def wandering_log(rows: int, noise: float = 0.01) -> pd.DataFrame:
    """A log in which f is Blasius's times C^−0.12, while the concentration C wanders between 5 and 500."""
    rng = np.random.default_rng(0)
    reynolds = np.exp(rng.uniform(np.log(5e3), np.log(2e5), rows))
    concentration = 50 * 10 ** np.sin(np.cumsum(rng.normal(0, 0.05, rows)))
    log = simulated_run(reynolds, lambda re: blasius(re) * concentration**-0.12, seed=rng, noise=noise)
    return log.assign(C=concentration)
