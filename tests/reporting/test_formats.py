import io
import json
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest
from matplotlib.figure import Figure

import fitting
from benchmarks import rigs
from benchmarks.simulation import DROP, RIG, simulated_run
from fitting.reporting import style
from tests.support import reduced

NAMES = ["=1+1", "<b>x</b>", "$a_{", "[/red]", "管道"]
REYNOLDS = np.geomspace(5e3, 1e5, 8)


@pytest.fixture(scope="module")
def frame():
    whole = pd.concat(
        (
            simulated_run(REYNOLDS * (1 + 0.05 * seed), seed=seed, noise=0.01).assign(Pipe=name)
            for seed, name in enumerate(NAMES)
        ),
        ignore_index=True,
    )
    whole.loc[11, DROP] *= 10
    return whole


@pytest.fixture(scope="module")
def out(frame, tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    fitting.analyze(
        frame.rename(columns={DROP: "dP <b>#x</b> $a [Pa]"}),
        RIG,
        by="pipe",
        systematic={"diameter": "0.05 mm"},
        title=NAMES[1],
        author=NAMES[2],
    ).write(folder, formats="pdf,xlsx,csv,svg")
    return folder


def test_names_stay_text_in_the_data_files(out):
    assert [group["name"] for group in json.loads((out / "results.json").read_text())["groups"]] == NAMES
    assert pd.read_parquet(out / "evaluated.parquet")["pipe"].unique().tolist() == NAMES
    for name in ("rows", "fits", "comparisons"):
        assert pd.read_csv(out / f"{name}.csv")["group"].unique().tolist() == ["'=1+1", *NAMES[1:]]


def test_names_stay_text_in_the_workbook_which_has_a_native_chart(out):
    book = openpyxl.load_workbook(out / "report.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    rows = pd.read_excel(out / "report.xlsx", "Rows", engine="openpyxl")
    assert rows["Pipe"].unique().tolist() == NAMES
    assert not [name for name in rows if "_" in name]
    np.testing.assert_allclose(rows["Darcy friction factor"], pd.read_parquet(out / "evaluated.parquet")["f_darcy"])
    assert b"scatterChart" in zipfile.ZipFile(out / "report.xlsx").read("xl/charts/chart1.xml")


def test_names_stay_text_in_the_figure_and_the_pdf(out):
    assert set(NAMES) <= set(ElementTree.parse(out / "figure-moody.svg").getroot().itertext())
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(out / "report.pdf").pages[:2])
    assert all(name in text for name in NAMES if not style.undrawable([name]))


def test_names_stay_text_in_the_terminal(pipefit, frame):
    frame.replace({"Pipe": {"管道": "管道\x1b[2J"}}).to_csv("named.csv", index=False)
    shown = pipefit(
        "run", "named.csv", *(f"--{key}={value}" for key, value in RIG.items()), "--by", "Pipe", "--models", "power"
    ).out
    assert all(name in shown for name in NAMES)
    assert "\x1b" not in shown


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_in_a_browser(out):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page, events = browser.new_page(offline=True), []
        page.on("request", lambda request: events.append(request.url))
        page.on("pageerror", lambda error: events.append(error))
        page.goto((out / "report.html").as_uri())
        assert events == [(out / "report.html").as_uri()]
        assert page.locator("h2").all_inner_texts()[:4] == [
            "f = a + b Re^c, fitted and published",
            "The groups compared",
            "The best correlation of each group",
            "What to check",
        ]
        assert page.locator("b").count() == 0
        assert set(NAMES) <= set(page.locator("td").all_inner_texts()) & set(
            page.locator("#moody text").all_text_contents()
        )

        page.locator("#moody circle[data-row*='line 12']").hover()
        assert page.get_by_role("tooltip").inner_text().startswith("DataFrame, line 12\ngroup <b>x</b>")
        clipped = """[...document.querySelectorAll('svg text')].filter(text => {
            const own = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
            return own.left < frame.left || own.right > frame.right || own.top < frame.top || own.bottom > frame.bottom;
        }).map(text => text.textContent)"""
        for width in (1280, 400):
            page.set_viewport_size({"width": width, "height": 800})
            page.mouse.move(0, 0)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate(clipped) == []
            assert page.evaluate(
                "[...document.querySelectorAll('.table:not(.wide)')].every(box => box.scrollWidth <= box.clientWidth)"
            )
        smallest = (
            "Math.min(...[...document.querySelectorAll('svg text')].map(t => parseFloat(getComputedStyle(t).fontSize) "
            "* t.ownerSVGElement.getScreenCTM().a))"
        )
        assert page.evaluate(smallest) >= 9
        assert page.locator("h1").inner_text() == NAMES[1]
        browser.close()


def test_darcy_restates_every_coefficient(tmp_path):
    root = np.linspace(5.5, 9, 12)
    reynolds = np.concatenate(([500, 1000, 2000], 10 ** ((root + 0.8) / 2) * root))
    darcy = np.concatenate((64 / reynolds[:3], root**-2))
    fitting.analyze(reduced(reynolds, darcy / 4)).write(tmp_path, formats="csv", convention="darcy")
    values = pd.read_csv(tmp_path / "fits.csv").set_index(["model", "parameter"])["value"]
    assert values[
        [("log_law", "slope"), ("log_law", "intercept"), ("laminar", "poiseuille")]
    ].tolist() == pytest.approx([2, -0.8, 64])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("Darcy friction factor</text>", ">0.316<", ">0.608<"))
    assert "Fanning friction factor</text>" not in page


def test_a_notebook_shows_a_table_and_a_chart_and_plots_on_the_users_axes(frame):
    analysis = fitting.analyze(frame, RIG)
    assert all(tag in analysis._repr_html_() for tag in ("<table", "<svg"))
    axes = Figure().subplots()
    assert analysis.plot(axes, convention="darcy") is axes
    np.testing.assert_allclose(axes.lines[0].get_ydata(), analysis.rows["f_darcy"][:8])
    axes.figure.savefig(io.BytesIO(), format="svg")
    assert [text.get_text() for text in axes.get_legend().get_texts()][:5] == NAMES


def test_figures_for_a_paper(tmp_path):
    fitting.analyze(simulated_run(REYNOLDS, noise=0.01), RIG).write(tmp_path, formats="figures")
    assert "Reynolds number" in pypdf.PdfReader(tmp_path / "figure-moody.pdf").pages[0].extract_text()
    assert int.from_bytes((tmp_path / "figure-deviations.png").read_bytes()[16:20]) >= 3000


def test_a_teaching_runs_report_lists_its_readings_in_five_pages(tmp_path):
    table, rig, _ = rigs.teaching(np.random.default_rng(0), n=10, stated=True, systematic=True, bore=1.04)
    fitting.analyze(table, rig, title="Pipe friction", author="Group 4").write(tmp_path, formats="pdf")
    pages = [page.extract_text() for page in pypdf.PdfReader(tmp_path / "report.pdf").pages]
    assert len(pages) <= 5
    assert all(text in pages[0] for text in ("Group 4", "Lees", "Hermann", "Nikuradse", "Moody"))
    assert all(f"{time:g}" in " ".join(pages) for time in table["Time [s]"])
    assert "<math" in (tmp_path / "report.html").read_text("utf-8")


def test_the_fitted_and_the_published_coefficients_come_first(pipefit, write):
    reynolds = np.geomspace(5e3, 1e5, 12)
    path = write(reduced(reynolds, 1.8e-3 + 0.152 * reynolds**-0.35).to_csv(index=False))
    rows = [line.split("  ") for line in pipefit("run", path, "--convention", "darcy").out.splitlines()[:14]]
    table = {cells[0]: cells[1:] for row in rows if (cells := [cell.strip() for cell in row if cell.strip()])}
    assert [float(cell.replace("−", "-")) for cell in table["Fitted a + b Re^c"][:3]] == [0.0072, 0.608, -0.35]
    assert table["Lees"] == ["0.0072", "0.608", "−0.35", "0", "agrees"]
    assert (table["Hermann"][:3], table["Nikuradse"][-1]) == (["0.0054", "0.396", "−0.3"], "differs")
    assert "Fitted b Re^−0.25" in table
    page = Path("pipefit-out/report.html").read_text("utf-8")
    assert page.index("<td>Nikuradse</td>") < page.index("The correlation<")
