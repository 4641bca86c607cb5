"""Files in which two features meet. All are simulated, and the expected values are those that they were made from."""

import json
import re
import tomllib
import warnings
from math import pi

import numpy as np
import pandas as pd
import pytest
from fluids import Colebrook, Darby3K

import fitting
from benchmarks.example_data import polymer_run
from tests.app.driving import ask, running_app, view
from tests.meet.draws import with_units
from tests.meet.forward import IdealGas, LibraryFluid, Line, PowerLaw, expansibility
from tests.support import CASES

MEET = CASES / "meet"
LIQUID = {"density": "998 kg/m3", "viscosity": "1 mPa s"}
WATER = {"fluid": "water", "temperature": "20 degC"}
AIR = LibraryFluid(fluid="air", temperature=293.15, pressure=5e5)


def table_of(name):
    return pd.read_csv(MEET / f"{name}.csv")


def rig_of(name):
    return tomllib.loads((MEET / f"{name}.toml").read_text("utf-8"))


def run(name, **keys):
    return fitting.analyze(MEET / f"{name}.csv", MEET / f"{name}.toml", **keys)


def predict(**keys):
    """Return a prediction, whose ``warnings`` has what would be warned of."""
    with warnings.catch_warnings(action="ignore", category=fitting.RangeWarning):
        return fitting.predict(**keys)


def only_group(analysis):
    (group,) = analysis.groups.values()
    return group


def report_of(analysis, folder):
    """Return the sentences of the report, and the cells of its tables."""
    analysis.write(folder)
    page = re.sub(r"<(style|script|svg).*?</\1>", "", (folder / "report.html").read_text("utf-8"), flags=re.S)
    return [" ".join(re.sub("<.*?>", "", part).split()) for part in re.split("</(?:p|li|td|th|h.)>", page)]


# Predict reads a setting as run does


@pytest.mark.parametrize("is_given_again", [False, True])
def test_a_paste_keeps_its_yield_stress_through_a_valve(is_given_again):
    rig = rig_of("paste-through-valve") if is_given_again else None
    prediction = predict(results=run("paste-through-valve"), flow="0.2392255 L/s", rig=rig)
    assert (prediction.pressure_drop, prediction.reynolds) == pytest.approx((832, 343), rel=0.005)


def test_the_diameter_of_an_annulus_is_its_bore_in_a_formula():
    line = {"diameter": "50 mm", "inner_diameter": "20 mm", "length": "2 m"} | LIQUID
    prediction = predict(results=run("annulus"), flow="2.053459 L/s", **line)
    assert prediction.pressure_drop == pytest.approx(878.5, rel=0.005)


@pytest.mark.parametrize("name", ["pressure", "density", "velocity"])
@pytest.mark.parametrize("pressure_at", ["inlet", "outlet"])
def test_a_gases_state_means_the_same_in_a_formula_of_run_and_of_predict(name, pressure_at):
    def law(line, state):
        return 0.05 * state.reynolds**-0.2 * (getattr(state, name) / usual) ** 0.3

    usual = {"pressure": 4e5, "density": 5, "velocity": 30}[name]
    sizes, rows = {"diameter": 0.01, "length": 4.0}, []
    for pressure in (2e5, 3e5, 5e5, 8e5):
        gas = IdealGas(density=pressure / 8e4, viscosity=1.8e-5, pressure=pressure)
        line = Line("pipe", sizes, gas, law, pressure_at)
        states = [line.solve(velocity * line.line_density * line.area) for velocity in (15, 20, 30, 40, 50)]
        rows += [(state.mass_flow, state.drop, pressure, line.line_density) for state in states]
    table = pd.DataFrame(rows, columns=["Mass flow [kg/s]", "dP [Pa]", "Absolute pressure [Pa]", "Density [kg/m3]"])
    rig = {"diameter": "10 mm", "length": "4 m", "viscosity": "1.8e-5 Pa s", "pressure_at": pressure_at}
    analysis = fitting.analyze(table, rig, formulas={"m": f"f_fanning = a * Re^b * {name}^c"}, models=["m"])

    mass_flow, drop, pressure, density = rows[9]
    assert drop > 0.05 * pressure  # so the mean state is far from that at the end
    keys = rig | {"results": analysis, "pressure": pressure, "density": density}
    assert predict(flow=f"{mass_flow} kg/s", **keys).pressure_drop == pytest.approx(drop, rel=1e-4)
    assert predict(pressure_drop=drop, **keys).mass_flow == pytest.approx(mass_flow, rel=1e-4)


def test_a_power_law_fluid_in_a_section_of_any_shape_has_its_laminar_fit():
    sizes, fluid = {"area": 3e-4, "perimeter": 0.08, "length": 3.0}, PowerLaw(density=1e3, n_prime=0.7, k_prime=0.1)
    line = Line("pipe", sizes, fluid, lambda line, state: 14 / state.reynolds)
    mass_flows = [0.02, 0.05, 0.1, 0.2]
    table = {"Mass flow [kg/s]": mass_flows, "dP [Pa]": [line.solve(mass_flow).drop for mass_flow in mass_flows]}
    rig = with_units(sizes | fluid.settings)
    prediction = predict(results=fitting.analyze(table, rig), rig=rig, flow="0.07 kg/s")
    assert prediction.pressure_drop == pytest.approx(line.solve(0.07).drop, rel=1e-5)


def test_a_bed_with_no_results_follows_ergun(pipefit):
    rig = MEET / "bed-with-no-results.toml"
    assert pipefit("predict", "--rig", rig, "--flow", "1 L/s", "--json").json["pressure_drop"] == pytest.approx(
        50.2e3, rel=0.002
    )
    assert predict(rig=rig, pressure_drop="50.2 kPa").flow == pytest.approx(1e-3, rel=0.002)


def test_an_elbow_with_no_results_has_a_published_k():
    prediction = predict(piece="fitting", kind="elbow 90", diameter="50 mm", flow="4 L/s", **LIQUID)
    velocity = 4e-3 / (pi / 4 * 0.05**2)
    darby = Darby3K(Di=0.05, Re=998 * velocity * 0.05 / 1e-3, name="Elbow, 90°, threaded, standard, (r/D = 1)")
    assert prediction.pressure_drop == pytest.approx(darby * 998 * velocity**2 / 2, rel=0.3)


@pytest.mark.parametrize("piece", [{"piece": "fitting", "length": "1 m"}, {"piece": "meter", "throat": "10 mm"}])
def test_a_piece_with_no_published_value_is_refused(piece):
    with pytest.raises(fitting.InputError, match=r"kind|results"):
        fitting.predict(flow="1 L/s", diameter="20 mm", **piece, **LIQUID)


def test_an_elbow_is_predicted_at_a_nominal_size():
    prediction = predict(results=run("elbow-at-another-size"), flow="1 L/s", nominal_size="2 in", schedule=40)
    assert prediction.pressure_drop == pytest.approx(95.7, rel=0.005)


# A setting is used, or is named as having no effect


@pytest.mark.parametrize(("key", "value"), [("minor_loss", 3), ("throat", "10 mm"), ("entry_length", "1 m")])
def test_predict_names_a_setting_that_has_no_effect(key, value):
    keys = {"results": run("elbow-at-another-size"), "flow": "1 L/s"}
    plain = fitting.predict(**keys)
    with pytest.warns(fitting.RangeWarning, match=key):
        prediction = fitting.predict(**keys, **{key: value})
    assert prediction.pressure_drop == plain.pressure_drop
    assert [warning for warning in prediction.warnings if key in warning]
    assert not plain.warnings


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("elbow-at-another-size", "rise", "1 m"),  # a differential gauge cancels it
        ("elbow-at-another-size", "pressure_at", "inlet"),
        ("elbow-at-another-size", "isentropic_exponent", 1.3),
        ("rough-scale-up", "volume", "10 L"),
        ("reducer", "temperature", "60 degC"),
    ],
)
def test_run_names_a_setting_that_has_no_effect(name, key, value):
    plain, analysis = run(name), run(name, **{key: value})
    pd.testing.assert_series_equal(analysis.rows["reynolds"], plain.rows["reynolds"])
    assert [tuple(entry["settings"]) for entry in analysis.to_dict()["inputs"]["unused"]] == [(key,)]
    assert not plain.to_dict()["inputs"]["unused"]


# Gases


def venturi_flow(drop):
    """Return the mass flow through the venturi of choked-venturi. It grows no more below the critical pressure."""
    drops = np.linspace(1e3, drop, 400)
    epsilon = np.array([expansibility("venturi", 0.4, 1 - at / 5e5, AIR.isentropic_exponent(5e5)) for at in drops])
    return np.max(0.995 * epsilon * pi / 4 * 0.04**2 * np.sqrt(2 * AIR.density(5e5) * drops / (1 - 0.4**4)))


def venturi_read_at(drops, **keys):
    table = {"Mass flow [kg/s]": [venturi_flow(drop) for drop in drops], "dP [Pa]": drops}
    return fitting.analyze(table, rig_of("choked-venturi"), **keys)


def test_the_flow_of_a_choked_venturi_grows_no_more():
    analysis = run("choked-venturi")
    assert predict(results=analysis, pressure_drop="200 kPa").mass_flow == pytest.approx(venturi_flow(2e5), rel=0.005)
    for drop in ("250 kPa", "400 kPa"):
        try:
            assert predict(results=analysis, pressure_drop=drop).mass_flow == pytest.approx(1.49, rel=0.01)
        except fitting.InputError as refusal:
            assert "chok" in str(refusal)
    with pytest.raises(fitting.InputError, match="chok"):
        predict(results=analysis, flow="1.6 kg/s")


def test_choked_readings_are_flagged_as_that_and_are_no_outliers():
    analysis = venturi_read_at([*np.linspace(15e3, 100e3, 8), 300e3, 350e3, 400e3])
    flags = [row.split(";") for row in analysis.rows["flags"]]
    assert ["choked" in row for row in flags] == [False] * 8 + [True] * 3
    assert not any("outlier" in row for row in flags)
    assert [(finding.code, finding.evidence["count"]) for finding in analysis.findings] == [("choked", 3)]
    assert only_group(analysis).piece.coefficient.value == pytest.approx(0.995, rel=0.002)


def test_iso_5167_does_not_cover_a_pressure_ratio_below_three_quarters():
    within, beyond = np.linspace(15e3, 120e3, 8), np.linspace(130e3, 200e3, 8)
    rig = {"viscosity": "3e-5 Pa s"}  # which keeps every Re within the standard's limits
    assert venturi_read_at(within, **rig).comparisons["iso_5167"].agreement == "agrees"
    assert venturi_read_at(beyond, **rig).comparisons["iso_5167"].agreement != "agrees"
    assert venturi_read_at([*within, *beyond], **rig).comparisons["iso_5167"].n == len(within)


def test_a_gas_that_rises_through_a_bed_does_not_choke():
    sizes = {"diameter": 0.1, "length": 0.5, "particle_diameter": 0.002, "porosity": 0.4, "rise": 0.5}
    gas = IdealGas(density=3.5, viscosity=1.8e-5, pressure=3e5)
    state = Line("bed", sizes, gas, lambda line, state: 150 / state.reynolds + 1.75).solve(3.5e-3)
    assert predict(piece="bed", flow=1e-3, **sizes, **gas.settings).pressure_drop == pytest.approx(state.drop, rel=1e-5)


def test_two_gauges_give_the_pressure_of_a_gas_of_stated_density():
    analysis = run("gas-by-density")
    last = analysis.rows.iloc[-1]
    assert last["f_fanning"] == pytest.approx(0.003957, rel=2e-4)
    assert last["pressure"] == pytest.approx((300000 + 291320) / 2)
    assert 101325 not in [entry["low"] for entry in analysis.to_dict()["inputs"]["in_use"]]


@pytest.mark.parametrize("is_stated", [True, False])
def test_an_isentropic_exponent_may_be_below_one(is_stated):
    rig = rig_of("butane")
    if not is_stated:
        del rig["isentropic_exponent"]
    analysis = fitting.analyze(table_of("butane"), rig)
    assert only_group(analysis).piece.coefficient.value == pytest.approx(0.995, rel=0.002)


# A result says what it holds for


def test_a_fit_to_a_rough_pipe_holds_for_its_own_relative_roughness():
    line = {"flow": "400 L/min", "diameter": "100 mm", "length": "100 m"} | WATER
    for wall in ({}, {"roughness": "0.15 mm"}):
        prediction = predict(results=run("rough-scale-up"), **line, **wall)
        assert [said for said in prediction.warnings if "ε/D" in said and "0.15 mm" in said]
    by_colebrook = predict(law="colebrook", roughness="0.15 mm", **line)
    assert by_colebrook.pressure_drop == pytest.approx(8.65e3, rel=0.002)


def test_the_page_says_so_too(tmp_path):
    with running_app(tmp_path, MEET / "rough-scale-up.csv", "--rig", MEET / "rough-scale-up.toml") as app:
        line = {"flow": "400 L/min", "diameter": "100 mm", "length": "100 m"}
        _, answer = ask(app, "POST", "predict", json.dumps({"work": view(app)["work"], "line": line}))
    said = " ".join(json.loads(answer)["parts"]["prediction"].split())
    assert "ε/D" in said
    assert re.search(r"8\.6[45]\d* kPa", said)  # a way that needs a flag is no way on the page


def test_kv_says_that_it_leaves_out_the_change_of_velocity_head(tmp_path):
    analysis = run("reducer")
    assert predict(results=analysis, pressure_drop="1 bar").flow * 3600 == pytest.approx(13.3, rel=0.005)
    assert only_group(analysis).piece.derived["kv"].value == pytest.approx(22.6, rel=0.005)
    assert [said for said in report_of(analysis, tmp_path) if "Kv" in said and "velocity head" in said]


def test_kv_says_that_it_has_a_gases_expansion(tmp_path):
    assert [said for said in report_of(run("gas-valve"), tmp_path) if "Kv" in said and re.search("expan[sd]", said)]


@pytest.mark.parametrize("to", ["python", "spreadsheet", "latex"])
@pytest.mark.parametrize(
    ("name", "velocity"), [("reducer", "smaller bore|20 mm"), ("bed-with-no-results", "superficial|empty column")]
)
def test_an_export_of_a_piece_names_its_velocity_and_its_re(name, velocity, to):
    exported = fitting.export(run(name), to)
    assert re.search(velocity, exported)
    assert re.search(r"Re (=|is|are|on)", exported)


def test_a_published_k_is_out_of_range_outside_its_sizes():
    group = only_group(run("small-elbow"))
    assert group.piece.coefficient.value == pytest.approx(1.2, rel=0.005)
    assert group.comparisons["darby"].n == 0


# Several pieces, solutions and fluids


@pytest.mark.parametrize("told_apart_by", ["variable", "fluid"])
def test_straight_pipe_has_the_friction_of_its_own_solution(told_apart_by):
    table, rig = table_of("straight-of-several-solutions"), rig_of("straight-of-several-solutions")
    if told_apart_by == "fluid":
        table["Fluid"] = [f"Solution {ppm}" for ppm in table.pop("Conc")]
        rig = {"diameter": "20 mm", "pipes": rig["pipes"], "fluids": dict.fromkeys(table["Fluid"], LIQUID)}
    rows = fitting.analyze(table, rig).rows
    by_solution = rows.loc[rows["pipe"] == "E", "loss_coefficient"].to_numpy().reshape(5, 12)
    np.testing.assert_allclose(by_solution.mean(axis=1), 0.9, rtol=0.005)


def test_a_tare_is_the_same_pressure_at_each_length():
    table = {"Flow [L/min]": [0, 5, 10, 5, 10], "dP [Pa]": [100, 1800, 5900, 950, 3000], "L [m]": [1, 1, 1, 0.5, 0.5]}
    rows = fitting.analyze(table, LIQUID, diameter="10 mm", tare=True).rows
    np.testing.assert_allclose(rows["pressure_drop"][1:], [1700, 5800, 850, 2900])


def test_a_law_never_changes_the_groups():
    groups = run("law-joins-pieces").groups
    coefficients = {name: group.piece.coefficient.value for name, group in groups.items()}
    assert coefficients == pytest.approx({"Elbow": 0.9, "Valve": 6}, rel=0.005)
    assert all("k3" in group.comparisons for group in groups.values())


# Logs


def test_a_spike_in_a_variable_is_screened_as_any_other():
    analysis = run("log-with-spikes")
    assert analysis.rows["variable_C"].iloc[0] == pytest.approx(10, rel=0.005)
    assert analysis.fits["m"].parameters["c"].value == pytest.approx(-0.12, abs=0.002)


def test_a_variable_that_a_later_stage_declares_is_averaged_too(pipefit):
    source = (MEET / "log-in-stages.csv", "--rig", MEET / "log-in-stages.toml")
    of_evaluate, of_fit = ("--steady", "--variable", "C=Conc"), ("--formula", "m: f_fanning = a*Re^b*C^c", "--json")
    pipefit("ingest", *source, "--out", "stages")
    pipefit("evaluate", "stages", *of_evaluate)
    (staged,) = pipefit("fit", "stages", *of_fit).json["groups"]
    (whole,) = pipefit("run", *source, *of_evaluate, *of_fit, "--out", "whole").json["groups"]
    assert staged["fits"]["m"]["parameters"]["c"]["value"] == pytest.approx(-0.12, abs=0.002)
    assert staged["fits"]["m"] == whole["fits"]["m"]


def test_a_log_keeps_plateaus_whose_drops_are_nearly_all_rise():
    assert len(run("log-loses-plateau").rows) == 12


def test_a_flow_curve_is_not_used_for_another_fluid():
    analysis = fitting.analyze(
        polymer_run(), diameter="20 mm", length="3 m", density="1004 kg/m3", models=["power_law_fluid", "power"]
    )
    found = predict(results=analysis, flow=3e-5, diameter=0.02, length=3, density=1010, viscosity=0.5)
    assert found.pressure_drop == pytest.approx(128 * 0.5 * 3 * 3e-5 / (np.pi * 0.02**4))


def test_a_measured_rough_wall_has_its_own_relative_roughness_in_each_bore():
    flow = np.linspace(4e-4, 1.2e-3, 9)

    def head(bore):
        return 500 * (flow / (np.pi / 4 * bore**2)) ** 2

    def friction(bore, length):
        darcy = np.array([Colebrook(4e6 * each / (np.pi * bore), 1e-4 / bore) for each in flow])
        return darcy * length / bore * head(bore)

    drop = 1.35 * head(0.012) - head(0.02) + friction(0.02, 0.2) + friction(0.012, 0.3)
    fitting_keys = {"piece": "fitting", "outlet_diameter": "12 mm", "length": "0.2 m", "outlet_length": "0.3 m"}
    rig = {"diameter": "20 mm", "roughness": "0.1 mm", "density": "1000 kg/m3", "viscosity": "1 mPa s"}
    rig["pipes"] = {
        "S": {"length": "2 m", "columns": {"pressure_drop": "S [Pa]"}},
        "C": fitting_keys | {"straight": "S", "columns": {"pressure_drop": "C [Pa]"}},
    }
    analysis = fitting.analyze({"Flow [m3/s]": flow, "S [Pa]": friction(0.02, 2), "C [Pa]": drop}, rig)
    np.testing.assert_allclose(analysis.rows.query("pipe == 'C'")["loss_coefficient"], 0.35, rtol=1e-6)
    assert predict(results=analysis, group="C", rig=rig, flow=flow[3]).pressure_drop == pytest.approx(drop[3])


def test_naming_the_runs_gas_again_keeps_its_state():
    analysis, flow = run("gas-valve"), "290 kg/h"
    again = predict(results=analysis, flow=flow, fluid="Air", temperature="20 degC")
    assert again.pressure_drop == pytest.approx(predict(results=analysis, flow=flow).pressure_drop)


def test_a_kind_without_its_piece_is_named():
    found = predict(flow=1e-3, diameter=0.025, length=1, kind="globe valve", **WATER)
    assert [said for said in found.warnings if "kind" in said]
