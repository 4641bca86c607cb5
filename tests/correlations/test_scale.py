"""Long input gives the same answer however it is cut up."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import fitting
from benchmarks.simulation import DROP, RIG, hermann, simulated_run
from fitting.statistics import moments
from tests.support import findings_of, group_of, values_of

ERRORS = {"random": {"pressure_drop": ["1 %", "5 Pa"]}, "systematic": {"diameter": "0.05 mm"}}


def log(count, seed=0):
    rng = np.random.default_rng(seed)
    frame = simulated_run(np.exp(rng.uniform(np.log(1e3), np.log(3e5), count)), hermann, seed=rng, noise=0.01)
    frame.loc[::97, DROP] *= 10
    return frame


def assert_same_fits(one, other, within=0.05):
    for name, fit in one["fits"].items():
        assert fit["n"] == other["fits"][name]["n"]
        for key, parameter in fit["parameters"].items():
            twin = other["fits"][name]["parameters"][key]
            assert twin["value"] == pytest.approx(parameter["value"], abs=within * parameter["stderr_random"])
            assert twin["stderr"] == pytest.approx(parameter["stderr"], rel=0.01)


@pytest.mark.parametrize("keys", [{}, ERRORS, {"residuals": "absolute"}], ids=["plain", "weighted", "absolute"])
def test_binned_sums_give_the_answer_of_all_rows(monkeypatch, keys):
    frame = log(12_000)
    binned = group_of(frame, RIG, **keys)
    monkeypatch.setattr(moments, "ROWS_KEPT_APART", 10**6)
    whole = group_of(frame, RIG, **keys)
    assert_same_fits(whole, binned)
    for name, law in whole["comparisons"].items():
        assert binned["comparisons"][name]["n"] == law["n"]
        for key in ("bias_pct", "rms_pct", "worst_pct"):
            assert binned["comparisons"][name][key] == pytest.approx(
                law[key], abs=0.05 if key == "worst_pct" else 0.005
            )


def test_a_long_run_matches_scipy_and_keeps_its_lists_short():
    analysis = fitting.analyze(log(150_000), RIG)
    (group,), rows = analysis.to_dict()["groups"], analysis.rows
    used = rows[(rows["regime"] == "turbulent") & (rows["flags"] == "")]
    found, covariance = curve_fit(
        lambda re, a, b, c: np.log(a + b * re**c), used["reynolds"], np.log(used["f_fanning"]), (1e-3, 0.1, -0.3)
    )
    assert np.all(
        np.abs(list(values_of(group["fits"]["offset_power"]).values()) - found) < 0.05 * np.sqrt(np.diag(covariance))
    )
    assert (rows["flags"] == "outlier").to_numpy().nonzero()[0].tolist() == list(range(0, 150_000, 97))
    assert len(group["outliers"]) == 100
    assert len(findings_of(group)["outlier"]["message"]) < 1200


def test_streamed_in_memory_and_dask_runs_agree(pipefit, tmp_path):
    from distributed import LocalCluster

    files = [tmp_path / f"log-{seed}.csv" for seed in range(3)]
    for seed, path in enumerate(files):
        log(15_000, seed).to_csv(path, index=False)
    (tmp_path / "bad.csv").write_text("Q,dP\n1,2\n")
    flags = [f"--{key}={value}" for key, value in RIG.items()] + ["--systematic=diameter=0.05 mm", "--json"]
    in_memory = group_of(files, RIG, systematic=ERRORS["systematic"])
    streamed = pipefit("run", *files, "bad.csv", *flags, "--out", "local")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        shared = pipefit(
            "run", *files, tmp_path / "bad.csv", *flags, "--out", "dask", "--scheduler", cluster.scheduler_address
        )
    for outcome in (streamed, shared):
        assert_same_fits(in_memory, outcome.json["groups"][0], within=0.001)
        assert "bad.csv" in outcome.err
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(tmp_path / name / "evaluated.parquet") for name in ("local", "dask"))
    )
    assert sorted(path.name for path in (tmp_path / "dask").iterdir()) == [
        "evaluated.parquet",
        "measurements.parquet",
        "report.html",
        "results.json",
    ]


def test_many_groups_give_a_short_report(tmp_path):
    runs = (simulated_run(np.geomspace(5e3, 1e5, 8), noise=0.01, seed=seed).assign(Run=seed) for seed in range(60))
    frame = pd.concat(runs, ignore_index=True)
    frame.loc[frame["Run"] == 0, DROP] *= 1.2
    analysis = fitting.analyze(frame, RIG, by="Run", models=["power"])
    assert [item["second"] for item in analysis.to_dict()["differences"] if item["differ"]] == ["0"]
    analysis.write(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert len(json.loads((tmp_path / "results.json").read_text())["groups"]) == 60
    assert "Of 60 groups fitted" in page
    (markers,) = analysis.plot(figure="groups").lines
    assert markers.get_ydata()[0] / np.median(markers.get_ydata()) == pytest.approx(1.2, rel=0.02)
    assert page.count("<tr>") < 70 + 7  # the latter say what is in use


def test_groups_fitted_in_other_processes_give_the_same_results(pipefit, monkeypatch):
    runs = (simulated_run(np.geomspace(5e3, 1e5, 8), noise=0.01, seed=seed).assign(Run=seed) for seed in range(12))
    pd.concat(runs).to_csv("runs.csv", index=False)
    command = ["run", "runs.csv", *(f"--{key}={value}" for key, value in RIG.items()), "--by=Run", "--json"]
    here = pipefit(*command).json
    monkeypatch.setattr("fitting.fit_stage._MANY_GROUPS", 2)
    monkeypatch.setattr("fitting.storage.parallel.cores", lambda: 2)
    monkeypatch.setattr("fitting.fit_stage.assess", None)
    assert pipefit(*command).json == here
