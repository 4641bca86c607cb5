import numpy as np
import pytest

import fitting
from benchmarks.simulation import DROP, RIG, simulated_run
from fitting.evaluation import steady
from tests.support import correlated, notes_of, rows_of

LEVELS = np.array([6e3, 9e3, 1.4e4, 2e4, 3e4, 4.5e4, 7e4, 1e5, 5e4])


def staircase(hold, ramp, memory, noise=0.01, seed=0):
    rng = np.random.default_rng(seed)
    corners = np.cumsum([0, *[hold, ramp] * len(LEVELS)])[:-1]
    frame = simulated_run(np.interp(np.arange(corners[-1]), corners, np.repeat(LEVELS, 2)))
    return frame * (1 + noise * np.column_stack([correlated(rng, len(frame), memory) for _ in range(2)]))


@pytest.mark.parametrize(
    ("hold", "ramp", "memory", "noise"),
    [
        (600, 100, 0, 0.01),
        (600, 100, 0.8, 0.01),
        (2000, 1, 0.95, 0.005),
        (400, 400, 0.5, 0.003),
        (60, 10, 0, 0.005),
        (300, 50, 0, 0),
    ],
)
def test_a_staircase_gives_back_its_plateaus(hold, ramp, memory, noise):
    rows = rows_of(staircase(hold, ramp, memory, noise), RIG, steady=True)
    np.testing.assert_allclose(rows["reynolds"], LEVELS, rtol=0.005)
    assert (rows["samples"] > 0.45 * hold).all()
    assert (rows["samples"] < 1.2 * hold).all()


def test_a_long_log_is_averaged_first_and_the_dropped_rows_are_counted(monkeypatch):
    monkeypatch.setattr(steady, "_MOST_WINDOWS", 3000)
    analysis = fitting.analyze(staircase(3000, 300, 0.8), RIG, steady=True)
    np.testing.assert_allclose(analysis.rows["reynolds"], LEVELS, rtol=0.003)
    assert f"The other {29_400 - analysis.rows['samples'].sum():,} rows" in notes_of(analysis)
    expected = 0.01 * np.sqrt(9 / analysis.rows["samples"])
    assert np.mean(analysis.rows["u_reynolds"] / analysis.rows["reynolds"] / expected) == pytest.approx(1, abs=0.2)


def test_a_standstill_plateau_serves_as_the_tare():
    frame = staircase(400, 40, 0, 0.002)
    frame.loc[:430] = np.random.default_rng(1).normal(0, [0.002, 1.0], (431, 2))
    frame[DROP] += 150
    rows = rows_of(frame, RIG, steady=True, tare=True)
    assert rows["flags"][0] == "zero_flow"
    np.testing.assert_allclose(rows["pressure_drop"][1:], simulated_run(LEVELS[1:])[DROP], rtol=0.003)


@pytest.mark.parametrize("order", [np.array, np.random.default_rng(0).permutation], ids=["ramps", "jumps about"])
def test_a_log_with_no_plateau_is_refused(order):
    frame = simulated_run(order(np.geomspace(5e3, 1e5, 3000)), noise=0.003, flow_noise=0.003)
    with pytest.raises(fitting.InputError, match="is steady"):
        rows_of(frame, RIG, steady=True)
