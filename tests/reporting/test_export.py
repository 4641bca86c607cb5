import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fitting
from benchmarks.simulation import RIG, colebrook, simulated_run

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
