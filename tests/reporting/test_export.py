import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fitting
from benchmarks.simulation import RIG, colebrook, simulated_run
from tests.support import ROOT, exact_colebrook, reduced

MODELS = ["blasius", "power", "offset_power", "log_law", "colebrook", "fully_rough", "laminar"]
CASES = [(model, convention) for model in MODELS for convention in ("fanning", "darcy")]


@pytest.fixture(scope="module")
def analysis():
    reynolds = np.concatenate(([500, 900, 1500], np.geomspace(5e3, 2e6, 25)))
    return fitting.analyze(simulated_run(reynolds, lambda re: colebrook(re, 4e-3), noise=0.01), RIG, models=MODELS)


def curve(analysis, model, convention):
    band = analysis.to_dict()["groups"][0]["fits"][model]["band"]
    return np.array(band["reynolds"][::10]), np.array(band["f_fanning"][::10]) * (4 if convention == "darcy" else 1)


@pytest.mark.parametrize(("model", "convention"), CASES)
def test_the_python_function_reproduces_the_fit(analysis, model, convention):
    namespace, (reynolds, expected) = {}, curve(analysis, model, convention)
    exec(fitting.export(analysis, "python", model=model, convention=convention), namespace)
    np.testing.assert_allclose(namespace[f"f_{convention}"](reynolds), expected, rtol=1e-5)
    assert f"{convention.capitalize()} friction factor for Re" in namespace[f"f_{convention}"].__doc__


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_real_spreadsheet_reproduces_the_fit(analysis, tmp_path):
    book, expected = openpyxl.Workbook(), []
    for model, convention in CASES:
        for reynolds, value in zip(*curve(analysis, model, convention), strict=True):
            expected.append(value)
            formula = fitting.export(
                analysis, "spreadsheet", model=model, convention=convention, cell=f"A{len(expected)}"
            )
            book.active.append([reynolds, formula.strip()])
    book.save(tmp_path / "formulas.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "csv", "formulas.xlsx"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    np.testing.assert_allclose(pd.read_csv(tmp_path / "formulas.csv", header=None)[1], expected, rtol=1e-5)


def test_latex_names_the_convention_and_the_range(analysis):
    b = analysis.to_dict()["groups"][0]["fits"]["blasius"]["parameters"]["b"]["value"]
    text = fitting.export(analysis, "latex", model="blasius", convention="darcy")
    assert rf"f_\mathrm{{Darcy}} = {4 * b:.5f}"[:-1] in text
    assert r"\le \mathrm{Re} \le 2 \times 10^{6}" in text
    for model, convention in CASES:
        text = fitting.export(analysis, "latex", model=model, convention=convention)
        assert text.count("{") == text.count("}")
        assert "@" not in text


def function_in(source, name):
    namespace = {}
    exec(source, namespace)
    return namespace[name]


def value_of_cell(formula, **cells):
    functions = {"LOG10": np.log10, "SQRT": np.sqrt, "N": lambda text: 0}
    return eval(formula.removeprefix("=").replace("^", "**"), functions | cells)


def test_a_steep_logarithmic_law_converges_in_one_cell():
    root = np.linspace(14.2, 35, 12)  # 1/√f along Virk's asymptote from Re 4,000, where substitution is slow
    reynolds = root * 10 ** ((root + 32.4) / 19)
    virk = fitting.analyze(reduced(reynolds, root**-2), models="log_law")
    formula = fitting.export(virk, "spreadsheet", convention="fanning")
    assert "\t" not in formula
    assert value_of_cell(formula, A2=reynolds) == pytest.approx(root**-2, rel=2e-6)


def test_colebrooks_cell_holds_far_below_the_rows():
    reynolds = np.geomspace(1e6, 1e7, 8)
    rough = fitting.analyze(reduced(reynolds, [exact_colebrook(at, 0.01) / 4 for at in reynolds]), models="colebrook")
    formula = fitting.export(rough, "spreadsheet", convention="darcy")
    assert value_of_cell(formula, A2=4000) == pytest.approx(exact_colebrook(4000, 0.01), rel=1e-6)


@pytest.mark.parametrize(
    "written",
    [
        {"function": lambda reynolds, e, pi: e * reynolds**pi, "expression": "{e} * Re^{pi}"},
        {"function": lambda reynolds, e, pi: e * reynolds**pi, "expression": "({e} * Re^{pi})^-0.5", "iterated": True},
    ],
)
def test_the_expression_of_a_python_model_is_exported(written):
    model = fitting.Model(name="mine", start=lambda *rows: {"e": 0.05, "pi": -0.2}, **written)
    reynolds = np.geomspace(1e4, 1e6, 8)
    mine = fitting.analyze(reduced(reynolds, 0.046 * reynolds**-0.2), models=[model])
    f_darcy = function_in(fitting.export(mine, "python", convention="darcy"), "f_darcy")
    assert f_darcy(reynolds) == pytest.approx(0.184 * reynolds**-0.2, rel=1e-6)


def test_an_expression_that_cannot_be_read_stops_only_the_export():
    model = fitting.Model(
        name="mine", function=lambda reynolds, b: b * reynolds**-0.2, start=lambda *rows: {}, expression="{b} Re^-0.2"
    )
    reynolds = np.geomspace(1e4, 1e6, 8)
    mine = fitting.analyze(reduced(reynolds, 0.046 * reynolds**-0.2), models=[model])
    assert mine.fits["mine"].values == pytest.approx({"b": 0.046})
    with pytest.raises(fitting.InputError, match="no closed formula"):
        fitting.export(mine, "python", convention="darcy")


FLOWS = np.geomspace(2e-4, 2e-3, 8)
MEET = ROOT / "tests" / "cases" / "meet"
WATER = {"density": "1000 kg/m3", "viscosity": "1 mPa s"}
PIECES = {
    "fitting": ({"outlet_diameter": "20 mm"}, "V and Re are those of the smaller bore"),
    "meter": ({"throat": "20 mm"}, "Re is on the pipe's bore"),
    "bed": ({"length": "1 m", "particle_diameter": "3 mm", "porosity": 0.4}, "U is the superficial velocity"),
}


@pytest.mark.parametrize("piece", PIECES)
def test_the_export_of_a_piece_names_its_velocity_and_its_reynolds_number(piece):
    sizes, says = PIECES[piece]
    rows = pd.DataFrame({"flow [m3/s]": FLOWS, "pressure drop [Pa]": 1.2e10 * FLOWS**2})
    bench = fitting.analyze(rows, WATER | sizes, piece=piece, diameter="40 mm", models="constant")
    for target in ("python", "spreadsheet", "latex"):
        text = fitting.export(bench, target).replace('")+N("', "")
        assert says in text
        assert text.isascii()


def test_a_reducers_exported_k_is_on_the_bore_that_it_names():
    rows = pd.read_csv(MEET / "reducer.csv")
    reducer = fitting.analyze(rows, MEET / "reducer.toml")
    loss_coefficient = function_in(fitting.export(reducer, "python"), "loss_coefficient")
    assert "K = [Delta_P + rho (V1^2 - V2^2)/2" in loss_coefficient.__doc__
    flow, drop = reducer.rows["flow"].to_numpy(), reducer.rows["pressure_drop"].to_numpy()
    inlet, outlet = flow / (np.pi / 4 * 0.04**2), flow / (np.pi / 4 * 0.02**2)
    loss = loss_coefficient(1000 * outlet * 0.02 / 1e-3) * 1000 * outlet**2 / 2
    assert loss + 1000 * (outlet**2 - inlet**2) / 2 == pytest.approx(drop, rel=0.02)


def test_a_name_in_an_export_is_the_evaluated_column_and_the_export_says_so():
    annulus = fitting.analyze(MEET / "annulus.csv", MEET / "annulus.toml")
    f_fanning = function_in(fitting.export(annulus, "python", model="m", convention="fanning"), "f_fanning")
    assert "diameter is the evaluated column 'diameter', in m." in f_fanning.__doc__
    assert "Re is on the hydraulic diameter." in f_fanning.__doc__
    rows = annulus.rows
    assert f_fanning(rows["reynolds"], diameter=rows["diameter"]) == pytest.approx(rows["f_fanning"], rel=0.01)


def test_a_declared_variable_is_not_taken_for_the_evaluated_column_of_its_name():
    reynolds, level = np.tile(np.geomspace(1e4, 1e5, 6), 4), np.repeat([1, 2, 3, 4], 6)
    rows = pd.DataFrame({"flow [m3/s]": reynolds * 1e-6 * np.pi / 4 * 0.02, "Conc [ppm]": level**2 % 7, "pipe": level})
    rows["pressure drop [Pa]"] = 0.3 * reynolds**-0.25 * level**0.1 / 0.02 * 500 * (reynolds * 1e-6 / 0.02) ** 2
    pipes = {str(number): {"variables": {"length": number}} for number in (1, 2, 3, 4)}
    keys = {"variables": {"C": "Conc [ppm]"}, "formulas": {"m": "f_darcy = a * Re^b * length^c * C^d"}}
    ribbed = fitting.analyze(rows, WATER | keys, diameter="20 mm", length="1 m", pipes=pipes)
    text = fitting.export(ribbed, "latex", model="m", convention="darcy")
    assert "% length is as stated in the rig.\n% C is the column 'Conc [ppm]', as written.\n" in text
