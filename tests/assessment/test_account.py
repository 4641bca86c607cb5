"""Causes, over many simulated runs and on the files of tests/cases/conclude."""

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks import conclusions, rigs
from benchmarks.conclusions import CAUSES
from tests.support import CASES, PIPE, assert_expected, findings_of, group_of, lines, merged, rows_of


def case(name, settings=None):
    (path,) = (path for path in (CASES / "conclude").glob(f"{name}.*") if path.suffix != ".toml")
    return fitting.analyze(path, path.with_suffix(".toml"), **(settings or {}))


def codes(analysis):
    return {finding.code for group in analysis.groups.values() for finding in group.findings}


def finding(analysis, code):
    return next(item for item in analysis.findings if item.code == code)


@pytest.mark.parametrize("name", conclusions.FAULTY)
def test_a_fault_is_named(name):
    named, only_wrong = conclusions.faulty(name, 8)
    assert named >= 75
    assert only_wrong <= 13


@pytest.mark.parametrize("name", ["Lab", "Lab, gauge noise stated", "Teaching, bucket"])
def test_a_sound_rig_is_left_alone_and_its_band_holds(name):
    *held, width, causes, differs, agrees = conclusions.sound(name, "prandtl", 40)
    assert np.mean(held) >= 88
    assert width < 125
    assert max(causes, differs, agrees) <= 5


@pytest.mark.parametrize(
    ("name", "causes"),
    [
        ("bore-cm", {"unit_suspect"}),
        ("sand-false-zero", {"rough_wall"}),
        ("warming", {"temperature_drift"}),
        ("rough-and-bore", {"rough_wall", "diameter_suspect"}),
        ("short-tube", {"inlet_loss"}),
        ("drag", {"drag_reduced"}),
        ("slip", {"bore_dependence"}),
        ("offset-called-uniform", {"zero_offset", "diameter_suspect"}),
        ("good-rows-called-outliers", set()),
        ("gauge-noise", set()),
    ],
)
def test_the_causes_of_each_case(name, causes):
    analysis = case(name)
    assert codes(analysis) & CAUSES == causes
    assert len({item.message for item in analysis.findings if item.code in CAUSES}) <= 1


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("bore-cm", "unit_suspect"),
        ("rough-and-bore", "rough_wall"),
        ("short-tube", "inlet_loss"),
        ("offset-called-uniform", "zero_offset"),
        ("drag", "drag_reduced"),
        ("slip", "bore_dependence"),
        ("standstill-not-mentioned", "standstill_reading"),
        ("length-column-ignored", "large_scatter"),
        ("pooled-roughness", "large_scatter"),
    ],
)
def test_a_findings_first_option_makes_it_go(name, code):
    assert code not in codes(case(name, finding(case(name), code).options[0].settings))


@pytest.mark.parametrize("slip", rigs.UNITS)
def test_a_unit_slip_stands_alone_and_its_option_mends_it(slip):
    table, rig, truth = rigs.wrong_unit(np.random.default_rng(0), slip)
    analysis = fitting.analyze(table, rig)
    assert codes(analysis) <= {"unit_suspect", "convention_suspect", "diameter_suspect"}
    (option,) = (item for item in finding(analysis, "unit_suspect").options if item.label == f"Try {truth['unit']}")
    assert fitting.analyze(table, merged(rig, option.settings)).comparisons["prandtl"].agreement == "agrees"


def test_a_unit_is_not_named_unless_it_closes_the_gap():
    assert "mmHg" not in " ".join(item.message for item in case("wrong-unit-named").findings)


def test_rows_on_a_published_curve_stay():
    analysis = case("good-rows-called-outliers")
    assert not analysis.groups["all"].outliers
    assert "the 8 turbulent rows at Re 16,000 to 55,000 lie 1" in finding(analysis, "unexplained").message


def test_one_low_reading_is_no_late_transition():
    assert codes(case("low-reading-called-laminar")) == {"outlier"}


def test_laminar_rows_under_a_wrong_viscosity_unit_are_no_late_transition():
    speed = np.array([0.5, 1.5, 2.1, 3.0, 4.2, 5.7]) / 10
    table = {"V [m/s]": speed, "dP [Pa]": 32 * 0.09 * 2 * speed / 0.02**2}  # Hagen–Poiseuille, at 100 cSt
    rig = {"diameter": "20 mm", "length": "2 m", "density": "900 kg/m3", "kinematic_viscosity": "1 cSt"}
    assert codes(fitting.analyze(table, rig)) == {"unit_suspect"}


def test_an_inferred_viscosity_is_said_to_include_an_inlet_loss():
    assert "inlet_loss" in codes(case("short-tube-viscosity"))


def test_no_errors_are_called_stated_that_were_not():
    group = case("stated-errors-not-stated").groups["all"]
    assert "stated" not in group.conclusion + " ".join(law.verdict for law in group.comparisons.values())


def test_gauge_noise_beside_a_stated_relative_one():
    def seen(seed):
        table, rig, _ = rigs.lab(np.random.default_rng(seed), full_scale=0.001, n=30)
        return "uneven_scatter" in codes(fitting.analyze(table, rig, random={"flow": "0.5 %", "pressure_drop": "1 %"}))

    assert np.mean([seen(seed) for seed in range(10)]) >= 0.8


@pytest.mark.parametrize("ramp", [False, True])
def test_a_log_is_told_and_its_rows_count_for_less(ramp):
    """Noise with autocorrelation 0.9 makes (1 + 0.9) / (1 − 0.9) rows worth one."""
    runs = (rigs.logger(np.random.default_rng(seed), ramp=ramp)[:2] for seed in range(6))
    worth = [finding(fitting.analyze(*run), "looks_like_log").evidence["rows_per_independent_row"] for run in runs]
    assert np.median(worth) == pytest.approx(19, rel=0.4)
    assert "looks_like_log" not in codes(fitting.analyze(*rigs.logger(np.random.default_rng(0), steady=True)[:2]))


def test_the_default_prediction_allows_for_the_form():
    pipe = {"diameter": "12.7 mm", "length": "30 m", "fluid": "water", "temperature": "20 degC"}
    low, high = fitting.predict(flow="28.82 L/min", results=case("best-model"), **pipe).ci95["pressure_drop"]
    assert low < 357.7e3 < high


def test_each_fit_is_tested_for_lack_of_fit():
    analysis = case("precise")
    assert analysis.fits["offset_power"].lack_of_fit_p < 1e-6 < analysis.fits["log_law"].lack_of_fit_p
    assert codes(analysis) == set()
    assert codes(case("precise", {"models": "offset_power"})) == {"lack_of_fit"}


def test_a_form_that_falls_to_zero_is_not_the_headline():
    reynolds = np.geomspace(1e4, 1e5, 15)
    analysis = fitting.analyze({"reynolds": reynolds, "f_fanning": 0.008 - 5e-8 * reynolds})
    assert "falls toward zero" in analysis.fits["offset_power"].caution
    assert analysis.groups["all"].best_model != "offset_power"


def test_a_step_is_not_put_down_to_a_cause():
    table, rig, _ = rigs.lab(np.random.default_rng(0), noise=(0.001, 0.003))
    table.iloc[10:, 1] *= 1.2
    assert codes(fitting.analyze(table, rig, keep_outliers=True)) & (CAUSES | {"unexplained"}) == {"unexplained"}


def test_an_option_reaches_its_own_pipe_and_displaces_its_synonym():
    tables = [
        rigs.lab(np.random.default_rng(at), bore=bore)[0].assign(Pipe=name)
        for at, (name, bore) in enumerate({"A": 1.0, "B": 1.04}.items())
    ]
    frame, rig = pd.concat(tables), rigs.lab(np.random.default_rng(0))[1] | {"by": "pipe"}
    option = fitting.analyze(frame, rig).groups["B"].findings[0].options[0]
    assert not codes(fitting.analyze(frame, merged(rig, option.settings)))
    table, rig, _ = rigs.lab(np.random.default_rng(0), eps=2e-3)
    rig["material"] = "glass"
    option = finding(fitting.analyze(table, rig), "rough_wall").options[0]
    assert not codes(fitting.analyze(table, merged(rig, option.settings)))


def test_a_flow_meters_zero():
    table, rig, _ = rigs.lab(np.random.default_rng(0), re=(600, 6e4), n=24)
    table.iloc[:, 0] += 0.15
    assert finding(fitting.analyze(table, rig), "zero_offset").evidence["flow_offset_share"] > 0


def test_a_varying_temperature_that_a_constant_overrules():
    table, rig, _ = rigs.lab(np.random.default_rng(0), warming=24)
    table["T [degC]"] = np.linspace(8, 32, 20)
    option = finding(fitting.analyze(table, rig), "overruled_column").options[0]
    assert not codes(fitting.analyze(table, merged(rig, option.settings)))


def test_a_unit_slip_in_one_of_two_tables_is_tested_on_that_table_alone(write):
    header = "Flow (L/min),dP (kPa),,Flow (L/min),dP (kPa)"
    path = write(lines(lambda flow, drop: f"{flow},{drop},,{2 * flow},{drop / 8 / 0.24909:.5f}", header))
    rig = PIPE | {"pipes": {"A1:B9": {}, "D1:E9": {"diameter": "20 mm"}}}
    (option,) = [own for own in findings_of(group_of(path, rig))["unit_suspect"]["options"] if "inH2O" in own["label"]]
    assert_expected(rows_of(path, merged(rig, option["settings"])), times=2)
