"""Lean output must give all that full output gives."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks.simulation import DROP, RIG, simulated_run
from fitting.ingestion import stage as ingestion
from tests.support import ROOT

DATA = ROOT / "data"


def run(pipefit, name, out, *flags):
    done = pipefit(
        "run", DATA / f"simulated-{name}.csv", "--rig", DATA / f"simulated-{name}.toml", "--out", out, *flags
    )
    assert done.status == 0, done.err


def groups_in(folder):
    return json.loads((folder / "results.json").read_text())["groups"]


@pytest.mark.parametrize("name", ["lab", "bench", "polymer"])
def test_rows_results_and_tables_are_those_of_full_output(pipefit, tmp_path, name):
    run(pipefit, name, "full", "--format", "csv")
    run(pipefit, name, "lean", "--lean")
    assert {"reynolds", "f_fanning", "flags"} <= set(stored := pd.read_parquet("lean/evaluated.parquet"))
    assert not {"velocity", "f_darcy", "flow"} & set(stored)
    pd.testing.assert_frame_equal(fitting.load("lean").rows, pd.read_parquet("full/evaluated.parquet"))
    assert groups_in(tmp_path / "lean") == groups_in(tmp_path / "full")

    assert pipefit("fit", "lean").status == pipefit("report", "lean", "--format", "csv").status == 0
    assert groups_in(tmp_path / "lean") == groups_in(tmp_path / "full")
    assert (tmp_path / "lean" / "rows.csv").read_bytes() == (tmp_path / "full" / "rows.csv").read_bytes()


def test_several_files_of_several_blocks_take_under_50_bytes_a_row(pipefit, tmp_path, monkeypatch):
    monkeypatch.setattr(ingestion, "BLOCK_ROWS", 4000)
    for seed in range(2):
        log = simulated_run(np.geomspace(5e3, 1e5, 10_000), noise=0.01, seed=seed)
        log.loc[::997, DROP] *= 10
        log.to_csv(tmp_path / f"log-{seed}.csv", index=False)
    flags = [f"--{key}={value}" for key, value in RIG.items()]
    assert pipefit("run", "log-0.csv", "log-1.csv", *flags, "--lean", "--out", "lean").status == 0
    assert sum(path.stat().st_size for path in (tmp_path / "lean").glob("*.parquet")) < 50 * 20_000
    full = fitting.evaluate(fitting.ingest(["log-0.csv", "log-1.csv"], RIG)).rows
    pd.testing.assert_frame_equal(fitting.load("lean").rows, full)


def test_python_writes_it_and_a_stage_into_another_folder_takes_the_measurements_along(pipefit):
    analysis = fitting.analyze(DATA / "simulated-lab.csv", DATA / "simulated-lab.toml", lean=True)
    analysis.write("first")
    assert "velocity" not in pd.read_parquet("first/evaluated.parquet")
    assert pipefit("evaluate", "first", "--out", "second").status == 0
    shutil.rmtree("first")
    pd.testing.assert_frame_equal(fitting.fit("second").rows, analysis.rows)
    assert pipefit("evaluate", "second", "--no-lean").status == 0
    pd.testing.assert_frame_equal(pd.read_parquet("second/evaluated.parquet"), analysis.rows)


def test_without_its_measurements_it_is_refused(pipefit, tmp_path):
    run(pipefit, "lab", "lean", "--lean")
    (tmp_path / "lean" / "measurements.parquet").unlink()
    refused = pipefit("fit", "lean")
    assert (refused.status, "measurements.parquet" in refused.err) == (2, True)
