"""Gases that are not ideal. The expected values come straight from CoolProp."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from fluids.flow_meter import nozzle_expansibility
from fluids.friction import Colebrook
from fluids.packed_bed import Ergun
from scipy.integrate import solve_ivp

import fitting
from tests.support import CASES

LINE = {"diameter": 0.3, "length": 1e5, "fluid": "CO2", "temperature": "35 degC", "pressure": "200 bar"}


def integrated_drop():
    """dP/dx = −(2 f G² / (ρ D)) / (1 − (G/ρ)² ∂ρ/∂P), with the local viscosity."""
    flux = 160 / (np.pi * 0.15**2)

    def gradient(_, pressure):
        density, viscosity, slope = (
            PropsSI(name, "T", 308.15, "P", pressure[0], "CO2") for name in ("D", "V", "d(D)/d(P)|T")
        )
        return (
            -Colebrook(flux * 0.3 / viscosity, 0) / 2 * flux**2 / (density * 0.3) / (1 - (flux / density) ** 2 * slope)
        )

    return 200e5 - solve_ivp(gradient, (0, 1e5), [200e5], rtol=1e-7).y[0, -1]


def test_a_dense_gas_expands_as_its_own_density_says():
    found = fitting.predict(flow="160 kg/s", pressure_at="inlet", **LINE)
    assert found.pressure_drop == pytest.approx(integrated_drop(), rel=0.005)
    back = fitting.predict(pressure_drop=found.pressure_drop, pressure_at="inlet", **LINE)
    assert back.mass_flow == pytest.approx(160, rel=1e-6)


@pytest.mark.parametrize(
    ("fluid", "code", "kelvin", "pressure"),
    [
        ("helium", "Helium", 293, 1e5),
        ("air", "Air", 293, 1e5),
        ("air", "Air", 293, 3e7),
        ("steam", "Water", 630, 1.6e7),
    ],
)
def test_the_mach_number_is_on_the_gases_own_speed_of_sound(fluid, code, kelvin, pressure):
    state = {"fluid": fluid, "temperature": f"{kelvin} K", "pressure": pressure}
    found = fitting.predict(flow="1 L/s", diameter=0.01, length=0.01, **state)
    assert found.mach == pytest.approx(found.velocity / PropsSI("A", "T", kelvin, "P", pressure, code), rel=1e-3)


def test_a_fast_gas_of_unknown_pressure_is_warned_of():
    with pytest.warns(fitting.RangeWarning, match="Mach 0.8"):
        fitting.predict(flow=290 * np.pi * 0.05**2, diameter=0.1, length=0.1, fluid="air", temperature="20 degC")


def test_above_the_critical_pressure_there_is_one_phase():
    path = CASES / "libraries" / "supercritical.csv"
    rows = fitting.evaluate(fitting.ingest(path, path.with_suffix(".toml"))).rows
    assert rows["flags"].tolist() == [""] * 12
    np.testing.assert_allclose(
        rows["density"], PropsSI("D", "T", rows["temperature"].to_numpy(), "P", 120e5, "CO2"), rtol=1e-3
    )


def test_a_code_that_reads_as_another_substance_is_refused():
    with pytest.raises(fitting.InputError, match="Nitrate salt"):
        fitting.predict(flow=1e-3, diameter=0.02, length=1, fluid="NaK", temperature="400 degC")


@pytest.mark.parametrize(
    ("name", "description"), [("T66", "Therminol66"), ("INCOMP::HFE2", "HFE-7100"), ("ZM-40%", "Zitrec M")]
)
def test_a_code_is_printed_with_the_librarys_description(pipefit, name, description):
    assert description in pipefit("fluids", name).out


def test_a_run_on_a_dense_gas_gives_back_the_friction_factor_that_predicts_its_drop():
    table = {"m [kg/s]": [160.0], "dP [Pa]": [integrated_drop()]}
    rig = LINE | {"diameter": "0.3 m", "length": "100 km", "pressure_at": "inlet"}
    (row,) = fitting.evaluate(fitting.ingest(table, rig)).rows.itertuples()
    assert row.f_darcy == pytest.approx(Colebrook(row.reynolds, 0), rel=0.005)


FAST = {"diameter": "10 mm", "length": "9 m", "fluid": "CO2", "temperature": "40 degC"}
FAST_FLUX = 1.2 / (np.pi * 0.005**2)


def across_the_critical_region(low, high=100e5):
    """The mean density, and G² ln(ρ₁/ρ₂), of CO2 at 40 °C. It falls to a third between 100 and 70 bar."""
    pressures = np.linspace(low, high, 2001)
    density = PropsSI("D", "T", 313.15, "P", pressures, "CO2")
    return np.trapezoid(density, pressures) / (high - low), FAST_FLUX**2 * np.log(density[-1] / density[0])


def length_down_to(pressure, f_fanning):
    density, inertia = across_the_critical_region(pressure)
    return (density * (100e5 - pressure) - inertia) / FAST_FLUX**2 * 0.01 / (2 * f_fanning)


def true_mach(pressure):
    return FAST_FLUX / np.prod([PropsSI(name, "T", 313.15, "P", pressure, "CO2") for name in "DA"])


@pytest.mark.parametrize("count", [1, 150])
@pytest.mark.parametrize(("at", "pressure"), [("inlet", "100 bar"), ("mean", "85 bar"), ("outlet", "70 bar")])
def test_a_run_follows_a_density_that_is_far_from_ideal(at, pressure, count):
    table = {"m [kg/s]": [1.2] * count, "dP [bar]": 30 + 1e-6 * np.arange(count)}
    rig = FAST | {"length": f"{length_down_to(70e5, 0.0022)} m", "pressure": pressure, "pressure_at": at}
    rows = fitting.evaluate(fitting.ingest(table, rig)).rows
    np.testing.assert_allclose(rows["f_fanning"], 0.0022, rtol=1e-3)
    np.testing.assert_allclose(rows["mach"], true_mach(70e5), rtol=1e-4)
    assert all("high_mach" in flags for flags in rows["flags"])


def test_taps_along_a_dense_gas_give_its_friction_factor():
    pressures = [100, 96, 92]
    places = [0.0] + [length_down_to(bar * 1e5, 0.0022) for bar in pressures[1:]]
    table = {"m [kg/s]": [1.2]} | {
        f"P at {1 + place:.4f} m (bara)": [bar] for place, bar in zip(places, pressures, strict=True)
    }
    (row,) = fitting.evaluate(
        fitting.ingest(table, diameter="10 mm", fluid="CO2", temperature="40 degC")
    ).rows.itertuples()
    assert row.f_fanning == pytest.approx(0.0022, rel=1e-3)


def test_a_prediction_has_the_outlets_own_mach_number_and_the_friction_at_the_mean_density():
    with pytest.warns(fitting.RangeWarning):
        found = fitting.predict(flow="1.2 kg/s", pressure="100 bar", pressure_at="inlet", **FAST)
    outlet = 100e5 - found.pressure_drop
    density, inertia = across_the_critical_region(outlet)
    assert length_down_to(outlet, found.f_fanning) == pytest.approx(9, rel=1e-3)
    assert found.mach == pytest.approx(true_mach(outlet), rel=1e-3)
    assert found.friction_loss == pytest.approx(found.pressure_drop - inertia / density, rel=1e-3)
    assert found.head_loss == pytest.approx(found.friction_loss / (density * 9.80665), rel=1e-3)


def test_a_meter_takes_the_gases_exponent_at_the_pressure_of_its_row():
    density, sound = (PropsSI(name, "T", 293.15, "P", 150e5, "Methane") for name in "DA")
    expansibility = nozzle_expansibility(0.05, 0.025, 150e5, 135e5, k=density * sound**2 / 150e5)
    mass_flow = 0.98 * expansibility * np.pi * 0.0125**2 * np.sqrt(2 * density * 15e5 / (1 - 0.5**4))
    table = {"m [kg/s]": [mass_flow], "dP [bar]": [15], "Absolute pressure [bar]": [150]}
    rig = {"piece": "meter", "kind": "venturi", "diameter": "50 mm", "throat": "25 mm"}
    rows = fitting.evaluate(fitting.ingest(table, rig, fluid="methane", temperature="20 degC")).rows
    assert rows["discharge_coefficient"][0] == pytest.approx(0.98, rel=1e-4)


def test_sound_taps_along_a_dense_gas_are_all_used_and_show_no_scatter():
    pressures = [100, 95, 90, 85, 80, 75]
    places = [0.0] + [length_down_to(bar * 1e5, 0.0022) for bar in pressures[1:]]
    table = {"m [kg/s]": [1.2] * 3} | {
        f"P at {1 + place:.4f} m (bara)": [bar] * 3 for place, bar in zip(places, pressures, strict=True)
    }
    analysis = fitting.analyze(table, diameter="10 mm", fluid="CO2", temperature="40 degC")
    assert "taps_left_out" not in [finding.code for finding in analysis.findings]
    assert np.all(analysis.rows["u_f_fanning"] < 1e-3 * 0.0022)


def test_a_meter_calibrated_on_water_takes_the_exponent_of_the_gas_that_it_is_used_on():
    area = np.pi * 0.0125**2 / np.sqrt(1 - 0.5**4)
    drop = np.geomspace(2e3, 2e5, 8)
    table = {"m [kg/s]": 0.98 * area * np.sqrt(2000 * drop), "dP [Pa]": drop}
    rig = {"piece": "meter", "kind": "venturi", "diameter": "50 mm", "throat": "25 mm"}
    analysis = fitting.analyze(table, rig, density="1000 kg/m3", viscosity="1 cP")
    density, sound = (PropsSI(name, "T", 293.15, "P", 2e5, "Helium") for name in "DA")
    expansibility = nozzle_expansibility(0.05, 0.025, 2e5, 1.6e5, k=density * sound**2 / 2e5)
    found = fitting.predict(results=analysis, pressure_drop=4e4, fluid="helium", temperature="20 degC", pressure=2e5)
    assert found.mass_flow == pytest.approx(0.98 * expansibility * area * np.sqrt(2 * density * 4e4), rel=1e-4)


BED = {"piece": "bed", "diameter": "20 mm", "particle_diameter": "0.05 mm", "porosity": 0.35, "length": "2 m"}
CO2 = {"fluid": "CO2", "temperature": "40 degC"}


def outlet_of_the_bed(mass_flow):
    """Ergun's gradient with the local density and viscosity, from 100 bar."""

    def gradient(_, pressure):
        density, viscosity = (PropsSI(name, "T", 313.15, "P", pressure[0], "CO2") for name in "DV")
        return -Ergun(5e-5, 0.35, mass_flow / (density * np.pi * 1e-4), density, viscosity)

    return solve_ivp(gradient, (0, 2), [100e5], rtol=1e-8).y[0, -1]


@pytest.mark.parametrize("at", ["inlet", "mean", "outlet"])
def test_a_bed_has_a_dense_gases_own_density_and_viscosity(at):
    mass_flow = np.linspace(0.001, 0.005, 5)
    outlet = np.array([outlet_of_the_bed(each) for each in mass_flow])
    pressure = {"inlet": 100e5, "mean": (100e5 + outlet) / 2, "outlet": outlet}[at] + 0 * outlet
    table = {"m [kg/s]": mass_flow, "dP [Pa]": 100e5 - outlet, "Absolute pressure [Pa]": pressure}
    rows = fitting.evaluate(fitting.ingest(table, BED | CO2, pressure_at=at)).rows
    assert outlet[-1] < 87e5  # where the density has fallen by a third
    flux, density = mass_flow / (np.pi * 1e-4), np.array([across_the_critical_region(each)[0] for each in outlet])
    viscosity = PropsSI("V", "T", 313.15, "P", (100e5 + outlet) / 2, "CO2")
    friction = (100e5 - outlet) / 2 * 5e-5 * 0.35**3 * density / (flux**2 * 0.65)
    np.testing.assert_allclose(rows["reynolds"], flux * 5e-5 / (viscosity * 0.65), rtol=1e-5)
    np.testing.assert_allclose(rows["viscosity"], viscosity, rtol=1e-5)
    np.testing.assert_allclose(rows["bed_friction"], friction, rtol=1e-3)
    # One viscosity stands for the whole bed, along which it falls by up to a half.
    np.testing.assert_allclose(rows["bed_friction"], 150 / rows["reynolds"] + 1.75, rtol=0.025)


@pytest.mark.parametrize("stated", [{}, {"kinematic_viscosity": "0.075 mm2/s"}])
@pytest.mark.parametrize("is_named_again", [False, True])
def test_a_prediction_across_a_bed_follows_a_dense_gas(is_named_again, stated):
    mass_flow, gas = np.linspace(0.001, 0.005, 9), CO2 | stated | {"pressure": "100 bar", "pressure_at": "inlet"}
    drop = 100e5 - np.array([outlet_of_the_bed(each) for each in mass_flow])
    analysis = fitting.analyze({"m [kg/s]": mass_flow, "dP [Pa]": drop}, BED | gas)
    keys = gas if is_named_again else {}
    assert fitting.predict(results=analysis, flow="4.5 g/s", **keys).pressure_drop == pytest.approx(drop[7], rel=0.005)
    assert fitting.predict(results=analysis, pressure_drop=drop[7], **keys).mass_flow == pytest.approx(
        0.0045, rel=0.005
    )


def test_a_gas_that_is_condensed_at_the_inlet_of_a_piece_is_flagged():
    table = {"m [g/s]": [1, 2, 3, 4], "dP [bar]": [3, 6, 12, 60]}  # at 25 °C, CO2 condenses at 64.3 bar
    gas = {"fluid": "CO2", "temperature": "25 degC", "pressure": "55 bar", "pressure_at": "outlet"}
    rows = fitting.evaluate(fitting.ingest(table, BED | gas)).rows
    assert rows["flags"].tolist() == ["", "", "wrong_phase", "wrong_phase"]


def test_the_sizes_of_a_piece_and_the_line_pressure_are_listed_as_in_use():
    analysis = fitting.analyze({"m [g/s]": [1, 2, 3], "dP [bar]": [3, 6, 10]}, BED | CO2, pressure="99 barg")
    values = {own["quantity"]: own["low"] for own in analysis.to_dict()["inputs"]["in_use"]}
    wanted = {"particle_diameter": 5e-5, "porosity": 0.35, "pressure": 99e5 + 101325}
    assert {name: values[name] for name in wanted} == pytest.approx(wanted)


def test_a_meter_gives_the_same_wherever_the_pressure_was_read():
    rig = {"piece": "meter", "kind": "venturi", "diameter": "50 mm", "throat": "25 mm"} | CO2
    density, sound = (PropsSI(name, "T", 313.15, "P", 100e5, "CO2") for name in "DA")
    expansibility = nozzle_expansibility(0.05, 0.025, 100e5, 90e5, k=density * sound**2 / 100e5)
    mass_flow = 0.98 * expansibility * np.pi * 0.0125**2 * np.sqrt(2 * density * 10e5 / (1 - 0.5**4))
    for at, pressure in (("inlet", "100 bar"), ("mean", "95 bar"), ("outlet", "90 bar")):
        readings = fitting.ingest({"m [kg/s]": [mass_flow], "dP [bar]": [10]}, rig, pressure=pressure, pressure_at=at)
        assert fitting.evaluate(readings).rows["discharge_coefficient"][0] == pytest.approx(0.98, rel=1e-4)


def test_nearly_saturated_steam_has_a_prediction():
    density, viscosity = (PropsSI(name, "T", 373.35, "P", 101325, "Water") for name in "DV")
    flux = 0.008 / (np.pi * 0.0125**2)
    steam = {"fluid": "steam", "temperature": "100.2 degC", "pressure": "101325 Pa"}
    found = fitting.predict(flow="8 g/s", diameter=0.025, length=1, **steam)
    friction = Colebrook(flux * 0.025 / viscosity, 0) * 40 * flux**2 / (2 * density)
    assert found.friction_loss == pytest.approx(friction, rel=2e-3)


def test_a_fitting_that_saw_steam_in_two_states_predicts_for_one_of_them():
    pascals, kelvin = np.repeat([101325, 1e6], 4), np.repeat([373.35, 453.25], 4)  # each is nearly saturated
    mass_flow = np.tile([0.004, 0.006, 0.008, 0.011], 2)
    drop = 0.5 * (mass_flow / (np.pi * 0.0125**2)) ** 2 / (2 * PropsSI("D", "T", kelvin, "P", pascals, "Water"))
    table = {"m [kg/s]": mass_flow, "dP [Pa]": drop, "Absolute pressure [Pa]": pascals, "Temperature [K]": kelvin}
    analysis = fitting.analyze(table, piece="fitting", diameter="25 mm", fluid="steam")
    found = fitting.predict(results=analysis, flow="8 g/s")
    assert found.pressure_drop in (pytest.approx(drop[2], rel=1e-4), pytest.approx(drop[6], rel=1e-4))


def test_a_fast_gas_across_a_fitting_is_flagged_and_cannot_be_predicted_to_leave_above_mach_one():
    mass_flow, area = np.array([0.1, 0.2, 0.3, 0.4, 0.9]), np.pi * 0.005**2
    drop = 0.8 * (mass_flow / area) ** 2 / (2 * PropsSI("D", "T", 293.15, "P", 100e5, "Methane"))
    methane = {"fluid": "methane", "temperature": "20 degC", "pressure": "100 bar"}
    analysis = fitting.analyze({"m [kg/s]": mass_flow, "dP [Pa]": drop}, methane, piece="fitting", diameter="10 mm")
    density, sound = (PropsSI(name, "T", 293.15, "P", 100e5 - drop / 2, "Methane") for name in "DA")
    mach = mass_flow / (area * density * sound)
    np.testing.assert_allclose(analysis.rows["mach"], mach, rtol=1e-4)
    assert analysis.rows["flags"].tolist() == ["", "", "", "", "high_mach"]
    assert "high_mach" in [finding.code for finding in analysis.findings]
    with pytest.warns(fitting.RangeWarning):
        found = fitting.predict(results=analysis, flow="0.9 kg/s", pressure="100 bar")
    assert found.mach == pytest.approx(mach[-1], rel=1e-3)
    with pytest.raises(fitting.InputError):
        fitting.predict(results=analysis, flow="2.3 kg/s")


def test_a_viscosity_that_falls_along_a_dense_gas_is_not_taken_for_an_entrance():
    places, flux = np.linspace(0, 25, 6), np.linspace(0.15, 0.25, 5) / (np.pi * 0.004**2)

    def gradient(_, pressure):
        density, viscosity, slope = (
            PropsSI(name, "T", 293.15, "P", pressure, "Methane") for name in ("D", "V", "d(D)/d(P)|T")
        )
        darcy = np.array([Colebrook(reynolds, 0) for reynolds in flux * 0.008 / viscosity])
        return -darcy / 2 * flux**2 / (density * 0.008) / (1 - (flux / density) ** 2 * slope)

    pressures = solve_ivp(gradient, (0, 25), np.full(5, 150e5), t_eval=places, rtol=1e-8).y
    table = {f"P at {1 + place:g} m (bara)": own / 1e5 for place, own in zip(places, pressures.T, strict=True)}
    table["m [kg/s]"] = flux * np.pi * 0.004**2
    analysis = fitting.analyze(table, diameter="8 mm", fluid="methane", temperature="20 degC")
    assert "taps_left_out" not in [finding.code for finding in analysis.findings]
