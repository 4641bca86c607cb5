import GTC
import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import fitting
from tests.support import PIPE, group_of, rows_of

RIG = PIPE | {
    "manometer": "mercury",
    "random": {"volume": "20 mL", "duration": "0.2 s", "head_loss": "1 %", "temperature": "0.3 degC"},
    "systematic": {"diameter": "0.05 mm", "length": "2 mm", "temperature": "0.4 K", "volume": "0.5 %"},
}
FRAME = pd.DataFrame({"V [L]": [5.0, 8.0], "t [s]": [60.0, 25.0], "h [mm]": [14.2, 150.0]})


def water(key, kelvin):
    return PropsSI(key, "T", kelvin, "P", 101325, "Water")


def by_hand(row, draw, properties):
    """The reduction written out, on uncertain numbers or on random samples."""
    volume = row["V [L]"] * 1e-3 * draw(1, 0.005) + draw(0, 20e-6)
    diameter, kelvin = draw(0.01, 5e-5), draw(293.15, 0.3) + draw(0, 0.4)
    density, viscosity = properties("D", kelvin), properties("V", kelvin)
    velocity = volume / draw(row["t [s]"], 0.2) / (np.pi * diameter**2 / 4)
    drop = (13546 - density) * 9.80665 * row["h [mm]"] * 1e-3 * draw(1, 0.01)
    return density * velocity * diameter / viscosity, drop * diameter / (2 * density * velocity**2 * draw(1, 0.002))


@pytest.mark.parametrize("index", [0, 1])
def test_rows_agree_with_gtc(index):
    def linear(key, kelvin):
        return water(key, 293.15) + (kelvin - 293.15) * (water(key, 293.16) - water(key, 293.14)) / 0.02

    reynolds, fanning = by_hand(FRAME.iloc[index], GTC.ureal, linear)
    row = rows_of(FRAME, RIG).iloc[index]
    expected = [reynolds.x, fanning.x, reynolds.u, fanning.u, GTC.get_correlation(reynolds, fanning)]
    assert row[
        ["reynolds", "f_fanning", "u_reynolds", "u_f_fanning", "correlation_reynolds_f"]
    ].tolist() == pytest.approx(expected, rel=1e-3)


def test_rows_agree_with_monte_carlo():
    rng, grid = np.random.default_rng(0), np.linspace(288, 298, 101)
    samples = by_hand(
        FRAME.iloc[0],
        lambda mean, size: rng.normal(mean, size, 400_000),
        lambda key, kelvin: np.interp(kelvin, grid, water(key, grid)),
    )
    row = rows_of(FRAME, RIG).iloc[0]
    assert [row["u_reynolds"], row["u_f_fanning"]] == pytest.approx(np.std(samples, axis=1), rel=0.01)
    assert row["correlation_reynolds_f"] == pytest.approx(np.corrcoef(samples)[0, 1], abs=0.01)


def test_replicates_and_uncertainty_columns():
    frame = pd.DataFrame(
        {
            "Q [L/min]": [10.0, 10],
            "a": [5.7, 5.8],
            "b": [5.8, 5.8],
            "c": [5.9, None],
            "u(Q) [%]": [2.0, 1],
            "uT (degF)": 0.0,
        }
    )
    rig = {
        "columns": {"pressure_drop": {"column": ["a", "b", "c"], "unit": "kPa"}},
        "random": {"flow": {"column": "u(Q) [%]"}},
    }
    rows = rows_of(frame, PIPE | rig)
    assert (rows["u_reynolds"] / rows["reynolds"]).tolist() == pytest.approx([0.02, 0.01], rel=1e-4)
    assert (rows["u_f_fanning"] / rows["f_fanning"]).tolist() == pytest.approx(
        [np.hypot(0.04, 0.1 / 3**0.5 / 5.8), 0.02], rel=1e-4
    )


def test_the_budget_names_the_instrument_to_improve():
    frame = pd.DataFrame({"Q [L/min]": [5, 10, 20, 28], "dP [kPa]": [1.742, 5.833, 19.67, 35.43]})
    group = group_of(frame, PIPE, random={"pressure_drop": "1 %"}, systematic={"diameter": "0.5 %"})
    lines = {line["quantity"]: line for line in group["budget"]}
    assert lines["diameter"]["curve_pct"] == pytest.approx(0.5 * 4.75, rel=0.01)
    assert lines["pressure_drop"]["curve_pct"] == pytest.approx(0.5, rel=0.01)
    assert group["budget"][0]["quantity"] == "diameter"


def test_an_uncertainty_of_something_not_measured_is_refused():
    with pytest.raises(fitting.InputError, match="what is measured is volume, duration and head_loss"):
        rows_of(FRAME, RIG | {"random": {"wall_shear": "1 %"}})
