"""Does the default band of a fitting, a meter or a bed hold? python -m benchmarks.pieces [RUNS]

Prints a table of docs/validation.md. Every run is simulated and seeded.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np

import fitting
from benchmarks import rigs

CASES = {
    "Fitting, K 0.9": rigs.fitting,
    "Fitting, K = 0.9 + 800/Re": partial(rigs.fitting, b=800.0, re=(200, 2e4)),
    "Fitting, with 0.3 m of pipe": partial(rigs.fitting, length=0.3),
    "Expansion": partial(rigs.fitting, a=0.56, outlet=0.04),
    "Fitting, K 0.01, with 0.5 m of pipe": partial(rigs.fitting, a=0.01, length=0.5),
    "Orifice": rigs.meter,
    "Bed": rigs.bed,
    "Orifice, timed with a bucket": rigs.bucket_meter,
}
BORE_ERROR = 0.005


def one_run(case: str, with_bore_error: bool, seed: int) -> tuple[np.ndarray, list[str]]:
    """Whether the band holds the truth at the low end, the middle and the high end; and the findings."""
    rng = np.random.default_rng([seed, list(CASES).index(case), with_bore_error])
    table, rig, truth = CASES[case](rng)
    if with_bore_error:
        bore = float(rig["diameter"].split()[0]) * (1 + BORE_ERROR * rng.normal())
        rig |= {"diameter": f"{bore} mm", "systematic": {"diameter": f"{100 * BORE_ERROR} %"}}
    analysis = fitting.analyze(table, rig)
    (group,) = analysis.groups.values()
    fit = group.fits[group.best_model]
    reynolds = np.array(fit.band.reynolds)[[2, 20, -3]]
    (lower, upper), true = fit.interval(reynolds), truth["coefficient"](reynolds)
    return (lower <= true) & (true <= upper), [finding.code for finding in group.findings]


def rates(case: str, with_bore_error: bool, runs: int) -> tuple[np.ndarray, float, Counter]:
    holds, findings = zip(*(one_run(case, with_bore_error, seed) for seed in range(runs)), strict=True)
    return np.mean(holds, axis=0), np.mean(list(map(bool, findings))), Counter(code for own in findings for code in own)


def main(runs: int) -> None:
    cases = list(product(CASES, (False, True)))
    print("| Piece | Bore error | Holds: low | middle | high | Any finding | Which |\n|---|---|--:|--:|--:|--:|---|")
    with ProcessPoolExecutor() as pool:
        found = pool.map(partial(rates, runs=runs), *zip(*cases, strict=True))
        for (case, with_bore_error), (holds, any_finding, codes) in zip(cases, found, strict=True):
            shares = [f"{100 * share:.1f}" for share in (*holds, any_finding)]
            which = ", ".join(f"`{code}`" for code, _ in codes.most_common())
            print(f"| {' | '.join([case, 'yes' if with_bore_error else 'no', *shares, which])} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
