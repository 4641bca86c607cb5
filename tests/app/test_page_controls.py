"""The controls beside the results, in a real browser."""

import io
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.support import CLEAN, EXPECTED, PAIRS, PIPE, lines


@pytest.fixture
def ready(tab):
    tab.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.drop(CLEAN)
    tab.fill(**PIPE)
    return tab


def clipboard(tab):
    return pd.read_csv(io.StringIO(tab.page.evaluate("navigator.clipboard.readText()")), sep="\t")


def rig_of(tab):
    return tomllib.loads(tab.page.locator("#form pre").text_content())


def test_results_and_cells_are_copied_and_the_convention_is_kept(ready):
    ready.page.locator("#convention").select_option("darcy")
    ready.wait()
    ready.click("Copy the table")
    table = clipboard(ready)
    np.testing.assert_allclose(table["Re"], EXPECTED["reynolds"], rtol=5e-3)
    np.testing.assert_allclose(table.iloc[:, -2], 4 * EXPECTED["f_fanning"], rtol=5e-3)

    ready.drag(("A", 1), ("B", 4))
    ready.page.keyboard.press("Control+c")
    np.testing.assert_allclose(clipboard(ready), PAIRS[:3])
    assert rig_of(ready) == PIPE | {"convention": "darcy"}


def test_the_chart_is_read_off_zoomed_copied_and_loses_a_law(ready):
    page, marker = ready.page, ready.page.locator("#moody circle[data-rows]").nth(3)

    def read_off():
        marker.hover()
        text = page.locator(".read-off").text_content().replace(",", "")
        return [float(number) for number in re.findall(r"\d[\d.]*", text)]

    expected = pytest.approx(EXPECTED[["reynolds", "f_fanning"]].iloc[3].tolist(), rel=0.02)
    assert read_off() == expected
    width = marker.bounding_box()["width"]
    ready.click("Zoom in")
    assert marker.bounding_box()["width"] > 1.3 * width
    assert read_off() == expected
    ready.click("Whole chart")

    entry = page.locator('[id*="legend-law"]', has_text="Lees")
    curve = page.locator("#" + entry.get_attribute("id").replace("-legend", ""))
    assert curve.is_visible()
    entry.click()
    assert not curve.is_visible()

    ready.click("Copy the chart")
    page.get_by_text("Copied.").wait_for()
    assert page.evaluate("async () => (await navigator.clipboard.read())[0].types") == ["image/png"]


def test_models_laws_and_groups_are_chosen_from_lists_and_a_formula_is_typeset(tab, write):
    days = (lines(lambda flow, drop, day=day: f"{flow},{drop},{day}") for day in ("Mon", "Tue"))
    tab.drop(write("Q [L/min],dP [kPa],Day\n" + "".join(days)))
    tab.fill(**PIPE)
    for name, label in (("models", "logarithmic law"), ("compare", "Haaland"), ("by", "Day")):
        tab.page.evaluate("document.querySelectorAll('#form details').forEach((own) => (own.open = true))")
        tab.page.get_by_role("group", name=f"Choose: {name}").get_by_role("button", name=label).click()
        tab.wait()
    rig = rig_of(tab)
    assert (rig["compare"], rig["by"]) == ("Haaland", "Day")
    assert "power" in rig["models"]
    assert "log_law" not in rig["models"]

    tab.fill(formulas="mine: f_darcy = a / Re^b")
    assert tab.page.locator("#typeset-formulas mfrac").count() == 1


def test_a_tab_from_before_a_restart_says_so(ready):
    ready.page.route("**/view", lambda route: route.fulfill(status=403))  # as a server with a new token answers
    ready.page.locator("#convention").select_option("darcy")
    assert "started again" in ready.page.locator("#notice:visible").inner_text()
    ready.complaints.clear()
