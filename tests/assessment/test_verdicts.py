import warnings

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks.simulation import RIG, lees, simulated_run
from tests.support import CASES, group_of, holds, reduced

REYNOLDS = np.geomspace(5e3, 3e5, 25)
NOISY = simulated_run(REYNOLDS, noise=0.01, seed=1)


def test_comparisons_are_law_over_measured_inside_the_range():
    analysis = fitting.analyze(NOISY, RIG)
    rows = analysis.rows[analysis.rows["reynolds"] <= 1e5]
    deviation = 100 * (0.079 * rows["reynolds"] ** -0.25 / rows["f_fanning"] - 1)
    comparisons = analysis.to_dict()["groups"][0]["comparisons"]
    found = [comparisons["blasius"][key] for key in ("n", "bias_pct", "rms_pct", "worst_pct")]
    assert found == pytest.approx(
        [len(rows), deviation.mean(), np.sqrt(np.mean(deviation**2)), deviation[deviation.abs().idxmax()]]
    )
    assert (comparisons["lees"]["consistent"], comparisons["nikuradse"]["consistent"]) == (True, False)


def test_groups_differ_only_beyond_the_errors_that_they_do_not_share():
    runs = [
        simulated_run(REYNOLDS, lambda re, k=k: k * lees(re), noise=0.01, seed=seed + 1).assign(Run=name)
        for seed, (name, k) in enumerate((("a", 1), ("b", 1), ("c", 1.03)))
    ]
    frame, errors = pd.concat(runs), {"diameter": "0.5 %"}
    one_pipe = fitting.analyze(frame, RIG, by="Run", systematic=errors).to_dict()["differences"]
    assert [item["differ"] for item in one_pipe] == [False, True, True]
    assert holds(one_pipe[1], 3.0)
    own_pipes = fitting.analyze(frame.rename(columns={"Run": "Pipe"}), RIG, by="pipe", systematic=errors).to_dict()[
        "differences"
    ]
    assert [item["differ"] for item in own_pipes] == [False] * 3


def test_the_error_of_an_inferred_viscosity_does_not_cancel_between_groups():
    """Two runs of one fluid on one rig. Noisy laminar rows give each its own viscosity, which shifts its Re."""
    rng, laminar = np.random.default_rng(0), np.geomspace(300, 1500, 10)
    rig = {key: RIG[key] for key in ("diameter", "length", "density")} | {"viscosity": "unknown"}

    def one_run(name):
        parts = simulated_run(laminar, noise=0.03, seed=rng), simulated_run(REYNOLDS, noise=0.001, seed=rng)
        return pd.concat(parts).assign(Run=name)

    pairs = (fitting.analyze(pd.concat(map(one_run, "ab")), rig, by="Run", models="power") for _ in range(12))
    false_alarms = sum(pair.to_dict()["differences"][0]["differ"] for pair in pairs)
    assert false_alarms <= 3  # at a rate of 5 %, more come up in 2 trials of 1,000


@pytest.mark.parametrize(
    ("factor", "noise", "keys", "agreement", "words"),
    [
        (1.01, 0.001, {}, "agrees", "Lees agrees within 3 % from Re 5,000 to 300,000."),
        (1 / 0.95, 0.0, {}, "differs", "Lees is 5 % low from Re 5,000 to 300,000."),
        (1 / 0.95, 0.001, {"tolerance": "6 %"}, "agrees", "within 6 %"),
        (1.0, 0.001, {"systematic": {"diameter": "1 %"}}, "undecided", "may or may not hold"),
    ],
)
def test_agreement_is_an_equivalence_test(factor, noise, keys, agreement, words):
    frame = simulated_run(REYNOLDS, lambda re: factor * lees(re), noise=noise)
    found = fitting.analyze(frame, RIG, **keys).comparisons["lees"]
    assert found.agreement == agreement
    assert words in found.verdict


def test_laws_are_ranked_on_the_same_rows_with_the_fits_weights():
    rough = fitting.analyze(CASES / "conclude" / "closest-law.csv").comparisons
    assert rough["lees"].rank < rough["hermann"].rank
    noisy = fitting.analyze(CASES / "conclude" / "gauge-noise.csv", CASES / "conclude" / "gauge-noise.toml").comparisons
    assert noisy["prandtl"].agreement == "agrees"
    assert noisy["prandtl"].rank < noisy["nikuradse"].rank


def test_a_rough_law_that_is_asked_for_gets_a_smooth_wall_and_says_so(pipefit):
    reynolds = np.geomspace(1e4, 1e6, 12)
    darcy = (-1.8 * np.log10(6.9 / reynolds)) ** -2
    reduced(reynolds, darcy / 4).to_csv("smooth.csv", index=False)
    shown = pipefit("run", "smooth.csv", "--compare", "Haaland,Wood_1966").out
    assert "Haaland agrees within 3 %" in shown
    assert "No row lies in the range of Wood" in shown
    assert shown.count("No roughness is stated") == 2


def test_churchills_law_is_compared_in_every_regime():
    reynolds = np.geomspace(300, 1e5, 24)
    turbulent, transitional = (2.457 * np.log((reynolds / 7) ** 0.9)) ** 16, (37530 / reynolds) ** 16
    fanning = 2 * ((8 / reynolds) ** 12 + (turbulent + transitional) ** -1.5) ** (1 / 12)
    law = group_of(reduced(reynolds, fanning), compare="Churchill_1977", keep_outliers=True)["comparisons"][
        "Churchill_1977"
    ]
    assert (law["n"], law["agreement"], law["rms_pct"] < 1e-6) == (24, "agrees", True)
    with warnings.catch_warnings(action="error"):
        assert fitting.friction_factor(500, law="Churchill_1977", convention="darcy") == pytest.approx(64 / 500)
