"""Do the intervals of offset_power hold? python -m benchmarks.calibration [RUNS]

Prints a table of docs/validation.md. Every run is simulated and seeded.
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import fitting
from benchmarks.simulation import DROP, FLOW, WATER, lees, simulated_run

BORE, PRESSURE_GAIN, FLOW_GAIN = 0.005, 0.01, 0.005
NOISE, FLOW_NOISE = 0.01, 0.005


@dataclass(frozen=True)
class Case:
    rows: int
    pipes: int
    systematic: bool
    stated: bool
    """Whether the random uncertainties are given, or left to the scatter."""


def one_run(case: Case, seed: int) -> tuple[float, bool, bool]:
    """The share of the band that holds the truth, whether c's interval does, and whether the true law is rejected."""
    rng = np.random.default_rng([seed, case.rows, case.pipes, case.systematic, case.stated])
    reynolds, parts = np.geomspace(5e3, 3e5, case.rows), []
    for pipe, bore in enumerate((10.0, 16.0, 25.0)[: case.pipes]):
        true_bore = bore * 1e-3 * (1 + case.systematic * BORE * rng.standard_normal())
        run = simulated_run(
            reynolds[pipe :: case.pipes], seed=rng, noise=NOISE, flow_noise=FLOW_NOISE, diameter=true_bore
        )
        parts.append(run.assign(**{"Pipe": str(pipe), "Diameter [mm]": bore}))
    frame = pd.concat(parts, ignore_index=True)
    keys: dict = {"length": "1 m", "models": ["offset_power"], **WATER}
    if case.stated:
        keys["random"] = {"pressure_drop": f"{100 * NOISE} %", "flow": f"{100 * FLOW_NOISE} %"}
    if case.systematic:
        frame[[DROP, FLOW]] *= 1 + np.array([PRESSURE_GAIN, FLOW_GAIN]) * rng.standard_normal(2)
        sizes = {"diameter": BORE, "pressure_drop": PRESSURE_GAIN, "flow": FLOW_GAIN}
        keys["systematic"] = {name: f"{100 * size} %" for name, size in sizes.items()}
    (group,) = fitting.analyze(frame, **keys).to_dict()["groups"]
    fit = group["fits"]["offset_power"]
    truth = lees(np.array(fit["band"]["reynolds"]))
    low, high = fit["parameters"]["c"]["ci95"]
    held = (low is None or low <= -0.35) and (high is None or high >= -0.35)
    inside = (fit["band"]["lower"] <= truth) & (truth <= fit["band"]["upper"])
    return float(inside.mean()), held, not group["comparisons"]["lees"]["consistent"]


def coverage(case: Case, runs: int) -> np.ndarray:
    """In per cent: band, interval of c, rejections."""
    return 100 * np.mean([one_run(case, seed) for seed in range(runs)], axis=0)


def main(runs: int) -> None:
    cases = [Case(*values) for values in itertools.product((10, 25, 200), (1, 3), (False, True), (True, False))]
    with ProcessPoolExecutor() as pool:
        print(
            "| Rows | Pipes | Bore and gain errors | Random errors | Band holds | Interval of c holds | True law "
            "rejected |"
        )
        print("|--:|--:|---|---|--:|--:|--:|")
        for case, rates in zip(cases, pool.map(partial(coverage, runs=runs), cases), strict=True):
            kinds = "yes" if case.systematic else "no", "stated" if case.stated else "from scatter"
            print(
                "| "
                + " | ".join((str(case.rows), str(case.pipes), *kinds, *(f"{rate:.1f} %" for rate in rates)))
                + " |",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
