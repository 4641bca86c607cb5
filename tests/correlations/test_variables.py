"""One correlation across the levels of a variable."""

import shutil
import subprocess

import lmfit
import numpy as np
import openpyxl
import pandas as pd
import pytest

import fitting
from benchmarks import rigs, variables
from benchmarks.simulation import DROP, RIG, WATER, colebrook, simulated_run
from fitting.statistics import levels, moments
from tests.support import NoNoise

REYNOLDS = np.geomspace(8e3, 8e4, 10)
MINE = {"variables": {"C": "C [ppm]"}, "formulas": {"mine": "f_darcy = a * Re^b * C^c"}}
TRUTH = {"a": 0.4, "b": -0.25, "c": -0.12}
LINE = {"flow": "20 L/min", **RIG}


def darcy(reynolds, concentration):
    return 0.4 * reynolds**-0.25 * concentration**-0.12


def series(held_at=(10, 20, 40, 80, 160), reynolds=REYNOLDS, **noise):
    concentration, reynolds = np.repeat(held_at, len(reynolds)), np.tile(reynolds, len(held_at))
    return simulated_run(reynolds, lambda re: darcy(re, concentration) / 4, **noise).assign(
        **{"C [ppm]": concentration}
    )


@pytest.fixture(scope="module")
def exact():
    return fitting.analyze(series(), RIG | MINE)


def test_exact_rows_give_the_truth_and_nothing_to_check(exact):
    fit = exact.fits["mine"]
    assert (fit.values, exact.groups["all"].best_model, exact.findings) == (pytest.approx(TRUTH), "mine", ())
    assert (fit.variables["C"].low, fit.variables["C"].high, fit.variables["C"].levels) == (10, 160, 5)
    assert fit([1e4, 5e4], convention="darcy", C=60) == pytest.approx(darcy(np.array([1e4, 5e4]), 60))
    assert exact.rows["variable_C"].tolist() == exact.rows["C [ppm]"].tolist()
    assert exact.comparisons["blasius"].agreement == "differs"
    assert exact.comparisons["blasius"].worst_at == {"C": 160}


@pytest.mark.parametrize("batch", [0, 0.02])
def test_the_intervals_hold_with_four_levels(batch):
    """A plain fit holds about 45 % with the batches' error. Chance moves these figures by ±2.8."""
    exponent, band, width, _, findings = variables.rates(4, batch, 60, models="mine")
    assert min(exponent, band) >= 0.87
    assert batch or width < 2
    assert findings < 0.1


def test_each_level_is_predicted_by_a_refit_to_the_others():
    frame = series(noise=0.01)
    frame.loc[frame["C [ppm]"] == 160, DROP] *= 1.15
    analysis = fitting.analyze(frame, RIG | MINE)
    rows, fit = analysis.rows, analysis.fits["mine"]
    design = np.column_stack((np.ones(50), np.log(rows["reynolds"]), np.log(rows["C [ppm]"])))
    whole, others = (np.linalg.lstsq(design[:end], np.log(rows["f_darcy"][:end]))[0] for end in (50, 40))
    left_out, deviation = (np.exp(design @ own) / rows["f_darcy"] - 1 for own in (others, whole))
    assert fit.levels[-1].left_out_bias_pct == pytest.approx(100 * left_out[40:].mean(), abs=0.01)
    assert fit.mean_absolute_pct == pytest.approx(100 * deviation.abs().mean(), abs=0.01)
    assert (fit.n, fit.within_10_pct, analysis.findings) == (50, 100, ())


def test_a_misprint_is_still_found_and_so_is_a_wrong_unit():
    frame = series(noise=0.01)
    frame.loc[23, DROP] *= 1.3
    assert fitting.analyze(frame, RIG | MINE).rows["flags"].tolist() == [""] * 23 + ["outlier"] + [""] * 26
    slipped = series().rename(columns={DROP: "dP [kPa]"})
    assert [finding.code for finding in fitting.analyze(slipped, RIG | MINE).findings] == ["unit_suspect"]


def test_a_variable_that_changes_from_row_to_row():
    rng = np.random.default_rng(0)
    reynolds, concentration = np.exp(rng.uniform((9, 2), (11, 6), (60, 2))).T
    frame = simulated_run(reynolds, lambda re: darcy(re, concentration) / 4).assign(**{"C [ppm]": concentration})
    frame.loc[7, DROP] *= 10
    analysis = fitting.analyze(frame, RIG | MINE)
    assert (analysis.fits["mine"].values, analysis.fits["mine"].n) == (pytest.approx(TRUTH), 59)
    assert [finding.code for finding in analysis.findings] == ["outlier"]


def test_long_input_is_binned_within_each_level(monkeypatch):
    frame = series(reynolds=np.exp(np.random.default_rng(0).uniform(9, 11, 1500)), noise=0.01)
    binned = fitting.analyze(frame, RIG | MINE, models="mine").fits["mine"]
    monkeypatch.setattr(moments, "ROWS_KEPT_APART", 10**6)
    whole = fitting.analyze(frame, RIG | MINE, models="mine").fits["mine"]
    assert binned.n == whole.n
    assert binned.mean_absolute_pct == pytest.approx(whole.mean_absolute_pct, rel=0.05)
    for name, own in whole.parameters.items():
        assert binned.parameters[name].ci95 == pytest.approx(own.ci95, abs=0.05 * own.stderr)


def test_two_levels_give_no_interval_and_say_why():
    fit = fitting.analyze(series((10, 40), noise=0.01), RIG | MINE).fits["mine"]
    assert (fit.status, fit.parameters["c"].ci95) == ("not_identifiable", (None, None))
    assert "2 levels of C" in fit.reason


def test_nor_do_two_levels_of_each_of_two_variables_or_their_bootstrap():
    frame = series((10, 40, 10, 40), noise=0.01).assign(pitch=np.repeat([1, 2], 20))
    formulas = {"mine": "f_darcy = a * Re^b * C^c * pitch^d"}
    found = fitting.analyze(frame, RIG | MINE, formulas=formulas, models="mine", bootstrap=20).fits["mine"].parameters
    assert [(found[name].ci95, found[name].bootstrap_ci95) for name in "cd"] == [((None, None), None)] * 2


def test_a_level_of_zero_is_named_where_a_power_cannot_have_it():
    frame = series().replace({"C [ppm]": {10: 0}})
    assert "C is 0 in 10 rows" in fitting.analyze(frame, RIG | MINE).fits["mine"].reason


def test_a_variable_with_no_formula_is_pointed_out():
    (finding,) = fitting.analyze(series(), RIG, variables=MINE["variables"]).findings
    assert finding.code == "variable_unused"
    again = fitting.analyze(series(), RIG, variables=MINE["variables"], **finding.options[0].settings)
    assert list(again.fits["mine"].values.values()) == pytest.approx(list(TRUTH.values()))


def test_a_number_for_each_pipe_a_cell_written_once_and_a_later_declaration():
    frame = series()
    pipes = {str(level): {"variables": {"C": level}} for level in (10, 20, 40, 80, 160)}
    by_pipe = fitting.analyze(frame.rename(columns={"C [ppm]": "Pipe"}), RIG, pipes=pipes, formulas=MINE["formulas"])
    once = fitting.analyze(frame.assign(**{"C [ppm]": frame["C [ppm]"].where(frame.index % 10 == 0)}), RIG | MINE)
    later = fitting.fit(fitting.evaluate(fitting.ingest(frame, RIG), **MINE))
    for analysis in (by_pipe, once, later):
        assert (analysis.fits["mine"].n, analysis.fits["mine"].values) == (50, pytest.approx(TRUTH))
    del pipes["40"]
    with pytest.raises(fitting.InputError, match="'40' has no value for the variable C"):
        fitting.analyze(frame.rename(columns={"C [ppm]": "Pipe"}), RIG, pipes=pipes)


def test_a_row_without_the_variable_is_flagged():
    frame = series().astype(float)
    frame.loc[3, "C [ppm]"] = np.nan
    assert fitting.analyze(frame, RIG | MINE).groups["all"].flags == {"blank": 1}


def test_python_models_take_variables():
    def mine(reynolds, C, a, b, c):
        return a / 4 * reynolds**b * C**c

    models = [lmfit.Model(mine), fitting.Model(name="own", function=mine, start=lambda *_: {"a": 1})]
    for fit in fitting.analyze(series(), RIG, variables=MINE["variables"], models=models).fits.values():
        assert fit.values == pytest.approx(TRUTH)


def test_predict_needs_the_variable_and_warns_outside_its_range(exact):
    found = fitting.predict(results=exact.to_dict(), variables={"C": [15, 60]}, **LINE)
    assert found.f_darcy == pytest.approx(darcy(found.reynolds, np.array([15, 60])))
    with pytest.warns(fitting.RangeWarning, match="C from 10 to 160, and is used outside that at 500"):
        fitting.predict(results=exact, variables={"C": 500}, **LINE)
    for given, says in (({}, "needs a value of C"), ({"c": 60}, "'C'"), ({"C": "6 %"}, "plain number")):
        with pytest.raises(fitting.InputError, match=says):
            fitting.predict(results=exact, variables=given, **LINE)


def rough_pipes():
    runs = (
        simulated_run(np.geomspace(1e4, 1e6, 10), lambda re, own=own: colebrook(re, own / 10)).assign(Pipe=str(own))
        for own in (0.01, 0.03, 0.1, 0.3)
    )
    pipes = {str(own): {"roughness": f"{own} mm"} for own in (0.01, 0.03, 0.1, 0.3)}
    formula = "1/sqrt(f_darcy) = -2*log10(relative_roughness/p + q/(Re*sqrt(f_darcy)))"
    return fitting.analyze(pd.concat(runs), RIG, pipes=pipes, formulas={"mine": formula})


def test_an_evaluated_column_is_an_input_that_predict_works_out():
    analysis = rough_pipes()
    assert analysis.fits["mine"].values == pytest.approx({"p": 3.7, "q": 2.51})
    found = fitting.predict(results=analysis, flow="3 L/s", diameter="20 mm", length=1, roughness="0.1 mm", **WATER)
    assert found.f_fanning == pytest.approx(colebrook(found.reynolds, 5e-3))
    with pytest.raises(fitting.InputError, match="needs the roughness"):
        fitting.predict(results=analysis, **LINE)


def test_each_solution_has_its_own_flow_curve_so_one_law_can_span_n_prime():
    solutions = {100: (0.01, 0.85), 200: (0.025, 0.75), 400: (0.06, 0.65), 800: (0.15, 0.55)}
    runs = (
        rigs.rheology(NoNoise, k=k, n=n, v=(0.03, 12))[0].assign(**{"C [ppm]": level})
        for level, (k, n) in solutions.items()
    )
    formula = "1/sqrt(f_fanning) = A/n_prime^0.75 * log10(Re * f_fanning^(1 - n_prime/2)) - B/n_prime^1.2"
    keys = {"length": "3 m", "density": "1000 kg/m3", "models": ["power_law_fluid"], "turbulent_above": 6000}
    analysis = fitting.analyze(pd.concat(runs), keys, variables=MINE["variables"], formulas={"mine": formula})
    assert analysis.rows.groupby("C [ppm]")["n_prime"].first().tolist() == pytest.approx([0.85, 0.75, 0.65, 0.55], 1e-3)
    assert analysis.fits["mine"].values == pytest.approx({"A": 4, "B": 0.4}, rel=0.02)
    assert (analysis.comparisons["dodge_metzner"].agreement, analysis.findings) == ("agrees", ())
    line = {"results": analysis, "flow": "2 L/s", "diameter": "20 mm", "length": 1, "density": 1000}
    with pytest.raises(fitting.InputError, match="several solutions"):
        fitting.predict(**line)
    by_law = fitting.predict(**line | {"results": None}, n_prime=0.7, k_prime=0.04).f_fanning
    assert fitting.predict(**line, n_prime=0.7, k_prime=0.04).f_fanning == pytest.approx(by_law, rel=2e-3)


EXPORTED = {
    "explicit": "f_darcy = a * Re^b * C^c",
    "nested": "1/sqrt(f_darcy) = a * log10(Re * sqrt(f_darcy)) * C^c - b",
    "in_steps": "f_darcy + f_darcy^2 = a * Re^b * C^c - f_darcy^3 - f_darcy^4",
}


@pytest.fixture(scope="module")
def exported():
    return fitting.analyze(series(), RIG | MINE, formulas=EXPORTED, models=list(EXPORTED))


@pytest.mark.parametrize("convention", ["darcy", "fanning"])
@pytest.mark.parametrize("model", EXPORTED)
def test_the_exported_function_is_the_fit(exported, model, convention):
    namespace = {}
    exec(fitting.export(exported.to_dict(), "python", model=model, convention=convention), namespace)
    expected = exported.fits[model](REYNOLDS[1:-1], convention=convention, C=60)
    assert namespace[f"f_{convention}"](REYNOLDS[1:-1], C=60) == pytest.approx(expected, rel=1e-5)
    assert r"10 \le C \le 160" in fitting.export(exported, "latex", model=model, convention=convention)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_so_is_the_spreadsheets_formula(exported, tmp_path):
    book = openpyxl.Workbook()
    for row, model in enumerate(EXPORTED, 1):
        cells = fitting.export(exported, "spreadsheet", model=model, convention="fanning", cell=f"A{row}").strip()
        book.active.append([2e4, 60, *cells.split("\t")])
    book.save(tmp_path / "formulas.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "csv", "formulas.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    found = pd.read_csv(tmp_path / "formulas.csv", header=None)
    assert found.count(axis=1).tolist()[:2] == [3, 3]
    expected = [exported.fits[model](2e4, convention="fanning", C=60) for model in EXPORTED]
    assert found.ffill(axis=1).iloc[:, -1].tolist() == pytest.approx(expected, rel=1e-5)


def test_the_report_shows_the_formula_its_ranges_its_levels_and_a_parity_plot(exact, tmp_path):
    exact.write(tmp_path, formats=["pdf", "xlsx"])
    page = (tmp_path / "report.html").read_text("utf-8").replace("\u00a0", " ")
    for part in ('id="parity"', "<mi>C</mi>", "10 to 160", "C = 80", "100 %"):
        assert part in page


def test_a_few_pipes_that_differ_in_every_variable_share_one_error_each():
    pitch, height = np.repeat([[0, 1, 2, 0, 1, 3], [0, 0, 2, 3, 4, 1]], 5, axis=1)
    assert list(levels.groupings({"P": pitch, "E": height}, 30)) == ["P and E"]
    pitch, height = np.repeat([[0, 0, 0, 1, 1, 1], [0, 1, 2, 0, 1, 2]], 5, axis=1)
    assert list(levels.groupings({"P": pitch, "E": height}, 30)) == ["P", "E", "P and E"]


def test_a_misprinted_value_of_the_variable_is_pointed_out():
    table = series()
    table.loc[12, "C [ppm]"] = 2000
    found = {finding.code: finding for finding in fitting.analyze(table, RIG | MINE).findings}
    assert found["lone_level"].evidence["values"] == {"C": 2000}


@pytest.mark.parametrize(("slip", "meant"), [("k*c", "k * C"), ("kC", "k*C")])
def test_a_slip_for_a_variable_that_no_formula_has_is_a_question(slip, meant):
    with pytest.raises(fitting.InputError, match="is not an input, but it looks like") as asked:
        fitting.analyze(series(), RIG | MINE, formulas={"mine": f"f_darcy = a * Re^b / (1 + {slip})"})
    answer = asked.value.questions[0].options[0].settings["formulas"]["mine"]
    assert meant.replace(" ", "") in answer


def test_a_formula_that_has_turned_negative_predicts_nothing():
    found = fitting.analyze(series(), RIG | MINE, formulas={"mine": "f_darcy = a * Re^b * (1 - k*C)"})
    with pytest.raises(fitting.InputError, match="no usable value here"):
        fitting.predict(results=found, model="mine", variables={"C": 5000}, **LINE)
    assert "takes no account of C" in fitting.export(found, "python", convention="darcy", model="power")
