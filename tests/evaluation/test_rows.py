import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import fitting
from benchmarks.simulation import DENSITY, RIG, VISCOSITY, WATER, simulated_run
from tests.support import findings_of, group_of, notes_of, rows_of


def one_row(flow, drop):
    return pd.DataFrame({"Q [m3/s]": [flow], "dP [Pa]": [drop]})


def test_every_quantity_of_a_laminar_row():
    rig = {"diameter": "5 cm", "length": "40 m", "density": "888 kg/m3", "viscosity": "0.8 Pa s"}
    row = rows_of(one_row(3.10631e-3, 648e3), rig).iloc[0]
    expected = {
        **{"reynolds": 87.80, "f_fanning": 16 / 87.80, "f_darcy": 64 / 87.80, "velocity": 1.58203, "wall_shear": 202.5},
        **{"head_loss": 74.412, "pumping_power": 2012.89, "entrance_length": 0.06 * 87.80 * 0.05},
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert row["regime"] == "laminar"
    assert np.isnan(row["u_f_fanning"])


def test_regimes_and_the_turbulent_entrance_length():
    frame = simulated_run([2200, 3000, 1e6])
    rows = rows_of(frame, RIG)
    assert rows["regime"].tolist() == ["laminar", "transitional", "turbulent"]
    assert rows["entrance_length"][2] == pytest.approx(4.4 * 10 * 0.01)
    assert rows_of(frame, RIG, laminar_below=2000, turbulent_above=2900)["regime"].tolist() == [
        "transitional",
        "turbulent",
        "turbulent",
    ]


@pytest.mark.parametrize(
    ("section", "area", "diameter"),
    [
        ({"width": "20 mm", "height": "10 mm"}, 2e-4, 0.04 / 3),
        ({"diameter": "30 mm", "inner_diameter": "10 mm"}, np.pi * 2e-4, 0.02),
        ({"width": "0.4 m", "depth": "0.15 m"}, 0.06, 0.342857),
        ({"area": "3 cm2", "perimeter": "8 cm"}, 3e-4, 0.015),
        ({"nominal_size": "DN25", "schedule": 40}, np.pi / 4 * 0.02664**2, 0.02664),
    ],
)
def test_sections_use_their_true_area(section, area, diameter):
    row = rows_of(one_row(2 * area, 1000), {"length": "1 m", **WATER, **section}).iloc[0]
    assert row["reynolds"] == pytest.approx(DENSITY * 2 * diameter / VISCOSITY, rel=1e-5)
    assert row["f_fanning"] == pytest.approx(1000 * diameter / (8 * DENSITY), rel=1e-5)


def test_each_row_has_its_own_fluid_temperature_and_pressure():
    frame = pd.DataFrame({"Fluid": ["air", "water", "treacle"], "T [degC]": [40, 60, 20], "Line pressure [barg]": 2.0})
    frame = frame.assign(**{"Q [L/min]": 30.0, "dP [kPa]": [20.0, 30, 30]})
    analysis = fitting.analyze(frame, diameter="10 mm", length="1 m")
    expected = [PropsSI("D", "T", kelvin, "P", 301325, name) for kelvin, name in ((313.15, "Air"), (333.15, "Water"))]
    assert analysis.rows["density"][:2].tolist() == pytest.approx(expected)
    assert analysis.rows["flags"].tolist() == ["", "", "unknown_fluid"]
    assert analysis.rows["mach"][0] > 0
    assert "Unknown fluid 'treacle'" in notes_of(analysis)


def test_entrance_rows_are_flagged_and_kept():
    group = group_of(simulated_run([500, 1000, 1500, 2000]), RIG, entry_length="0.75 m")
    assert findings_of(group)["entrance"]["evidence"] == {"count": 2, "entrance_length": pytest.approx(1.2)}
    assert group["fits"]["laminar"]["n"] == 4


def test_groups_by_role_show_the_files_own_unit():
    frame = pd.concat(
        simulated_run([1e4, 2e4], diameter=size / 1e3).assign(**{"D (mm)": size, "Day": 3}) for size in (8, 12.7)
    )
    assert rows_of(frame, WATER, length="1 m", by=["Day", "diameter"])["group"].unique().tolist() == [
        "3 8 mm",
        "3 12.7 mm",
    ]
    with pytest.raises(fitting.InputError, match="'Day'"):
        rows_of(frame, WATER, length="1 m", by="Dayy")
