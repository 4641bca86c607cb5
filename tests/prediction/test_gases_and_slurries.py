import warnings

import numpy as np
import pytest
from fluids import isothermal_gas
from scipy.integrate import quad

import fitting
from benchmarks import rigs
from tests.support import CASES

AIR = {"diameter": 0.004, "length": 4, "fluid": "air", "temperature": "20 degC"}
SLURRY = {"density": 1200, "yield_stress": "10 Pa", "plastic_viscosity": "0.01 Pa s"}
MAIN = {"flow": "94.25 L/s", "diameter": 0.2, "length": 100}
pytestmark = pytest.mark.filterwarnings("ignore::fitting.RangeWarning")


@pytest.mark.parametrize(("given", "within"), [({"density": 1.9}, 1e-6), ({}, 1e-4)], ids=["ideal", "real air"])
def test_a_gas_against_the_fluids_package(given, within):
    """That package takes the gas as ideal, as pipefit does where the density is given. Air's Z changes by 2e-4 here."""
    found = fitting.predict(pressure_drop=60e3, pressure=160e3, pressure_at="inlet", **AIR, **given)
    expected = isothermal_gas(found.density, found.f_darcy, P1=160e3, P2=100e3, L=4, D=0.004)
    assert found.mass_flow == pytest.approx(expected, rel=within)


@pytest.mark.parametrize(("at", "pressure"), [("inlet", 160e3), ("mean", 130e3), ("outlet", 100e3)])
def test_a_gas_there_and_back(at, pressure):
    line = AIR | {"pressure": pressure, "pressure_at": at}
    found = fitting.predict(pressure_drop=60e3, **line)
    assert fitting.predict(flow=f"{found.mass_flow} kg/s", **line).pressure_drop == pytest.approx(60e3, rel=1e-9)
    assert fitting.predict(flow=found.flow, pressure_drop=60e3, **line | {"diameter": None}).diameter == pytest.approx(
        0.004
    )


@pytest.mark.parametrize("given", [{"flow": "3 g/s"}, {"pressure_drop": 150e3}])
def test_a_choked_prediction_is_refused(given):
    with pytest.raises(fitting.InputError, match="choke"):
        fitting.predict(pressure=160e3, pressure_at="inlet", **given, **AIR)


def test_sizing_a_gas_line_uses_the_same_relation():
    line = {
        "flow": "20 g/s",
        "length": 200,
        "fluid": "air",
        "temperature": "20 degC",
        "pressure": "3 bar",
        "pressure_at": "inlet",
    }
    pipe = fitting.size(**line).standard[0]
    assert pipe.pressure_drop == pytest.approx(fitting.predict(diameter=pipe.diameter, **line).pressure_drop)


def test_the_reference_values_with_a_yield_stress():
    found = fitting.predict(**MAIN, **SLURRY)
    assert found.pressure_drop == pytest.approx(41.0e3, abs=50)
    assert fitting.predict(law="torrance", **MAIN, **SLURRY).pressure_drop == pytest.approx(57e3, abs=600)
    assert found.ci95["pressure_drop"][0] < 41e3 < 57e3 < found.ci95["pressure_drop"][1] < 62e3
    assert found.hedstrom == pytest.approx(1200 * 0.2**2 * 10 / 0.01**2)
    assert found.transition_velocity == pytest.approx(25 * (10 / 1200) ** 0.5, rel=0.1)  # Thomas's rule of thumb
    assert fitting.predict(pressure_drop=found.pressure_drop, diameter=0.2, length=100, **SLURRY).flow == pytest.approx(
        0.09425
    )


def test_wilson_and_thomass_terms_from_their_definitions():
    """α is the area under the rheogram over a straight one's; Ω is what a flat plug takes from a log profile."""
    yield_stress, consistency, index, density = 8.0, 0.3, 0.6, 1100
    fluid = {"yield_stress": yield_stress, "consistency": consistency, "flow_index": index, "density": density}
    found = fitting.predict(flow=0.15, diameter=0.2, length=1, **fluid)
    shear = found.wall_shear
    rate, plug, speed = (
        ((shear - yield_stress) / consistency) ** (1 / index),
        yield_stress / shear,
        (shear / density) ** 0.5,
    )
    alpha = quad(lambda at: yield_stress + consistency * at**index, 0, rate)[0] / (shear * rate / 2)
    omega = quad(lambda r: 2 * r * 2.5 * np.log((1 - r) / (1 - plug)), 0, plug)[0]
    expected = 2.5 * np.log(density * 0.2 * speed * rate / shear) + 11.6 * (alpha - 1) - 2.5 * np.log(alpha) - omega
    assert found.velocity / speed == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "fluid",
    [{"ty": 10, "k": 0.01, "n": 1, "models": ["power_law_fluid", "bingham", "power"]}, {"ty": 8, "k": 0.1, "n": 0.7}],
    ids=["bingham", "herschel_bulkley"],
)
def test_scale_up_holds_the_truth(fluid):
    held = []
    for seed in range(6):
        table, rig, truth = rigs.rheology(np.random.default_rng(seed), rho=1200, **fluid)
        found = fitting.predict(results=fitting.analyze(table, rig), density=1200, **MAIN)
        low, high = found.ci95["pressure_drop"]
        held.append(low < truth["dp"](0.09425, 0.2, 100) < high < 2 * low)
    assert np.mean(held) >= 0.8


def test_the_scale_up_case_leads_with_the_model_that_defines_re():
    path = CASES / "conclude" / "bingham-scaleup.csv"
    analysis = fitting.analyze(path, path.with_suffix(".toml"))
    group = analysis.groups["all"]
    assert group.best_model == "bingham"
    assert group.rheology.kind == "yield_stress"
    assert "n′" not in group.conclusion
    assert abs(group.comparisons["wilson_thomas"].bias_pct) < 3
    with pytest.warns(fitting.RangeWarning, match="differ widely"):
        assert fitting.predict(results=analysis, density=1200, **MAIN).pressure_drop == pytest.approx(41e3, rel=0.03)


def test_an_optimum_on_the_transition_is_warned_of():
    prices = {"reference_diameter": 0.1, "energy_price": 0.1, "flow": 0.05, "length": 100}
    with warnings.catch_warnings(action="ignore"):
        sized = [fitting.size(pipe_price=price, **prices, **SLURRY) for price in (3000, 100)]
    assert ["sits on the transition" in " ".join(own.warnings) for own in sized] == [False, True]


def test_the_range_of_a_flow_just_above_transition_holds_its_answer():
    found = fitting.predict(pressure_drop=26e3, diameter=0.2, length=100, **SLURRY)
    low, high = found.ci95["flow"]
    assert 0.5 * found.flow < low <= found.flow <= high < 2 * found.flow


def test_a_long_air_line_is_sized_although_the_usual_velocity_would_choke():
    line = {
        "flow": "50 g/s",
        "length": 500,
        "fluid": "air",
        "temperature": "20 degC",
        "pressure": "8 bar",
        "pressure_at": "inlet",
    }
    pipe = fitting.size(pipe_price=40, reference_diameter=0.05, energy_price=0.18, **line).economic
    work = 0.05 * 287.05 * 293.15 * np.log(8e5 / (8e5 - pipe.pressure_drop))
    assert pipe.pumping_cost == pytest.approx(work / 0.7 / 1e3 * 8760 * 0.18, rel=5e-3)
    with pytest.raises(fitting.InputError, match="velocity"):
        fitting.size(**line)
