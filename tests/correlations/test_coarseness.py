import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks import conclusions, rigs
from fitting.statistics.distributions import mixed_variance
from fitting.statistics.rounding import common_step

RIG = {"diameter": "10 mm", "length": "1 m", "density": "1000 kg/m3", "viscosity": "1 mPa s"}
LITRES_A_MINUTE = np.array([2.6, 3.8, 5.2, 6.4, 7.8, 9.0, 10.4, 11.6, 13.0, 14.2])


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([2.6, 3.8, 5.2, 14.0], 0.2),
        ([0, np.nan, 75, 125, 200, 450], 25),
        ([2.613, 3.847, 5.201, 14.09], 0),
        ([2, 4, 4, 2], 0),
    ],
)
@pytest.mark.parametrize("unit", [1, 3.785411784e-3 / 60])
def test_the_step_of_a_scale_is_found_in_any_unit(values, step, unit):
    assert common_step(unit * np.array(values, float)) == pytest.approx(unit * step)


def analyzed(columns, noise):
    velocity = LITRES_A_MINUTE / 6e4 / (np.pi * 0.01**2 / 4)
    drop = 2e5 * rigs.lees(1e4 * velocity) * velocity**2 * (1 + noise * (-1) ** np.arange(10))
    analysis = fitting.analyze(pd.DataFrame(columns | {"dP [Pa]": drop}), RIG)
    fit = analysis.fits[analysis.groups["all"].best_model]
    return fit.values, np.log(np.divide(fit.band.upper, fit.band.lower))[[0, -1]]


FINE = {"Q [L/min]": LITRES_A_MINUTE + 1e-4 * np.sqrt(np.arange(10))}
COARSE = {"Q [L/min]": LITRES_A_MINUTE}
TIMED = {"Volume [L]": 2.0, "Time [s]": 120 / LITRES_A_MINUTE}


@pytest.mark.parametrize(("columns", "noisier"), [(COARSE, 0), (TIMED, 1)])
def test_the_band_widens_at_the_end_that_is_read_less_well_and_the_curve_stays(columns, noisier):
    (values, widths), (plain_values, plain) = analyzed(columns, 0.035), analyzed(FINE, 0.035)
    assert widths[noisier] / widths[1 - noisier] > 1.15 * plain[noisier] / plain[1 - noisier]
    assert values == pytest.approx(plain_values, rel=1e-3)


@pytest.mark.parametrize("columns", [COARSE, TIMED])
def test_rows_that_scatter_too_little_were_set_to_marks_or_timed_by_a_machine(columns):
    assert analyzed(columns, 0.002)[1] == pytest.approx(analyzed(FINE, 0.002)[1], rel=0.02)


@pytest.mark.parametrize("name", ["Fine manometer, coarse rotameter", "Five marks, each set once"])
def test_the_band_holds_where_the_flow_is_most_of_the_noise(name):
    """Taken as even and independent, that noise leaves the slowest row's truth outside in 40 to 50 % of runs."""
    *held, _, causes, differs, _ = conclusions.sound(name, "prandtl", 40)
    assert min(held) >= 80 and causes <= 10 and differs <= 10


def test_repeats_that_are_all_off_alike_are_no_misprints():
    for seed in range(8):
        table, rig, _ = rigs.fine_manometer(np.random.default_rng(seed), "marks")
        table["Head loss [mm]"] += 20
        table.loc[len(table) - 1, "Head loss [mm]"] *= 10
        assert (fitting.analyze(table, rig).rows["flags"] == "outlier").tolist() == [False] * (len(table) - 1) + [True]


def test_a_mixture_of_errors_gets_its_own_limit():
    """Half the time there is no error to speak of, so the limit is the other half's for 90 %."""
    variance = mixed_variance(np.array([0.5, 0.5]), np.array([[1e-8, 4.0], [1.0, 4.0]]))
    assert 1.96 * np.sqrt(variance) == pytest.approx([1.6449, 3.92], rel=1e-3)
