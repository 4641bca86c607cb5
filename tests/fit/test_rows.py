"""Rows at rest, the noise of a piece's flow, and what a row's uncertainty holds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks import pieces
from fitting.datasets.catalogue import at_hand, catalogue

CASES = Path(__file__).parents[1] / "cases"
OIL = {"diameter": "10 mm", "length": "2 m", "density": "900 kg/m3", "viscosity": "0.05 Pa s"}
PA_PER_LPM = 128 * 0.05 * 2 / (np.pi * 0.01**4) / 6e4
"""Hagen and Poiseuille's law for that rig."""


def case(name, **keys):
    return fitting.analyze(CASES / f"fit/{name}.csv", CASES / f"fit/{name}.toml", **keys)


def only(analysis):
    (group,) = analysis.groups.values()
    return group


def finding(analysis, code):
    return next(found for found in only(analysis).findings if found.code == code)


def table(flow, drop):
    return pd.DataFrame({"Flow [L/min]": flow, "Pressure drop [Pa]": drop})


def test_a_log_at_rest_is_told_so_and_offered_a_tare():
    analysis = case("log-at-rest")
    assert (analysis.rows["flags"] == "at_rest").sum() == 272
    standstill = finding(analysis, "standstill_reading")
    assert "272 rows" in standstill.message
    assert standstill.evidence["offset"] == pytest.approx(22e3, rel=0.002)
    assert "tare" in str(standstill.options)


@pytest.mark.parametrize("keys", [{}, {"steady": True, "steady_rows": 8}])
def test_its_rows_at_rest_serve_the_tare(keys):
    assert only(case("log-at-rest", tare=True, **keys)).piece.coefficient.value == pytest.approx(120, rel=0.01)


def test_a_log_that_is_steady_only_at_rest_is_refused():
    with pytest.raises(fitting.InputError, match="steady, except at rest"):
        case("log-at-rest", steady=True)


METERS_AT_REST = {
    "noise about zero": lambda rng, count: rng.normal(0, 0.01, count),
    "noise without its sign": lambda rng, count: np.abs(rng.normal(0, 0.01, count)),
    "a constant": lambda rng, count: np.full(count, 0.02),
    "a constant below zero": lambda rng, count: np.full(count, -0.02),
    "a last digit": lambda rng, count: 0.01 * rng.integers(0, 2, count),
}


@pytest.mark.parametrize("zero_error", [0, 900, -900])
@pytest.mark.parametrize("meter", METERS_AT_REST)
def test_whatever_the_meter_shows_at_rest(meter, zero_error):
    rng = np.random.default_rng(0)
    true_flow = np.append(np.zeros(60), np.repeat([1.0, 2, 4, 6, 9], 8))
    flow = np.append(METERS_AT_REST[meter](rng, 60), true_flow[60:])
    rows = fitting.analyze(table(flow, PA_PER_LPM * true_flow + rng.normal(zero_error, 5, 100)), OIL, tare=True).rows
    assert rows["flags"][:60].tolist() == np.where(flow[:60] == 0, "zero_flow", "at_rest").tolist()
    np.testing.assert_allclose((rows["f_fanning"] * rows["reynolds"])[60:], 16, rtol=0.005)


def test_one_written_row_at_rest_serves_the_tare():
    flow = np.array([0, 1.0, 2, 4, 6, 9])
    rows = fitting.analyze(table(np.maximum(flow, 0.01), PA_PER_LPM * flow + 700), OIL, tare=True).rows
    assert rows["flags"].tolist() == ["at_rest", "", "", "", "", ""]


@pytest.mark.parametrize(
    "flow",
    [
        np.geomspace(1e-4, 10, 6),
        np.geomspace(1e-4, 10, 200),
        [0.005, 1, 2, 4, 9],
        [0, 0.005, 1, 2, 4, 9],
        [0] * 50 + [0.01, 1, 2, 4, 9],
        np.repeat([0.005, 1, 2, 4, 9], 20),
    ],
)
def test_a_slow_laminar_row_is_not_at_rest(flow):
    drop, flow = np.array(flow) * np.random.default_rng(0).normal(1, 0.01, (2, len(flow)))
    assert "at_rest" not in set(fitting.analyze(table(flow, PA_PER_LPM * drop), OIL).rows["flags"])


def test_nor_is_a_paste_that_barely_moves():
    flow = np.repeat([0.0005, 0.03, 0.3, 3, 30], 3)
    rig = {"diameter": "20 mm", "length": "2 m", "density": "1200 kg/m3", "models": "herschel_bulkley"}
    assert "at_rest" not in set(fitting.analyze(table(flow, 3000 + 300 * flow**0.5), rig).rows["flags"])


@pytest.mark.parametrize("name", ["dosing-tube", "cornish", "stanton-pannell", "herschel-bulkley"])
def test_public_sweeps_have_no_row_at_rest(name, data):
    assert "at_rest" not in set(fitting.analyze(*at_hand(catalogue()[name])).rows["flags"])


def test_a_zero_error_is_a_share_of_a_meters_lowest_drop():
    assert "20.0 % of the lowest" in finding(case("zero-of-a-meter"), "standstill_reading").message


def test_a_buckets_noise_is_no_slope_of_the_orifice():
    analysis = case("bucket-orifice")
    piece = only(analysis).piece
    assert piece.coefficient.value == pytest.approx(0.62, abs=0.01)
    assert piece.calibration.entry["exponent"] == 0.5
    assert set(analysis.rows.query("flags != ''")["source_row"]) <= {5}


def test_nor_is_it_a_slope_of_a_fitting():
    rig = {"fluid": "water", "temperature": "20 degC", "piece": "fitting", "diameter": "25 mm"}
    analysis = fitting.analyze(CASES / "fit/bucket-orifice.csv", rig)
    assert only(analysis).piece.ends == pytest.approx([(0.48**-4 - 1) / 0.62**2] * 2, rel=0.04)
    assert set(analysis.rows.query("flags != ''")["source_row"]) <= {5}


def test_the_band_of_a_meter_timed_with_a_bucket_holds():
    holds, _, _ = pieces.rates("Orifice, timed with a bucket", False, 40)
    assert holds.min() >= 0.85


def test_a_derived_error_alone_is_no_uncertainty_of_a_row():
    rows = fitting.analyze(next(CASES.glob("uses/class/group01.*")), CASES / "uses/class.toml").rows
    assert rows.filter(regex="^u_|^correlation").isna().all(axis=None)
    assert (rows["systematic.inferred_straight_pipe.loss_coefficient"].abs() > 0).sum() == 14


@pytest.mark.parametrize("kind", ["random", "systematic"])
def test_a_drop_that_reads_zero_keeps_its_uncertainty(kind):
    readings = table([1, 1.5, 2, 5, 8, 12, 16, 20], [0, 0, 0, 30, 80, 180, 330, 500])
    rig = {"density": "1000 kg/m3", "viscosity": "1 mPa s", "diameter": "20 mm", "piece": "fitting"}
    analysis = fitting.analyze(readings, rig | {kind: {"pressure_drop": "5 Pa"}})
    velocity = readings["Flow [L/min]"] / 6e4 / (np.pi * 0.01**2)
    np.testing.assert_allclose(analysis.rows["u_loss_coefficient"], 5 / (500 * velocity**2), rtol=1e-6)
    assert only(analysis).best_model


def test_an_error_of_gain_is_in_the_tare_too():
    flow = np.array([0, 1.0, 2, 4, 6, 9])
    keys = {"tare": True, "systematic": {"pressure_drop": "2 %"}}
    rows = fitting.analyze(table(flow, PA_PER_LPM * flow + 5000), OIL, **keys).rows[1:]
    np.testing.assert_allclose(rows["u_f_fanning"] / rows["f_fanning"], 0.02, rtol=1e-3)


def test_a_wrong_bore_shifts_the_re_of_a_paste_as_a_rerun_does():
    shear = np.geomspace(11, 60, 12)
    share = 10 / shear
    velocity = shear / 0.5 * (1 - 4 * share / 3 + share**4 / 3) * 0.02 / 8  # Buckingham and Reiner
    paste = table(6e4 * velocity * np.pi * 0.01**2, 4 * shear * 2 / 0.02)
    rig = {"length": "2 m", "density": "1200 kg/m3", "models": "bingham"}
    rows = fitting.analyze(paste, rig, diameter="20 mm", systematic={"diameter": "0.1 %"}).rows
    rerun = fitting.analyze(paste, rig, diameter="20.02 mm").rows
    moved = np.log(rerun["reynolds"] / rows["reynolds"])
    np.testing.assert_allclose(rows["systematic.diameter.reynolds"], moved, rtol=0.02)
