import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import fitting
from fitting import InputError
from fitting.properties.names import find_fluid
from fitting.vocabulary.flags import BIT


def test_water_at_twenty_degrees():
    state = find_fluid("Wasser").state(293.15, 101325.0)
    assert (state.density, state.viscosity) == pytest.approx((998.207, 1.001596e-3), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "library", "kelvin", "pascal"),
    [
        ("water", "Water", (274, 372), (101325, 101325)),
        ("water", "Water", (280, 350), (1e5, 5e6)),
        ("air", "Air", (250, 500), (5e4, 2e6)),
        ("30% propylene glycol by mass", "INCOMP::MPG[0.3]", (265, 360), (101325, 101325)),
        ("Ethylene Glycol, 40 vol%", "INCOMP::AEG[0.4]", (265, 360), (101325, 101325)),
        ("CaCl2 brine 20 %", "INCOMP::MCA[0.2]", (265, 310), (101325, 101325)),
        ("co2", "CO2", (280, 400), (1e5, 3e6)),
    ],
)
def test_interpolation_stays_within_a_millionth_of_the_library(name, library, kelvin, pascal):
    rng = np.random.default_rng(0)
    temperature, pressure = rng.uniform(*kelvin, 5000), rng.uniform(*pascal, 5000)
    state = find_fluid(name).state(temperature, pressure)
    for ours, key in ((state.density, "D"), (state.viscosity, "V")):
        np.testing.assert_allclose(
            ours[:300], PropsSI(key, "T", temperature[:300], "P", pressure[:300], library), rtol=1e-6
        )


def test_interpolation_never_crosses_a_phase_change():
    temperature = np.append(np.linspace(260, 390, 20_000), np.nan)
    state = find_fluid("water").state(temperature, 101325.0)
    liquid = (temperature >= 273.15) & (temperature < PropsSI("T", "P", 101325, "Q", 0, "Water"))
    assert np.array_equal(state.flags == 0, liquid)
    assert set(state.flags[:-1][~liquid[:-1]]) == {BIT["wrong_phase"]}
    assert state.density[liquid].min() > 958
    assert np.isnan(state.density[~liquid]).all()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("watr", "'water'"),
        ("ethylene glycol 30 %", "by mass or by volume"),
        ("glycol 30 % by mass", "'ethylene glycol' or 'propylene glycol'"),
        ("calcium chloride brine", "needs a concentration"),
        ("NaCl 10 % by volume", "by mass only"),
        ("MEG-90%", "covers 0 to 60 %"),
    ],
)
def test_doubtful_names_are_refused(name, message):
    with pytest.raises(InputError, match=f"(?i){message}"):
        find_fluid(name)


def test_fluids_command_lists_and_looks_up(pipefit):
    assert "propylene glycol (by mass or volume)" in pipefit("fluids").out
    shown = pipefit("fluids", "MEG-30%", "--temperature", "10 degC").out
    assert "30 % by mass" in shown
    assert f"{1e3 * PropsSI('V', 'T', 283.15, 'P', 101325, 'INCOMP::MEG-30%'):.5f} mPa s" in shown
    assert pipefit("fluids", "water", "--temperature", "120 degC").status == 2


@pytest.mark.parametrize(
    ("name", "millipascal_seconds"),
    [
        *((name, 10.8) for name in ("glycerol + 40 % water", "40 wt% water in glycerol", "glycerol with 40% water")),
        *((name, 3.72) for name in ("40 % glycerol in water", "water + 40 % glycerol", "glycerol-water, 40 %")),
    ],
)
def test_a_per_cent_goes_with_its_own_name(name, millipascal_seconds):
    """Segur and Oberstar, Ind. Eng. Chem. 43 (1951), at 20 °C: 60 % and 40 % glycerol by mass."""
    assert 1e3 * find_fluid(name).state(293.15, 101325.0).viscosity == pytest.approx(millipascal_seconds, rel=0.04)


@pytest.mark.parametrize(
    "name",
    [
        *("MEG 30 % mol", "glycerol 30 mol%", "ethanol 30 % w/v", "glycerol 40 % water", "glycerol + water 40 %"),
        *("MEG 30 % in oil", "MEG 30 % + MPG 10 %", "30 % MEA", "HEOS::Water&Ethanol[0.3]", "FoodFat", "Acetone"),
    ],
)
def test_a_name_that_is_not_understood_whole_is_refused(name):
    with pytest.raises(fitting.InputError):
        find_fluid(name)


def test_every_listed_fluid_is_accepted_and_a_prediction_names_its_fluid(pipefit):
    _, _, pure, heat_transfer, _ = (part.splitlines()[1:] for part in pipefit("fluids").out.split("\n\n"))
    names = pure[0].split(", ") + [line.split()[0] for line in heat_transfer]
    assert len([find_fluid(name.strip()) for name in names]) > 100
    line = ["--flow=1 L/s", "--length=9 m", "--fluid=glycerol + 40 % water", "--temperature=20 degC"]
    for command in (["predict", "--diameter=30 mm"], ["size"]):
        assert "glycerol in water, 60 % by mass" in pipefit(*command, *line).out


def test_the_library_has_its_corrected_viscosities():
    """ASHRAE's Handbook gives about 4.3 mPa s for 40 % propylene glycol at 20 °C."""
    assert find_fluid("MPG2-40%").state(293.15, 101325.0).viscosity == pytest.approx(4.3e-3, rel=0.06)
