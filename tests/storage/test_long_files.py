import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import fitting
from benchmarks.simulation import RIG, hermann, simulated_run
from fitting.ingestion.formats import text
from fitting.storage.store import BLOCK_ROWS


def test_short_lines_are_stored_in_bounded_blocks_and_in_order(pipefit, tmp_path):
    count = 400_000
    flows, drops = 6 + np.arange(count) % 9, 100 + np.arange(count) % 899
    pd.DataFrame({"Q [L/min]": flows, "dP [Pa]": drops}).to_csv(tmp_path / "log.csv", index=False)
    rig = [f"--{key}={value}" for key, value in RIG.items()]
    assert pipefit("ingest", "log.csv", *rig, "--out", "out").status == 0
    stored = pq.ParquetFile(tmp_path / "out" / "measurements.parquet")
    assert max(stored.metadata.row_group(at).num_rows for at in range(stored.num_row_groups)) <= BLOCK_ROWS
    np.testing.assert_array_equal(stored.read()["pressure_drop"], drops)
    np.testing.assert_array_equal(stored.read()["source_row"], np.arange(count) + 2)


@pytest.mark.parametrize("later", [["2A", "2B"], ["E5", "7.50"]])
def test_labels_that_begin_as_numbers_are_kept_apart(pipefit, tmp_path, monkeypatch, later):
    monkeypatch.setattr(text, "HEAD_BYTES", 5_000)
    monkeypatch.setattr(text, "CHUNK_BYTES", 20_000)
    labels = np.repeat(["1", "", *later, "1"], 1000)
    rows = simulated_run(np.tile(np.geomspace(1e4, 1e5, 1000), 5), hermann, noise=0.01)
    rows.assign(Sample=labels).to_csv(tmp_path / "log.csv", index=False)
    rig = [f"--{key}={value}" for key, value in RIG.items()]
    done = pipefit("run", "log.csv", *rig, "--by", "Sample", "--out", "out")
    assert f"'Sample' is stored as text, since line 2002 has '{later[0]}'" in done.out
    expected = [label.removesuffix("0") for label in labels]
    assert pd.read_parquet(tmp_path / "out" / "evaluated.parquet")["Sample"].fillna("").tolist() == expected
    in_memory = fitting.analyze(tmp_path / "log.csv", RIG, by="Sample")
    assert list(in_memory.groups) == [name or "(blank)" for name in dict.fromkeys(expected)]
