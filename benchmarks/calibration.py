"""Do the intervals hold, for the true form and for one that is off? python -m benchmarks.calibration [RUNS]

Prints two tables of docs/validation.md. Every run is simulated and seeded.
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import fitting
from benchmarks.simulation import DROP, FLOW, RIG, WATER, colebrook, lees, simulated_run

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


WRONG_FORMS = {
    "Default models": {},
    "`power` alone": {"models": "power"},
    "Formula in phi": {"variables": {"phi": "phi"}, "formulas": {"mine": "f_darcy = a * Re^b * (1 + phi)^c"}},
}
ZERO = 0.04
"""The standard uncertainty of the gauge's zero, as a share of the lowest reading."""


def wrong_form_run(name: str, noise: float, has_zero_error: bool, seed: int) -> np.ndarray:
    """Tell whether the headline's band holds Colebrook's curve at its low end, its middle and its high end."""
    rng, keys = np.random.default_rng([seed, len(name), round(1e4 * noise), has_zero_error]), WRONG_FORMS[name]
    levels = [0.0, 0.25, 0.5, 1.0, 2.0] if "variables" in keys else [0.0]
    phi, reynolds = np.repeat(levels, 12), np.tile(np.geomspace(6e3, 6e4, 12), len(levels))
    frame = simulated_run(reynolds, lambda re: colebrook(re) * (1 + phi) ** 0.1, seed=rng, noise=noise).assign(phi=phi)
    keys = keys | {"random": {"pressure_drop": f"{100 * noise:g} %"}}
    if has_zero_error:
        zero = ZERO * frame[DROP].min()
        frame[DROP] += zero * rng.standard_normal()
        keys["systematic"] = {"pressure_drop": f"{zero:.6g} Pa"}
    analysis = fitting.analyze(frame, RIG | keys)
    fit = analysis.fits[analysis.groups["all"].best_model]
    at, between_levels = np.array(fit.band.reynolds)[[0, 20, -1]], dict.fromkeys(fit.variables, 0.75)
    lower, upper = fit.interval(at, convention="fanning", **between_levels)
    truth = colebrook(at) * (1.75**0.1 if "variables" in keys else 1.0)
    return (lower <= truth) & (truth <= upper)


def wrong_form_rates(name: str, noise: float, has_zero_error: bool, runs: int) -> np.ndarray:
    return 100 * np.mean([wrong_form_run(name, noise, has_zero_error, seed) for seed in range(runs)], axis=0)


def print_wrong_forms(runs: int) -> None:
    cases = list(itertools.product(WRONG_FORMS, (0.004, 0.01), (False, True)))
    print("| Fitted | Noise | Zero error | Holds: low | middle | high |")
    print("|---|--:|---|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        of_cases = pool.map(partial(wrong_form_rates, runs=runs), *zip(*cases, strict=True))
        for (name, noise, has_zero_error), rates in zip(cases, of_cases, strict=True):
            cells = [name, f"{100 * noise:g} %", "yes" if has_zero_error else "no", *(f"{rate:.1f}" for rate in rates)]
            print(f"| {' | '.join(cells)} |", flush=True)


def print_true_form(runs: int) -> None:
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
    runs_of_a_case = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    print_true_form(runs_of_a_case)
    print()
    print_wrong_forms(runs_of_a_case)
