"""The page in a real browser."""

import io
import re
import tomllib
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest

from tests.app.driving import Tab
from tests.support import CASES, CLEAN, EXPECTED, PAIRS, PIPE, ROOT, lines, plain_rows

ANSWERS = {
    "no-units-at-all": ["L/min", "kPa", "degC"],
    "v-beside-t": ["L", "s"],
    "pipe-and-valves": ["column C, 'dP B (kPa)'"],
}
NASTY = "<img src=x onerror=alert(1)>"


def rows_in(tab):
    with zipfile.ZipFile(tab.download("Tables (CSV)")) as archive:
        frames = [pd.read_csv(archive.open(name)) for name in archive.namelist()]
    return next(frame for frame in frames if "source_row" in frame).rename(columns=lambda name: name.split(" [")[0])


def assert_right(tab, expected=EXPECTED):
    columns = ["reynolds", "f_fanning"]
    np.testing.assert_allclose(rows_in(tab).dropna(subset="reynolds")[columns], expected[columns], rtol=5e-3)


@pytest.fixture
def ready(tab):
    tab.drop(CLEAN)
    tab.fill(**PIPE)
    return tab


@pytest.mark.parametrize("name", ANSWERS)
def test_a_file_that_asks_is_settled_by_clicks(tab, name):
    tab.drop(CASES / "ask" / f"{name}.csv")
    tab.fill(**tomllib.loads((CASES / "ask" / f"{name}.toml").read_text()))
    for answer in ANSWERS[name]:
        tab.click(answer, exact=True)
    expected = pd.read_csv(CASES / "expected.csv")
    assert_right(tab, expected[expected.iloc[:, 0].str.contains(name, regex=False)])


def test_the_four_steps_lead_from_a_messy_sheet_to_the_results(tab, write):
    def answer(label):
        assert tab.page.evaluate("document.activeElement.closest('.question') === document.querySelector('.question')")
        tab.click(label, exact=True)
        return tab.page.locator(".steps .done").count()

    readings = lines(lambda flow, drop: f"{flow},{drop / 0.133322}", "Rota,Copper")
    tab.drop(write("Size,Price\n10,4.5\n20,7.2\n32,9.9\n" + "\n" * 60 + readings))
    assert tab.page.locator(".steps .open").count() == 1
    tab.click("A65:B73, 8 rows")
    assert "A1:B4" in tab.page.locator("#data").inner_text()
    box, first = (own.bounding_box() for own in (tab.page.locator(".scroll"), tab.cell("A", 66)))
    assert box["y"] < first["y"] < box["y"] + box["height"]
    assert [answer(label) for label in ("column A, 'Rota'", "column B, 'Copper'", "L/min")] == [1, 2, 2]
    tab.page.locator("form.own input").fill("torr")
    tab.page.keyboard.press("Enter")
    tab.wait()
    tab.click("water", exact=True)
    for name in ("diameter", "length", "temperature"):
        tab.fill(**{name: PIPE[name]})
    assert_right(tab)
    assert re.search(r"Bore\s+10\smm\s+given", tab.page.locator("#result").inner_text())


def test_the_grid_scrolls_under_a_drag_and_keeps_its_row_numbers(tab, write):
    tab.drop(write("".join(f"{at},{at**1.8:.1f}{',1234567.5' * 20}\n" for at in range(1, 121))))
    box = tab.page.locator(".scroll").bounding_box()
    tab.cell("A", 1).hover()
    tab.page.mouse.down()
    tab.cell("B", 3).hover()
    tab.page.mouse.move(box["x"] + box["width"] + 60, box["y"] + box["height"] + 90)
    tab.page.wait_for_selector('[data-line="120"] [data-letter="V"].chosen')
    assert tab.page.locator('[data-line="120"] th').bounding_box()["x"] == pytest.approx(box["x"], abs=2)
    tab.page.mouse.up()
    tab.click("Read", exact=True)
    assert tab.field("range").input_value() == "A1:V120"


@pytest.fixture
def two_blocks(tmp_path):
    """The second is a pipe of twice the bore at the same Re and f: twice the flow, and an eighth of the drop."""
    book = openpyxl.Workbook()
    book.active.append(["Flow (L/min)", "dP (kPa)", None, "Flow (L/min)", "dP (kPa)"])
    for flow, drop in PAIRS:
        book.active.append([flow, drop, None, 2 * flow, drop / 8])
    book.save(tmp_path / "two.xlsx")
    return tmp_path / "two.xlsx"


def test_two_untitled_blocks_each_get_their_bore_and_the_command_agrees(tab, two_blocks, pipefit, tmp_path):
    tab.drop(two_blocks)
    tab.fill(length="1 m", fluid="water", temperature="20 degC")
    for field, bore in zip(tab.page.locator("#open .typed input").all(), ("10 mm", "20 mm"), strict=True):
        field.fill(bore)
    tab.click("Use these")
    assert_right(tab, pd.concat([EXPECTED] * 2))

    tab.cell("E", 3).locator("..").get_by_role("button").last.click()
    tab.page.keyboard.type("air bubble\n")
    tab.wait()
    assert rows_in(tab)["flags"].fillna("").tolist() == [""] * 9 + ["left_out"] + [""] * 6
    (tmp_path / "rig.toml").write_bytes(tab.download("Rig").read_bytes())
    assert pipefit(*tab.page.locator("#command").inner_text().split()[1:]).status == 0
    assert (tmp_path / "pipefit-out" / "results.json").read_bytes() == tab.download("results.json").read_bytes()


def test_blocks_are_chosen_by_dragging(tab, two_blocks):
    tab.drop(two_blocks)
    tab.fill(**PIPE)
    tab.read_cells(("A", 1), ("B", 5))
    assert_right(tab, EXPECTED[:4])
    tab.page.get_by_label("What the cells are").select_option("yes")
    tab.read_cells(("E", 9), ("D", 1))
    assert tab.field("pipes.Pipe 1.diameter").input_value() == "10 mm"
    assert tab.page.locator("#result table").count() == 0  # the first pipe's sizes do not pass to the second
    tab.fill(**{"pipes.Pipe 2.diameter": "20 mm", "pipes.Pipe 2.length": "1 m"})
    assert_right(tab, pd.concat([EXPECTED[:4], EXPECTED]))


def test_pasted_columns_get_a_role_a_unit_and_a_calibration(tab):
    text = lines(lambda flow, drop: f"{flow}\t{0.5 + drop / 25}", "alpha\tbeta")
    tab.page.evaluate(
        """text => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            document.body.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
        }""",
        text,
    )
    tab.wait()
    tab.fill(**PIPE)
    dialog = tab.page.locator("#column")
    tab.click("alpha:")
    dialog.get_by_label("Role").select_option("flow")
    dialog.get_by_label("Unit").fill("L/min")
    tab.click("Apply")
    tab.cell("B", 4).click()
    dialog.get_by_label("Role").select_option("pressure_drop")
    dialog.get_by_text("Calibration").click()
    dialog.get_by_label("Scale").fill("25 kPa")
    dialog.get_by_label("Zero").fill("0.5")
    tab.click("Apply")
    assert_right(tab)


def test_errors_show_at_their_fields_and_cells_and_clear_nothing(tab, write):
    tab.drop(write(lines(plain_rows, "Q [L/min],dP [kPa]") + "9,oops\n"))
    tab.fill(**PIPE | {"diameter": "10", "length": "1 kg"})
    for name, typed, words in (("diameter", "10", "has no unit"), ("length", "1 kg", "kg")):
        assert (tab.field(name).input_value(), tab.field(name).get_attribute("aria-invalid")) == (typed, "true")
        assert words in tab.field(f"{name}-note").inner_text()
    assert tab.page.locator("#result svg").count() == 0
    tab.fill(diameter="10 mm", length="1 m")
    assert tab.page.locator("td.bad").all_inner_texts() == ["oops"]


def test_a_marker_lights_its_row_and_a_click_leaves_it_out(ready):
    marker = ready.page.locator('circle[data-rows="clean.csv:5"]')
    marker.hover()
    assert ready.page.locator("tr.lit").get_attribute("data-line") == "5"
    marker.click()
    ready.page.keyboard.type(f"{NASTY}\n")
    ready.wait()
    assert "&lt;img src=x onerror=alert(1)&gt;</td>" in ready.download("Report (HTML)").read_text("utf-8")
    assert ready.results()["groups"][0]["flags"] == {"left_out": 1}
    marker.click()
    ready.wait()
    assert ready.results()["groups"][0]["flags"] == {}


def test_a_findings_test_is_one_click_and_can_be_undone(tab, write):
    tab.drop(write(lines(lambda flow, drop: f"{flow},{drop / 0.24909}", "Q [L/min],dP [kPa]")))
    tab.fill(**PIPE)
    before = tab.results()
    tab.click(re.compile("Try.*inH2O"))
    assert_right(tab)
    tab.click("Undo")
    assert tab.results() == before


def test_a_saved_rig_is_taken_back_with_its_comments(tab, write):
    rig = (
        '# Bench 3\ndiameter = "9 mm"  # by calliper\nlength = "1 m"\nproperties = "oil.csv"\ntemperature = "20 degC"\n'
    )
    tab.drop(CLEAN, write(rig, "bench.toml"))
    assert "Choose it here" in tab.field("properties-note").inner_text()
    table = write("T [degC],density [kg/m3],viscosity [mPa s]\n20,998.2,1.0016\n30,995.6,0.797\n", "oil.csv")
    tab.field("properties").set_input_files(table)
    tab.fill(diameter="10 mm")
    assert_right(tab)
    assert tab.download("Rig").read_text().startswith('# Bench 3\ndiameter = "10 mm"  # by calliper\n')


def test_every_format_is_handed_out_and_the_fit_predicts(ready):
    assert "Worked example" in "".join(
        page.extract_text() for page in pypdf.PdfReader(ready.download("Report (PDF)")).pages
    )
    assert "Rows" in openpyxl.load_workbook(io.BytesIO(ready.download("Workbook").read_bytes())).sheetnames
    assert "figure-moody.png" in zipfile.ZipFile(ready.download("Figures")).namelist()
    flow, drop = PAIRS[4]
    for label, value in {"Flow": f"{flow} L/min", "Diameter": "10 mm", "Length": "10 m"}.items():
        ready.page.get_by_label(f"{label} of the line").fill(value)
    ready.click("Predict")
    said = ready.page.locator("#prediction strong").inner_text()
    assert float(re.match(r"Pressure drop: ([\d.]+)\skPa", said)[1]) == pytest.approx(10 * drop, rel=0.02)


def test_the_warning_on_scaling_up_a_rough_pipe_can_be_followed(tab):
    tab.drop(CASES / "meet" / "rough-scale-up.csv", CASES / "meet" / "rough-scale-up.toml")
    for label, value in {"Flow": "400 L/min", "Diameter": "100 mm", "Length": "100 m"}.items():
        tab.page.get_by_label(f"{label} of the line").fill(value)
    tab.click("Predict")
    warning = tab.page.locator("#prediction .finding", has_text="ε/D").inner_text()
    assert "in the settings" not in warning
    tab.page.get_by_label("Roughness of the line").fill(re.search(r'roughness = "(.*?)"', warning)[1])
    tab.click("Predict")
    tab.page.get_by_text("Friction: colebrook").wait_for()
    said = tab.page.locator("#prediction strong").inner_text()
    assert float(re.match(r"Pressure drop: ([\d.]+)\skPa", said)[1]) == pytest.approx(8.65, rel=0.002)
    assert tab.page.locator("#prediction .finding").count() == 0


def test_a_reload_keeps_the_work_and_another_tab_leaves_it_alone(ready, app, browser):
    other = Tab(browser.new_page(), app.address)
    other.click("A bucket")
    other.fill(diameter="8 mm")
    ready.page.reload()
    ready.wait()
    assert (ready.field("diameter").input_value(), other.field("diameter").input_value()) == ("10 mm", "8 mm")
    assert_right(ready)
    other.page.close()


def test_it_can_be_worked_by_keyboard_alone(tab):
    def go_to(selector):
        for _ in range(60):
            tab.page.keyboard.press("Tab")
            if tab.page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    for selector in ("[data-edit*=bare]", "#open [data-edit*='L/min']", "#open [data-edit*=kPa]"):
        go_to(selector)
        tab.page.keyboard.press("Enter")
        tab.wait()
    go_to(".remark button")
    for key in ("ArrowDown", "Enter"):
        tab.page.keyboard.press(key)
    tab.page.keyboard.type("leak\n")
    tab.wait()
    assert tab.results()["inputs"]["rig"]["leave_out"] == {"simulated-bare.csv:4": "leak"}


def test_text_stays_text_all_controls_have_labels_and_a_phone_is_wide_enough(tab, write):
    text = lines(lambda flow, drop: f"{flow},{drop},{NASTY}", f"Q,dP [kPa],'><b>{NASTY}")
    tab.drop(write(text, f"{NASTY}.csv"))
    tab.fill(**PIPE, title=f'">{NASTY}', by=f"'><b>{NASTY}")
    tab.click("L/min")
    assert tab.page.locator("#result svg").count() == 1
    assert tab.page.locator("img").count() == 0
    assert tab.cell("C", 2).inner_text() == NASTY
    unlabelled = """[...document.querySelectorAll("input, select, textarea, button")].filter(
        own => !(own.labels.length || own.ariaLabel || (own.matches("button") && own.textContent.trim()))
    ).map(own => own.outerHTML)"""
    assert tab.page.evaluate(unlabelled) == []
    tab.page.set_viewport_size({"width": 380, "height": 800})
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 380


def test_roles_stay_with_their_columns_when_the_block_moves(tab, write):
    rig = write(
        'columns.flow = { column = 2, unit = "L/min" }\ncolumns.pressure_drop = { column = 3, unit = "kPa" }', "a.toml"
    )
    tab.drop(write(lines(lambda flow, drop: f"7,{flow},{drop},{drop + 20}")), rig)
    tab.fill(**PIPE)
    tab.read_cells(("B", 1), ("D", 6))
    assert_right(tab, EXPECTED[:6])


def test_each_file_can_be_a_pipe_and_takes_its_settings_with_it(tab, write):
    tab.drop(CLEAN, write(lines(lambda flow, drop: f"{2 * flow},{drop / 8}", "Q [L/min],dP [kPa]"), "wide.csv"))
    tab.click("Each file is a pipe")
    own = {"diameter": "20 mm", "fluid": "water", "temperature": "20 degC"}
    tab.fill(**PIPE | {"temperature": "50 degC", "pipes.clean.csv.temperature": "20 degC"})
    tab.fill(**{f"pipes.wide.csv.{name}": value for name, value in own.items()})
    assert_right(tab, pd.concat([EXPECTED] * 2))
    tab.click("Leave out wide.csv:3")
    tab.page.keyboard.type("leak\n")
    tab.click("Remove wide.csv")
    assert_right(tab)


def test_a_formula_is_typed_mended_fitted_and_used(tab):
    tab.drop(ROOT / "data" / "simulated-concentrations.csv")
    tab.fill(**PIPE | {"diameter": "12.7 mm", "length": "2 m"})
    tab.fill(formulas="f_darcy = a Re^b")
    assert "character 13: a sign is missing" in tab.page.locator("#field-formulas-note").inner_text()
    tab.fill(formulas="mine: f = a * Re^b * C^c\nflat: f_darcy = k; start.k = 0.02")
    assert "Darcy's factor or Fanning's" in tab.page.locator("#field-formulas-note").inner_text()
    tab.fill(formulas="mine: f_darcy = a * Re^b * C^c", laws="mcadams: f_darcy = 0.184 * Re^-0.2; range = [2e4, 1e6]")
    tab.click("It is the column 'Concentration [ppm]'")
    assert tab.field("variables").input_value() == "C = Concentration [ppm]"
    (group,) = tab.results()["groups"]
    assert group["fits"]["mine"]["parameters"]["c"]["value"] == pytest.approx(-0.12, abs=0.01)
    assert group["comparisons"]["mcadams"]["reynolds_range"][0] > 2e4
    assert tab.page.locator("#result h2").first.inner_text() == "f = a + b Re^c, fitted and published"
    for name, value in {"flow": "30 L/min", "diameter": "12.7 mm", "length": "20 m", "variables.C": "60"}.items():
        tab.page.locator(f'#predict [name="{name}"]').fill(value)
    tab.click("Predict")
    tab.page.get_by_text("Friction: fit mine").wait_for()


def test_each_loss_column_of_a_bench_is_marked_with_what_it_is_across(tab):
    tab.drop(CASES / "pieces" / "bench.csv")
    tab.fill(diameter="16 mm", fluid="water", temperature="20 degC")
    for letter, piece in zip("BCE", ("pipe", "fitting", "meter"), strict=True):
        tab.cell(letter, 3).click()
        dialog = tab.page.locator("#column")
        dialog.locator("[name=role]").select_option("pressure_drop")
        dialog.locator("[name=piece]").select_option(piece)
        tab.click("Apply")
    sizes = {"Straight.length": "2 m", "Elbow.length": "0.3 m", "Elbow.straight": "Straight", "Venturi.throat": "10 mm"}
    tab.fill(**{f"pipes.{name}": value for name, value in sizes.items()})
    found = {group["name"]: group["piece"]["coefficient"]["value"] for group in tab.results()["groups"][1:]}
    assert found == pytest.approx({"Elbow": 1.1, "Venturi": 0.97}, 5e-3)
    assert tab.page.locator("#result h2").first.inner_text() == "The pieces"
    tab.page.locator('#predict [name="flow"]').fill("20 L/min")
    tab.page.locator('#predict [name="group"]').select_option("Venturi")
    tab.click("Predict")
    tab.page.get_by_text("That is across the meter").wait_for()
