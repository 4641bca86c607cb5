"""Do the intervals of a fit across a few levels hold? python -m benchmarks.variables [RUNS]

Prints a table of docs/validation.md. Every run is simulated and seeded.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
from scipy import stats

import fitting
from benchmarks import rigs

REYNOLDS = np.array([1e4, 2.5e4, 7e4])


def plain_width(rows) -> float:
    """Of the exponent's interval from ordinary least squares, which takes all rows as independent."""
    design = np.column_stack((np.ones(len(rows)), np.log(rows["reynolds"]), np.log(rows["Concentration [ppm]"])))
    squares, dof = np.linalg.lstsq(design, np.log(rows["f_darcy"]))[1][0], len(rows) - 3
    return 2 * stats.t.ppf(0.975, dof) * np.sqrt(squares / dof * np.linalg.inv(design.T @ design)[2, 2])


def one_run(levels: int, batch: float, seed: int, **keys) -> list[float]:
    """Whether the exponent's interval holds; the share of the band midway between levels that does; the interval's
    width over a plain fit's; whether the formula is the best model; and whether there is a finding.
    """
    concentrations = 10.0 * 2.0 ** np.arange(levels)
    rng = np.random.default_rng([seed, levels, round(1000 * batch)])
    table, rig, truth = rigs.concentrations(rng, concentrations, batch=batch)
    analysis = fitting.analyze(table, rig, **keys)
    fit, between = analysis.fits["mine"], np.sqrt(concentrations[1:] * concentrations[:-1])[:, None]
    low, high = fit.parameters["c"].ci95
    lower, upper = fit.interval(REYNOLDS, convention="darcy", C=between)
    true = truth["darcy"](REYNOLDS, between)
    return [
        low <= truth["c"] <= high,
        np.mean((lower <= true) & (true <= upper)),
        (high - low) / plain_width(analysis.rows),
        analysis.groups["all"].best_model == "mine",
        bool(analysis.findings),
    ]


def rates(levels: int, batch: float, runs: int, **keys) -> np.ndarray:
    return np.mean([one_run(levels, batch, seed, **keys) for seed in range(runs)], axis=0)


def main(runs: int) -> None:
    cases = list(product(range(4, 9), (0.0, 0.02)))
    print("| Levels | Error of each | Exponent holds | Band holds | Width | Formula is best | Any finding |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        found = pool.map(partial(rates, runs=runs), *zip(*cases, strict=True))
        for (levels, batch), (exponent, band, width, best, finding) in zip(cases, found, strict=True):
            shares = [f"{100 * share:.1f}" for share in (exponent, band, best, finding)]
            cells = [str(levels), f"{100 * batch:g} %", *shares[:2], f"{width:.2f}", *shares[2:]]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1500)
