import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fitting
from benchmarks.example_data import polymer_run
from benchmarks.simulation import DENSITY, DROP, RIG, VISCOSITY, WATER, colebrook, simulated_run
from fitting import InputError, RangeWarning

OIL = ["--diameter", "5 cm", "--length", "40 m", "--density", "888 kg/m3", "--viscosity", "0.8 Pa s"]


def flow_at(reynolds, diameter=0.01):
    return reynolds * VISCOSITY / DENSITY * np.pi * diameter / 4


@pytest.mark.parametrize(
    ("degrees", "litres", "reynolds"), [(0, 3.10631, 87.8), (15, 2.67414, 75.6), (-15, 3.53849, 100.0)]
)
def test_the_oil_example(pipefit, degrees, litres, reynolds):
    found = pipefit(
        "predict", *OIL, "--pressure-drop", "648 kPa", "--rise", f"{40 * math.sin(math.radians(degrees))}m", "--json"
    ).json
    assert found["flow"] == pytest.approx(litres / 1e3, rel=1e-5)
    assert (found["reynolds"], found["regime"]) == (pytest.approx(reynolds, abs=0.05), "laminar")
    assert found["centerline_velocity"] == pytest.approx(2 * found["velocity"])


@settings(max_examples=60)
@given(
    st.floats(0, 8),
    st.floats(0.002, 2),
    st.sampled_from([0, 1e-6, 9e-5]),
    st.floats(-0.5, 2),
    st.sampled_from([0, 3.5]),
)
def test_round_trips_close_outside_transition(log_reynolds, diameter, roughness, lift, fittings):
    assume(not 2290 < 10**log_reynolds < 4010)
    flow, line = (
        flow_at(10**log_reynolds, diameter),
        {"length": 50, "roughness": roughness, "minor_loss": fittings, **WATER},
    )
    line["rise"] = lift * fitting.predict(flow=flow, diameter=diameter, **line).head_loss
    drop = fitting.predict(flow=flow, diameter=diameter, **line).pressure_drop
    assert fitting.predict(pressure_drop=drop, diameter=diameter, **line).flow == pytest.approx(flow, rel=1e-9)
    assert fitting.predict(pressure_drop=drop, flow=flow, **line).diameter == pytest.approx(diameter, rel=1e-9)


def test_arrays_match_the_simulation_and_impossible_cases_are_nan():
    reynolds = np.array([500, 1e4, 1e6])
    with pytest.warns(RangeWarning, match="No answer for 1 case"):
        found = fitting.predict(flow=[*flow_at(reynolds), -1], rig=RIG, roughness="0.01 mm")
    np.testing.assert_allclose(
        found.pressure_drop, [*simulated_run(reynolds, lambda re: colebrook(re, 1e-3))[DROP], np.nan]
    )
    assert found.regime.tolist() == ["laminar", "turbulent", "turbulent", "unknown"]


def test_transition_has_no_single_answer_and_extrapolation_is_said():
    with pytest.warns(RangeWarning, match="no single answer"):
        found = fitting.predict(flow=flow_at(3000), rig=RIG)
    assert found.transition["laminar"] == pytest.approx(simulated_run([3000], laminar_to=4000)[DROP][0])
    assert found.transition["turbulent"] == found.pressure_drop
    with pytest.warns(RangeWarning, match="Extrapolation. Blasius"):
        fitting.predict(flow=flow_at(1e6), rig=RIG, law="blasius")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly two"),
        ({"pressure_drop": "1 kPa", "rise": "1 m"}, "static head"),
        ({"flow": "1 kg"}, "not a flow rate"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        fitting.predict(rig=RIG, **keys)


def test_a_fit_carries_its_band_into_the_answer():
    analysis = fitting.analyze(
        simulated_run(np.geomspace(5e3, 2e5, 20), noise=0.01), RIG, systematic={"diameter": "0.5 %"}
    )
    band = analysis.to_dict()["groups"][0]["fits"]["offset_power"]["band"]
    options = {"results": analysis, "model": "offset_power", "rig": RIG}
    found = fitting.predict(flow=flow_at(band["reynolds"][20]), **options)
    per_friction = 2 * DENSITY * found.velocity**2 / 0.01
    assert found.ci95["pressure_drop"] == pytest.approx(
        [per_friction * band[side][20] for side in ("lower", "upper")], rel=1e-5
    )
    back = fitting.predict(pressure_drop=found.pressure_drop, **options)
    assert back.uncertainty["flow"] / back.flow == pytest.approx(
        found.uncertainty["pressure_drop"] / found.pressure_drop / 1.76, rel=0.02
    )
    with pytest.warns(RangeWarning, match="The fit rests on Re 5,000 to 200,000"):
        fitting.predict(flow=flow_at(1e6), **options)


def test_a_fitted_power_law_fluid_predicts_its_own_rows():
    frame, rig = polymer_run(), {"diameter": "20 mm", "length": "3 m", "density": "1004 kg/m3"}
    analysis = fitting.analyze(frame, rig, models=["power_law_fluid", "power"])
    for model, rows in (("power_law_fluid", slice(1, 9)), ("power", slice(11, 21))):
        found = fitting.predict(flow=frame.iloc[rows, 0] / 6e4, results=analysis, model=model, rig=rig)
        np.testing.assert_allclose(found.pressure_drop, 1e3 * frame.iloc[rows, 1], rtol=0.02)


@pytest.mark.parametrize("shape", ["logarithmic", "power_law"])
def test_profiles_integrate_to_the_flow(shape):
    found = fitting.predict(flow=flow_at(np.array([800, 1e4, 1e5, 1e7])), rig=RIG)
    profile = found.profile(shape)
    np.testing.assert_allclose(
        np.trapezoid(2 * np.pi * profile.radius * profile.velocity, profile.radius), found.flow, rtol=2e-4
    )
    np.testing.assert_allclose(profile.shear[:, -1], found.wall_shear)
    assert not profile.velocity[:, -1].any()
    assert 0.79 < found.velocity[2] / profile.velocity[2, 0] < 0.86


def test_the_economic_diameter_matches_the_closed_form(pipefit, tmp_path):
    flow, exponent, pipe = 0.003, 1.3, 0.2 * 40 / 0.05**1.3
    loss = 2 * 0.079 * (4 * DENSITY * flow / (np.pi * VISCOSITY)) ** -0.25 * DENSITY * (4 * flow / np.pi) ** 2
    pumping = loss * flow / 0.65 / 1e3 * 6000 * 0.18
    expected = (4.75 * pumping / (exponent * pipe)) ** (1 / (exponent + 4.75))
    prices = [
        "--pipe-price=40",
        "--reference-diameter=50 mm",
        "--energy-price=0.18",
        "--price-exponent=1.3",
        "--annual-charge=20 %",
        "--hours=6000",
        "--efficiency=0.65",
    ]
    line = ["--flow=3 L/s", "--length=100 m", "--law=blasius", *(f"--{key}={value}" for key, value in WATER.items())]
    found = pipefit("size", *line, *prices, "--json", "--plot", "cost.svg").json
    assert found["diameter"] == pytest.approx(expected, rel=1e-6)
    assert found["by_velocity"]["diameter"] == pytest.approx(math.sqrt(4 * flow / (2 * np.pi)))
    assert found["standard"][0]["diameter"] < expected < found["standard"][1]["diameter"]
    assert found["economic"]["total_cost"] == pytest.approx(
        100 * (pipe * expected**exponent + pumping * expected**-4.75)
    )
    assert "Economic bore" in (tmp_path / "cost.svg").read_text("utf-8")


def test_predict_prints_and_draws(pipefit, tmp_path):
    shown = pipefit("predict", *OIL, "--flow", "3.10631 L/s", "--profile", "profile.png").out
    assert shown.startswith("Pressure drop: 648.00 kPa")
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")


def test_each_regime_gets_its_own_fit():
    reynolds = np.concatenate((np.geomspace(200, 2000, 6), np.geomspace(5e3, 1e5, 12)))
    analysis, flows = fitting.analyze(simulated_run(reynolds, noise=0.002), RIG), flow_at(np.array([500, 2e4]))
    found = fitting.predict(flow=flows, results=analysis, rig=RIG)
    np.testing.assert_allclose(found.pressure_drop, simulated_run([500, 2e4])[DROP], rtol=0.005)
    assert found.law[0] == "fit laminar"
    assert np.all(found.uncertainty["pressure_drop"] > 0)
    with pytest.warns(RangeWarning, match="no fit for this regime"):
        found = fitting.predict(flow=flows, results=fitting.fit(analysis, re_min=4e3), rig=RIG)
    assert found.f_fanning[0] == pytest.approx(16 / 500)


def test_what_a_prediction_cannot_use_is_said():
    rough = fitting.analyze(simulated_run(np.geomspace(5e3, 1e5, 12), lambda re: colebrook(re, 2e-3), noise=0.002), RIG)
    with pytest.warns(RangeWarning, match="roughness='0.02 mm'"):
        fitting.predict(flow=flow_at(2e4, 0.1), diameter=0.1, results=rough, rig=RIG)
    with pytest.warns(RangeWarning, match="roughness is not used by dodge_metzner"):
        fitting.predict(flow=1e-3, diameter=0.02, length=1, density=1000, n_prime=0.7, k_prime=0.01, roughness=5e-4)
    with pytest.warns(RangeWarning, match="treated as incompressible"):
        fitting.predict(flow=0.01, diameter=0.01, length=100, fluid="air", temperature="20 degC")
    with pytest.raises(InputError, match="must be given whole"):
        fitting.predict(flow=1e-5, pressure_drop=100, inner_diameter=0.02, length=1, **WATER)
