"""Do the intervals hold, and are faults found? python -m benchmarks.calibration [RUNS]

Prints the two tables of docs/validation.md. Every run is simulated and seeded.
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import fitting
from benchmarks.simulation import DROP, FLOW, RIG, WATER, blasius, colebrook, hermann, lees, simulated_run

BORE, PRESSURE_GAIN, FLOW_GAIN = 0.005, 0.01, 0.005
NOISE, FLOW_NOISE = 0.01, 0.005
RIG_FAULTS = {"diameter_suspect", "unit_suspect", "convention_suspect", "zero_offset", "rough_wall", "late_transition"}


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


def faulty_run(fault: str, seed: int) -> pd.DataFrame:
    """25 rows from Re 4,200 to 100,000 with 1 % noise. The law and the fault's sign change with the seed."""
    law, sign = (lees, colebrook, blasius, hermann)[seed // 2 % 4], (-1) ** seed
    options: dict = {
        "diameter_suspect": {"diameter": 0.01 * (1 + 0.05 * sign)},
        "rough_wall": {"law": partial(colebrook, relative_roughness=1e-3)},
        "late_transition": {"laminar_to": 6000},
    }.get(fault, {})
    frame = simulated_run(np.geomspace(4200, 1e5, 25), **({"law": law, "seed": seed, "noise": NOISE} | options))
    if fault == "zero_offset":
        frame[DROP] += sign * frame[DROP].min() / 3
    if fault == "unit_suspect":
        frame[DROP] /= 249.0889
        frame = frame.rename(columns={DROP: "dP [psi]"})
    return frame


def findings(fault: str, seed: int) -> set[str]:
    (group,) = fitting.analyze(faulty_run(fault, seed), models=["power"], **RIG).to_dict()["groups"]
    return {finding["code"] for finding in group["findings"]}


def detection(fault: str, runs: int) -> tuple[float, float]:
    """In per cent: runs in which the fault is named, and runs in which another fault of the rig is."""
    found = [findings(fault, seed) for seed in range(runs)]
    return 100 * np.mean([fault in codes for codes in found]), 100 * np.mean(
        [bool(codes & RIG_FAULTS - {fault}) for codes in found]
    )


FAULTS = {
    "none": "None",
    "diameter_suspect": "Bore off by ±5 %",
    "unit_suspect": "psi written for inH2O",
    "zero_offset": "Offset of ±1/3 of the lowest reading",
    "rough_wall": "ε/D of 1e-3",
    "late_transition": "Laminar to Re 6,000",
}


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
        print("\n| Fault | Found | Another fault named |\n|---|--:|--:|")
        for fault, (found, other) in zip(FAULTS, pool.map(partial(detection, runs=runs), FAULTS), strict=True):
            print(f"| {FAULTS[fault]} | {'–' if fault == 'none' else f'{found:.1f} %'} | {other:.1f} % |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
