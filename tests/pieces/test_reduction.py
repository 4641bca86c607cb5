"""Re and the coefficient of each piece, against the textbook's definitions and the fluids package."""

import fluids
import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import fitting
from benchmarks import rigs
from tests.support import NoNoise

LIQUID = {"density": "1000 kg/m3", "viscosity": "1 mPa s"}
FLOWS = np.geomspace(2e-4, 1e-3, 8)


def table(flow, drop, **more):
    return pd.DataFrame({"Q [m3/s]": flow, "dP [Pa]": drop, **more})


def head(flow, bore):
    return 500 * (flow / (np.pi * bore**2 / 4)) ** 2


@pytest.mark.parametrize(
    "settings", [{}, {"b": 800, "re": (100, 1500), "length": 0.3}, {"outlet": 0.04}, {"outlet": 0.01, "length": 0.4}]
)
def test_a_fitting_gives_its_true_k(settings):
    data, rig, truth = rigs.fitting(NoNoise, **settings)
    analysis = fitting.analyze(data, rig)
    rows = analysis.rows
    assert rows["reynolds"].to_numpy() == pytest.approx(np.geomspace(*settings.get("re", (1e4, 6e4)), 10), 1e-3)
    assert rows["loss_coefficient"].to_numpy() == pytest.approx(truth["coefficient"](rows["reynolds"]), 2e-3)
    assert rows[["f_fanning", "f_darcy"]].isna().all(axis=None)
    assert (set(rows["flags"]), analysis.findings) == ({""}, ())


def test_pipe_of_the_outlets_bore_is_taken_off_at_its_own_re_and_roughness():
    reynolds = 1000 * 4 * FLOWS / (np.pi * 0.03 * 1e-3)
    friction = np.array([fluids.Colebrook(each, 0.1 / 30) for each in reynolds]) * 2 / 0.03 * head(FLOWS, 0.03)
    drop = 0.3 * head(FLOWS, 0.02) + head(FLOWS, 0.03) - head(FLOWS, 0.02) + friction
    sizes = {"diameter": "20 mm", "outlet_diameter": "30 mm", "outlet_length": "2 m", "roughness": "0.1 mm"}
    rows = fitting.analyze(table(FLOWS, drop), piece="fitting", **sizes, **LIQUID).rows
    assert rows["loss_coefficient"].to_numpy() == pytest.approx(0.3, 1e-6)


def test_kv_cv_and_the_equivalent_length():
    analysis = fitting.analyze(table(FLOWS, 4 * head(FLOWS, 0.02)), piece="fitting", diameter="20 mm", **LIQUID)
    piece = analysis.groups["all"].piece
    found = {name: figure.value for name, figure in piece.derived.items()}
    length = fluids.L_from_K(4, 0.02, fluids.Colebrook(piece.reynolds, 0))
    expected = {"equivalent_length": length, "kv": fluids.K_to_Kv(4, 0.02), "cv": fluids.K_to_Cv(4, 0.02)}
    assert found == pytest.approx(expected, 1e-3)
    assert analysis.table("pieces")["value"].tolist() == pytest.approx([4, *expected.values()], 1e-3)


@pytest.mark.parametrize(("kind", "discharge"), [("orifice", 0.61), ("venturi", 0.98), (None, 0.61), (None, 0.98)])
def test_a_gas_in_a_meter_gets_the_expansibility_of_iso_5167(kind, discharge):
    drop, density = np.linspace(2e3, 4e4, 8), PropsSI("D", "T", 293.15, "P", 2e5, "Air")
    expansibility = fluids.orifice_expansibility if discharge < 0.8 else fluids.nozzle_expansibility
    kappa = density * PropsSI("A", "T", 293.15, "P", 2e5, "Air") ** 2 / 2e5
    ends = [(0.1, 0.05, 2e5, 2e5 - each) for each in drop]
    mass_flow = [fluids.flow_meter_discharge(*own, density, discharge, expansibility(*own, kappa)) for own in ends]
    air = {"fluid": "air", "temperature": "20 degC", "pressure": "2 bar"}
    data = pd.DataFrame({"m [kg/s]": mass_flow, "dP [Pa]": drop})
    analysis = fitting.analyze(data, piece="meter", kind=kind, diameter="100 mm", throat="50 mm", **air)
    assert analysis.rows["discharge_coefficient"].to_numpy() == pytest.approx(discharge, 1e-6)
    assert fitting.predict(results=analysis, pressure_drop=drop, **air).mass_flow == pytest.approx(mass_flow, 1e-6)
    assert fitting.predict(results=analysis, flow=f"{mass_flow[5]} kg/s").pressure_drop == pytest.approx(drop[5], 1e-5)


BED = {"piece": "bed", "diameter": "80 mm", "particle_diameter": "4 mm", "sphericity": 0.75, "porosity": 0.4}


def test_a_bed_follows_ergun_whether_by_drop_or_by_gradient():
    speed = np.geomspace(0.002, 0.08, 9)
    gradient, flow = fluids.packed_bed.Ergun(0.003, 0.4, speed, 1000, 1e-3), speed * np.pi * 0.04**2
    by_gradient = fitting.analyze(pd.DataFrame({"Q [m3/s]": flow, "dP/L [Pa/m]": gradient}), BED | LIQUID)
    for analysis in (fitting.analyze(table(flow, gradient / 2), BED | LIQUID, length="0.5 m"), by_gradient):
        assert analysis.fits["offset_inverse"].values == pytest.approx({"a": 1.75, "b": 150})
        assert analysis.comparisons["ergun"].agreement == "agrees"
        permeability = analysis.groups["all"].piece.derived["permeability"].value
        assert permeability == pytest.approx(0.003**2 * 0.4**3 / (150 * 0.6**2))


def test_the_reference_drop_across_a_bed():
    data, rig, _ = rigs.bed(NoNoise)
    found = fitting.predict(results=fitting.analyze(data, rig), flow=0.02 * np.pi * 0.04**2)
    assert found.pressure_drop == pytest.approx(2030.8, 2e-4)


def test_uncertainties_follow_the_powers_of_the_definitions():
    errors = {"systematic": {"diameter": "1 %", "throat": "1 %"}, "random": {"pressure_drop": "2 %"}}
    data, rig, _ = rigs.meter(NoNoise)
    rows, approach = fitting.analyze(data, rig | errors).rows, 0.5**4 / (1 - 0.5**4)
    expected = np.linalg.norm([2 * approach, 2 + 2 * approach, 1]) / 100
    assert (rows["u_discharge_coefficient"] / rows["discharge_coefficient"]).to_numpy() == pytest.approx(expected, 1e-3)


def test_a_tare_and_a_manometer_apply():
    heights = np.append(0, 2 * head(FLOWS, 0.02) / (12546 * 9.80665)) * 1e3 + 3
    data = pd.DataFrame({"Q [m3/s]": np.append(0, FLOWS), "Head loss [mm]": heights})
    analysis = fitting.analyze(data, LIQUID, piece="fitting", diameter="20 mm", manometer="13546 kg/m3", tare=True)
    assert analysis.fits["constant"].values["a"] == pytest.approx(2)


def test_a_k_below_zero_is_kept_fitted_and_called_impossible():
    heads = -0.2 + 0.002 * np.array([1, -1, 0, 1, -1, 0, 1, -1])
    analysis = fitting.analyze(table(FLOWS, heads * head(FLOWS, 0.02)), LIQUID, piece="fitting", diameter="20 mm")
    assert analysis.rows["loss_coefficient"].to_numpy() == pytest.approx(heads)
    found = analysis.fits["constant"].parameters["a"]
    assert (found.value, found.stderr) == pytest.approx((heads.mean(), heads.std(ddof=1) / 8**0.5), 1e-3)
    low, high = analysis.fits["constant"].interval(3e4)
    assert -0.21 < low < analysis.fits["constant"](3e4) < high < -0.19
    assert [finding.code for finding in analysis.findings] == ["impossible"]


def test_a_slipped_decimal_and_a_slipped_sign_are_outliers():
    data, rig, _ = rigs.fitting(NoNoise, n=14)
    data.iloc[[3, 8], 1] *= [10, -1]
    analysis = fitting.analyze(data, rig)
    assert np.flatnonzero(analysis.rows["flags"] == "outlier").tolist() == [3, 8]
    assert analysis.fits["constant"].values["a"] == pytest.approx(0.9, 1e-3)
    assert analysis.findings[-1].evidence["slipped_decimal"]


def test_a_log_of_a_rising_pressure_is_reduced_to_its_plateaus():
    flow = np.repeat(FLOWS, 100) * np.random.default_rng(0).normal(1, 0.001, 800)
    data = table(flow, (0.5625 - 0.9375) * head(flow, 0.02))
    analysis = fitting.analyze(data, LIQUID, piece="fitting", diameter="20 mm", outlet_diameter="40 mm", steady=True)
    assert analysis.rows["loss_coefficient"].to_numpy() == pytest.approx([0.5625] * 8, 1e-4)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"piece": "valve"}, "Write piece='fitting'"),
        ({"piece": "meter"}, "the throat of the meter is needed"),
        ({"piece": "meter", "throat": "30 mm"}, "must be smaller"),
        ({"throat": "5 mm", "length": "1 m"}, "throat is for a meter, but this is a pipe"),
        ({"piece": "fitting", "kind": "elbo 90"}, "'elbow 90'"),
        ({"piece": "fitting", "kind": "expansion"}, "needs an outlet that is larger"),
        ({"piece": "fitting", "straight": "Copper"}, "must name a straight pipe"),
        ({"piece": "fitting", "models": ["blasius"]}, "no model named 'blasius' for a fitting"),
        ({"piece": "fitting", "formulas": {"m": "f_darcy = a"}}, "is for a pipe, and this run has none"),
        ({"piece": "fitting", "formulas": {"m": "k = a + b/Re"}}, "what is k\\? Write K"),
        ({"piece": "fitting", "viscosity": "unknown"}, "no viscosity can be inferred"),
        ({"piece": "bed", "length": "1 m", "particle_diameter": "1 mm", "porosity": 40}, "so it is below 1"),
    ],
)
def test_what_cannot_be_meant_is_refused(keys, says):
    with pytest.raises(fitting.InputError, match=says):
        fitting.analyze(table(FLOWS, head(FLOWS, 0.02)), LIQUID | {"diameter": "20 mm"} | keys)


def test_the_runs_wall_serves_the_equivalent_length_and_a_prediction():
    keys = LIQUID | {"piece": "fitting", "diameter": "20 mm", "roughness": "0.2 mm"}
    darcy = np.array([fluids.Colebrook(4e6 * flow / (np.pi * 0.02), 0.01) for flow in FLOWS])
    drop = (1 + darcy / 0.02) * head(FLOWS, 0.02)
    analysis = fitting.analyze(table(FLOWS, drop), keys, length="1 m")
    assert fitting.predict(results=analysis, flow=FLOWS, length=1).pressure_drop == pytest.approx(drop, 1e-6)
    drop = 1.45 * head(FLOWS, 0.02) - head(FLOWS, 0.08)
    piece = fitting.analyze(table(FLOWS, drop), keys, diameter="80 mm", outlet_diameter="20 mm").groups["all"].piece
    expected = 0.45 * 0.02 / fluids.Colebrook(piece.reynolds, 0.01)
    assert piece.derived["equivalent_length"].value == pytest.approx(expected, 1e-6)


def test_a_drop_that_changes_its_sign_along_the_rows_still_gives_the_flow():
    speed = np.geomspace(0.05, 2, 12)
    flow, drop = speed * np.pi * 1e-4, (30 / (200 * speed) - 0.375) * 500 * speed**2
    keys = {"piece": "fitting", "diameter": "20 mm", "outlet_diameter": "40 mm", "viscosity": "0.1 Pa s"}
    analysis = fitting.analyze(table(flow, drop), LIQUID | keys)
    assert fitting.predict(results=analysis, pressure_drop=drop[7:]).flow == pytest.approx(flow[7:], 1e-6)
    with pytest.warns(fitting.RangeWarning, match="More than one flow"):
        fitting.predict(results=analysis, pressure_drop=drop[1])
    with pytest.warns(fitting.RangeWarning, match="outlet diameter is not as measured"):
        fitting.predict(results=analysis, flow=flow[5], outlet_diameter="10 mm")


def test_a_prediction_refuses_what_cannot_be():
    with pytest.raises(fitting.InputError, match="so it is below 1"):
        fitting.predict(results=fitting.analyze(*rigs.bed(NoNoise)[:2]), flow=3e-5, porosity=40)
    air = {"fluid": "air", "temperature": "20 degC", "pressure": "1 bar", "pressure_at": "inlet"}
    with pytest.raises(fitting.InputError, match="choke"):
        fitting.predict(results=fitting.analyze(*rigs.fitting(NoNoise)[:2]), pressure_drop=1.5e5, **air)


VALVE = LIQUID | {"piece": "fitting", "diameter": "20 mm"}
HEADS = head(FLOWS, 0.02) / 9.80665
"""One velocity head, in mm of water."""


@pytest.mark.parametrize(
    ("columns", "keys", "code", "says"),
    [
        ({"Head loss [mm]": HEADS}, {"density": "1.2 kg/m3"}, "unit_suspect", "columns of the gas itself"),
        ({"Head loss [mm]": 8 * HEADS / 12.6}, {"kind": "globe valve"}, "implausible", "mercury"),
        ({"Head loss [mm]": 0.375 * HEADS}, {"outlet_diameter": "40 mm"}, "implausible", "scale = -1"),
        ({"Head loss [mm]": (0.005 * HEADS).round()}, {}, "below_resolution", "exactly 0 in 4 rows"),
    ],
)
def test_a_likely_slip_is_pointed_out(columns, keys, code, says):
    findings = fitting.analyze(pd.DataFrame({"Q [m3/s]": FLOWS, **columns}), VALVE | keys).findings
    assert says in {finding.code: finding.message for finding in findings}[code]


def test_one_reading_at_each_opening_gives_its_k():
    data = table(FLOWS[:4], [1, 30, 4, 200] * head(FLOWS[:4], 0.02), Opening=[100, 50, 75, 25])
    (offer,) = fitting.analyze(data, VALVE).findings[0].options
    groups = fitting.analyze(data, VALVE | offer.settings, random={"pressure_drop": "2 %"}).groups
    assert {name: own.piece.coefficient.value for name, own in groups.items()} == pytest.approx(
        {"100": 1, "50": 30, "75": 4, "25": 200}
    )
    assert groups["100"].piece.coefficient.ci95 == pytest.approx(np.exp([-0.0392, 0.0392]), 1e-3)
    assert "Opening 50  K = 30.0" in repr(fitting.analyze(data, VALVE, by="Opening")).replace("   ", "  ")


def test_each_group_keeps_its_own_tare():
    flow = np.append(0, FLOWS)
    parts = [
        table(flow, heads * head(flow, 0.02) + zero, Name=name) for name, heads, zero in (("A", 1, 40), ("B", 2, -30))
    ]
    groups = fitting.analyze(pd.concat(parts), VALVE, by="Name", tare=True).groups.values()
    assert [group.piece.coefficient.value for group in groups] == pytest.approx([1, 2])


def test_a_header_may_name_the_piece_and_two_such_are_a_question():
    data = pd.DataFrame({"Q [m3/s]": FLOWS, "Elbow head [mm]": 0.9 * HEADS})
    assert fitting.analyze(data, VALVE).fits["constant"].values["a"] == pytest.approx(0.9)
    data = pd.DataFrame({"Q [m3/s]": FLOWS, "Elbow [Pa]": 9 * HEADS, "Tee [Pa]": 18 * HEADS})
    with pytest.raises(fitting.InputError, match=r"Elbow.*Tee"):
        fitting.analyze(data, VALVE)
