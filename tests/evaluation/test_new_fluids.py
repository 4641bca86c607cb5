"""Simulated runs of fluids other than water give back what went in."""

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import quad

import fitting
from benchmarks.example_data import polymer_run
from benchmarks.simulation import DROP, FLOW, RIG, colebrook, simulated_run
from tests.support import group_of, holds, rows_of, values_of

BORE = {"diameter": "10 mm", "length": "1 m"}
REYNOLDS = np.concatenate((np.geomspace(200, 2000, 8), np.geomspace(5e3, 2e5, 16)))
POLYMER = {"diameter": "20 mm", "length": "3 m", "density": "1004 kg/m3"}


def assert_lees_and_poiseuille(group):
    fitted = group["fits"]["offset_power"]["parameters"]
    assert all(holds(fitted[name], truth) for name, truth in {"a": 1.8e-3, "b": 0.152, "c": -0.35}.items())
    assert holds(group["fits"]["laminar"]["parameters"]["poiseuille"], 16)


def test_glycol():
    celsius = np.linspace(5, 40, len(REYNOLDS))
    density, viscosity = (PropsSI(key, "T", celsius + 273.15, "P", 101325, "INCOMP::MEG-30%") for key in "DV")
    frame = simulated_run(REYNOLDS, noise=0.005, density=density, viscosity=viscosity).assign(**{"T [degC]": celsius})
    assert_lees_and_poiseuille(group_of(frame, BORE, fluid="ethylene glycol 30 wt%"))


def oil(celsius):
    return 880 - 0.65 * (celsius - 15), 1e-4 * np.exp(800 / (celsius + 110))


@pytest.mark.parametrize("form", ["file", "inline", "kinematic"])
def test_oil_from_a_table(write, form):
    nodes, celsius = np.array([20.0, 40, 60, 80, 100]), np.linspace(25, 95, len(REYNOLDS))
    density, viscosity = oil(nodes)
    table = {"temperature": {"values": nodes, "unit": "degC"}, "density": [f"{value} kg/m3" for value in density]}
    table |= (
        {"kinematic_viscosity": {"values": 1e6 * viscosity / density, "unit": "cSt"}}
        if form == "kinematic"
        else {"viscosity": {"values": viscosity, "unit": "Pa s"}}
    )
    if form == "file":
        table = write(
            pd.DataFrame({"T (°C)": nodes, "Density (g/cm3)": density / 1e3, "Viscosity (cP)": viscosity * 1e3}).to_csv(
                index=False
            ),
            "oil.csv",
        )
    frame = simulated_run(REYNOLDS, noise=0.005, density=oil(celsius)[0], viscosity=oil(celsius)[1]).assign(
        **{"T [degC]": celsius}
    )
    analysis = fitting.analyze(pd.concat([frame, frame[-1:].assign(**{"T [degC]": 120})]), BORE, properties=table)
    np.testing.assert_allclose(analysis.rows["viscosity"][:-1], oil(celsius)[1], rtol=3e-3)
    assert analysis.rows["flags"].iloc[-1] == "outside_table"
    assert_lees_and_poiseuille(analysis.to_dict()["groups"][0])


def test_unknown_viscosity_is_inferred_and_reduces_the_turbulent_rows():
    frame = simulated_run(REYNOLDS, noise=0.005, density=900, viscosity=0.012)
    analysis = fitting.analyze(frame, BORE, density="900 kg/m3", viscosity="unknown", systematic={"diameter": "0.5 %"})
    (group,) = analysis.to_dict()["groups"]
    found = group["fits"]["viscosity"]["parameters"]["viscosity"]
    assert holds(found, 0.012)
    assert found["stderr_systematic"] / found["value"] == pytest.approx(4 * 0.005, rel=1e-3)
    np.testing.assert_allclose(analysis.rows["reynolds"], REYNOLDS, rtol=0.006)
    assert analysis.rows["systematic.diameter.reynolds"].tolist() == pytest.approx([-5 * 0.005] * 24, rel=1e-3)
    assert "laminar" not in group["comparisons"]


def test_no_viscosity_is_invented_from_turbulent_rows():
    with pytest.raises(fitting.InputError, match="cannot be inferred"):
        rows_of(simulated_run(REYNOLDS[8:], noise=0.005), BORE, density="998 kg/m3", viscosity="unknown")
    with pytest.raises(fitting.InputError, match="power_law_fluid"):
        rows_of(polymer_run(), POLYMER, viscosity="unknown")


def test_a_power_law_fluid_gives_its_constants_and_follows_dodge_and_metzner():
    group = group_of(polymer_run(), POLYMER, models=["power_law_fluid", "power"])
    fitted = group["fits"]["power_law_fluid"]["parameters"]
    assert holds(fitted["n_prime"], 0.65)
    assert holds(fitted["k_prime"], 0.06)
    assert (group["rows"]["laminar"], group["rows"]["turbulent"], group["findings"]) == (10, 12, [])
    assert group["best_law"] == "dodge_metzner"
    assert group["comparisons"]["dodge_metzner"]["consistent"]


def test_a_rheometers_constants_are_turned_into_the_pipes():
    consistency = 0.06 / ((3 * 0.65 + 1) / (4 * 0.65)) ** 0.65
    for keys in ({"n_prime": 0.65, "k_prime": "0.06 Pa s^n"}, {"flow_index": 0.65, "consistency": consistency}):
        assert rows_of(polymer_run(), POLYMER, **keys)["reynolds"].iloc[[0, -1]].tolist() == pytest.approx([30, 4e4])


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("bingham", {"yield_stress": 8, "plastic_viscosity": 0.05}),
        ("herschel_bulkley", {"yield_stress": 8, "consistency": 0.6, "flow_index": 0.6}),
    ],
)
def test_yield_stress_fluids(model, truth):
    yield_stress, consistency, index = [*truth.values(), 1.0][:3]
    shear = np.geomspace(9, 60, 20)
    rate = [
        4 / top**3 * quad(lambda t: t**2 * ((t - yield_stress) / consistency) ** (1 / index), yield_stress, top)[0]
        for top in shear
    ]
    noise = 1 + 0.005 * np.random.default_rng(0).standard_normal(20)
    frame = pd.DataFrame({FLOW: np.array(rate) * np.pi * 0.01**3 / 32 * 6e4, DROP: 400 * shear * noise})
    group = group_of(frame, BORE, density="1100 kg/m3", models=[model])
    assert group["fits"][model]["n"] == 20
    assert all(holds(group["fits"][model]["parameters"][name], value) for name, value in truth.items())
    assert values_of(group["fits"][model]) == pytest.approx(truth, rel=0.05)


def test_drag_reduction_against_prandtl_a_solvent_run_and_stored_results(tmp_path):
    solvent = simulated_run(REYNOLDS[8:], colebrook, noise=0.004)
    polymer = simulated_run(REYNOLDS[10:], lambda re: 0.7 * colebrook(re), noise=0.004, seed=1)
    fitting.analyze(solvent, RIG).write(tmp_path)
    for reference in ("prandtl", str(tmp_path / "results.json")):
        group = group_of(polymer, RIG, drag_reduction=reference)
        assert group["drag_reduction"]["mean_pct"] == pytest.approx(30, abs=0.4)
        assert group["comparisons"]["virk"]["reynolds"]
        assert not group["findings"]
    both = pd.concat([solvent.assign(Run="water"), polymer.assign(Run="polymer")])
    groups = fitting.analyze(both, RIG, by="Run", drag_reduction="water", systematic={"diameter": "1 %"}).to_dict()[
        "groups"
    ]
    low, high = groups[1]["drag_reduction"]["mean_ci95"]
    assert groups[0]["drag_reduction"] is None
    assert 29.3 < low < 30 < high < 30.7  # the bore's error is shared, so it cancels


def test_the_onset_of_drag_reduction_is_not_a_set_of_outliers():
    frame = simulated_run(
        np.geomspace(5e3, 1e5, 25), lambda re: colebrook(re) * np.minimum(1, (re / 3e4) ** -0.4), noise=0.005
    )
    group = group_of(frame, RIG, drag_reduction="prandtl")
    assert group["outliers"] == []
    assert group["drag_reduction"]["percent"][-1] == pytest.approx(38, abs=3)


def test_a_yield_stress_defines_reynolds_and_stops_the_flow():
    shear = np.geomspace(11, 30, 12)
    velocity = 0.01 / 8 * shear / 0.05 * (1 - 4 / 3 * 10 / shear + (10 / shear) ** 4 / 3)  # Buckingham and Reiner
    frame, rig = pd.DataFrame({"V [m/s]": velocity, DROP: 400 * shear}), BORE | {"density": "1000 kg/m3"}
    analysis = fitting.analyze(frame, rig, models=["power_law_fluid", "bingham"])
    np.testing.assert_allclose(analysis.rows["reynolds"], 8000 * velocity**2 / shear, rtol=1e-4)
    found = fitting.predict(pressure_drop=400 * shear[1:-1], results=analysis, rig=rig)
    np.testing.assert_allclose(found.velocity, velocity[1:-1], rtol=1e-5)
    with pytest.raises(fitting.InputError, match="yield stress"):
        fitting.predict(pressure_drop=2000, results=analysis, rig=rig)
