import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks import rigs


def test_the_order_of_the_runs_goes_on_from_file_to_file():
    runs = [rigs.lab(np.random.default_rng(seed), n=10) for seed in range(2)]
    axes = fitting.analyze([table for table, _, _ in runs], runs[0][1], keep_outliers=True).plot(figure="order")
    places = np.concatenate([line.get_xdata() for line in axes.lines if line.get_linestyle() == "None"])
    assert places.tolist() == list(range(1, 21))


def test_each_length_has_its_own_line_of_loss_against_flow():
    runs = {length: rigs.lab(np.random.default_rng(0), noise=(0, 0), length=length) for length in (2, 4)}
    table = pd.concat(own.assign(**{"Length [m]": length}) for length, (own, _, _) in runs.items())
    rig = {key: value for key, value in runs[2][1].items() if key != "length"}
    lines = fitting.analyze(table, rig).plot(figure="pressure-drop").lines
    tops = [line.get_ydata()[-1] for line in lines if line.get_linestyle() == "-"]
    assert tops == pytest.approx([own["Pressure drop [kPa]"].max() for own, _, _ in runs.values()], rel=0.01)
