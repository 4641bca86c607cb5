import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import fitting
from benchmarks.simulation import RIG, hermann, simulated_run
from fitting.storage import reserving
from fitting.storage.store import BLOCK_ROWS


@pytest.mark.parametrize("can_reserve", [True, False])
def test_space_that_was_reserved_and_not_used_is_given_back(tmp_path, monkeypatch, can_reserve):
    if not can_reserve:
        monkeypatch.setattr(reserving, "_fallocate", lambda *_: -1)
    file, piece = reserving.ReservingFile(tmp_path / "rows"), bytes(range(256)) * 4096
    for _ in range(6):
        file.stream.write(piece)
        file.reserve()
    file.close()
    assert (tmp_path / "rows").read_bytes() == 6 * piece
    assert getattr((tmp_path / "rows").stat(), "st_blocks", 0) * 512 < 7 * len(piece)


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


def test_the_shading_of_many_rows_lies_on_them_at_any_limits():
    rows = simulated_run(np.geomspace(1e4, 1e5, 5000), hermann, noise=0.02)
    axes = fitting.analyze(rows, RIG).plot(Figure().subplots())
    axes.set(xlim=(3e3, 1e6), ylim=(0.002, 0.02))
    for artist in (*axes.lines, *axes.collections, axes.get_legend()):
        artist.remove()
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba(), int)[::-1]
    blue = np.argwhere(pixels[..., 2] > pixels[..., 0] + 15)[:, ::-1]
    reynolds, friction = axes.transData.inverted().transform(blue + 0.5).T
    assert (reynolds.min(), reynolds.max()) == pytest.approx((1e4, 1e5), rel=0.04)
    assert np.median(friction / hermann(reynolds)) == pytest.approx(1, abs=0.01)
