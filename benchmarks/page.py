"""How fast the page follows a change, in a real browser: python -m benchmarks.page

With --pictures it takes the README's pictures instead. It needs Chromium and the test extra.
"""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.simulation import RIG, simulated_run
from benchmarks.speed import Line, log_of
from tests.app.driving import Tab, running_app

ROOT = Path(__file__).parents[1]
_WATCH = """() => {
    window.seen = { pause: 0, progress: new Set() };
    let last = performance.now();
    setInterval(() => {
        seen.pause = Math.max(seen.pause, performance.now() - last);
        last = performance.now();
        if (document.querySelector("progress")) seen.progress.add(document.getElementById("status").innerText);
    }, 10);
}"""


@contextmanager
def opened(folder: Path) -> Iterator[Tab]:
    with running_app(folder) as app, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        yield Tab(browser.new_page(viewport={"width": 1360, "height": 800}), app.address)


def redrawn(tab: Tab, diameter: str, wait_for: str = "main[aria-busy=false]") -> float:
    """Seconds from Enter in the field to the page showing it."""
    tab.field("diameter").fill(diameter)
    began = time.perf_counter()
    tab.field("diameter").press("Enter")
    tab.page.wait_for_function(
        "([selector, text]) => document.querySelector(selector) && document.querySelector('#form pre').textContent"
        ".includes(text)",
        arg=[wait_for, diameter],
    )
    return time.perf_counter() - began


def the_page(folder: Path) -> Iterator[Line]:
    simulated_run(np.geomspace(1e3, 2e5, 30), noise=0.01).to_csv(folder / "short.csv", index=False)
    with opened(folder) as tab:
        tab.drop(folder / "short.csv")
        tab.fill(**RIG)
        each = [redrawn(tab, f"10.{step:02d} mm") for step in range(1, 12)]
        yield (
            "The page redraws a 30-row file",
            f"{statistics.median(each):.2f} s",
            f"slowest of 11: {max(each):.2f} s",
            "",
        )
        tab.click("Start again")
        tab.page.locator("#choose").set_input_files(log_of(1_000_000, folder))
        tab.field("diameter").wait_for()
        tab.fill(diameter="20 mm", length="2 m", fluid="water")
        tab.page.evaluate(_WATCH)
        answered = redrawn(tab, "20.1 mm", "progress")
        whole = redrawn(tab, "20.2 mm")
        pause, steps = tab.page.evaluate("[seen.pause / 1000, seen.progress.size]")
        yield (
            "The page redraws a million rows",
            f"{whole:.1f} s",
            f"progress after {answered:.1f} s, in {steps} steps",
            f"longest freeze {pause:.2f} s",
        )


def picture(folder: Path) -> None:
    with opened(folder) as tab:
        tab.drop(ROOT / "data" / "simulated-lab.csv", ROOT / "data" / "simulated-lab.toml")
        tab.page.locator("circle[data-rows$=':12']").hover()
        tab.page.screenshot(path=ROOT / "docs" / "page.png")
        report = tab.page.context.browser.new_page(viewport={"width": 880, "height": 900})
        report.set_content(tab.download("Report (HTML)").read_text("utf-8"))
        chart = report.locator("#moody").bounding_box()
        screen = {"x": 0, "y": 0, "width": 880, "height": chart["y"] + chart["height"] + 10}
        report.screenshot(path=ROOT / "docs" / "report.png", full_page=True, clip=screen)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for line in (picture(Path(name)) or ()) if "--pictures" in sys.argv else the_page(Path(name)):
            print("| " + " | ".join(line) + " |", flush=True)
