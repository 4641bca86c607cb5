"""The worked example, worked by hand from the text of the page."""

import html
import math
import re
import unicodedata

import pytest

import fitting
from tests.support import PIPE

AIR = {"diameter": "4 mm", "length": "4 m", "fluid": "air", "temperature": "20 degC"}
VENTURI = {"column": "U", "zero": 0.03, "exponent": 0.5, "scale": "4 L/min"}
RIGS = {
    "a bucket and a stopwatch": (
        "V (L),t1 (s),t2 (s),h (mm)\n2,12.1,12.3,587",
        PIPE,
        ["(12.1 + 12.3) / 2", "Q = Vc / t"],
    ),
    "a weighed bucket": ("Mass (kg),Time (s),h1 (cm),h2 (cm)\n2,12.1,91.3,32.4", PIPE, ["h = h1 − h2"]),
    "a mercury U-tube": ("Q (L/min),h (mm)\n10,47", PIPE | {"manometer": "mercury"}, ["13546 kg/m³"]),
    "an inclined tube": (
        "Q (L/min),h (mm)\n10,94",
        PIPE | {"manometer": "mercury", "manometer_angle": "30 deg"},
        ["sin(θ)"],
    ),
    "a calibrated transducer": ("U,dP (psi)\n6.28,0.85", PIPE | {"columns": {"flow": VENTURI}}, ["(6.28 − 0.03)^0.5"]),
    "two gauges on a slope": ("Q (L/min),P1 (bar),P2 (bar)\n10,2.1072,2.0", PIPE | {"rise": "0.5 m"}, ["ρ × g × z"]),
    "several taps": (
        "Q (L/min),P at 0.5 m (kPa),P at 1 m (kPa),P at 2 m (kPa),P at 2.5 m (kPa)\n10,120,117.1,111.3,108.4",
        PIPE,
        ["(P1 − P4)"],
    ),
    "a gas": (
        "Mass flow (g/s),dP (kPa),Absolute pressure (kPa)\n1.08,60,160",
        AIR | {"pressure_at": "inlet"},
        ["G^2 / ρm × E", "ρm"],
    ),
    "a gas between gauges": ("Mass flow (g/s),P1 (kPag),P2 (kPag)\n1.08,60,0", AIR, ["G^2 / ρm × E"]),
    "a duct with a tare and a fitting": (
        "v (m/s),dP (Pa),T (degC)\n0,12,25\n2,5100,25",
        {"width": "2 cm", "height": "1 cm", "length": "1 m", "fluid": "water", "tare": True, "minor_loss": 0.5},
        ["Dh = ", "read at zero flow"],
    ),
    "a power-law fluid": (
        "Q (L/min),dP (kPa)\n3,9",
        {"diameter": "10 mm", "length": "1 m", "density": "1000 kg/m3", "n_prime": 0.6, "k_prime": 0.5},
        ["γ^(n′ − 1)"],
    ),
}
UNITS = r"(?<=\d) (?:kg/m²/s|kg/m³|kg/s|m³/s|m²/s|m/s²|m/s|1/s|Pa·sⁿ|Pa·s|Pa/m|Pa|kg|m³|m²|rad|m|s|K)(?!\w)"


def by_hand(text, known):
    for old, new in (("−", "-"), ("×", "*"), ("^", "**"), ("π", "pi"), ("′", "_"), ("₀", "0")):
        text = text.replace(old, new)
    return eval(text, {"ln": math.log, "sin": math.sin, "pi": math.pi, "g": 9.80665}, known)


@pytest.mark.parametrize("name", RIGS)
def test_the_printed_numbers_give_the_printed_results(write, tmp_path, name):
    content, rig, shown = RIGS[name]
    analysis = fitting.analyze(write(content + "\n"), rig)
    analysis.write(tmp_path / "out")
    section = re.search(
        r'<ul class="steps">(.*?)</ul>', (tmp_path / "out" / "report.html").read_text("utf-8"), re.DOTALL
    )[1]
    steps = [html.unescape(step).replace("\u00a0", " ") for step in re.findall(r"</strong> (.*?)</li>", section)]
    known, worked = {}, 0
    for step in steps:
        symbol, *sides, result = re.sub(UNITS, "", step.partition(" — ")[0]).split(" = ")
        value = by_hand(result, {})
        assert [by_hand(side, known) for side in sides] == pytest.approx([value] * len(sides), rel=3e-4), step
        known[unicodedata.normalize("NFKC", symbol.replace("′", "_").replace("₀", "0"))] = value
        worked += len(sides) == 2
    row = analysis.rows.iloc[-1]
    assert (known["Re"], known["f"], known["fD"]) == pytest.approx(
        row[["reynolds", "f_fanning", "f_darcy"]].tolist(), rel=1e-4
    )
    assert worked >= 4
    assert [text for text in shown if text not in " ".join(steps)] == []
