"""What is asked, what is not, and that the right answer gives the right numbers."""

import ast
import json
import re
import shlex
import tomllib
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import fitting
from tests.support import (
    CASES,
    FLAGS,
    PAIRS,
    PIPE,
    ROOT,
    assert_expected,
    lines,
    merged,
    notes_of,
    questions_of,
    rows_of,
)
from tests.support import METRES_PER_KILOPASCAL as HEAD

HEADER = "Q [L/min],dP [kPa]"
AREA = 7.853982e-5

ASKED = {
    "a decimal mark and a unit at once": (
        lines(lambda q, p: f"{60 * q:.0f};{1e3 * p:,.0f}", "Q (L/h);dP"),
        {},
        ["decimal", "columns.pressure_drop.unit"],
    ),
    "plant tags": (
        lines(lambda q, p: f"{q},{p},20", "FT-101.PV,PDT-102.PV,TT-103.PV"),
        {"temperature": None},
        ["columns.flow.unit", "columns.pressure_drop.unit", "columns.temperature.unit"],
    ),
    "swapped taps": (
        lines(lambda q, p: f"{q},100,{100 + p}", "Q (L/min),P1 (kPa),P2 (kPa)"),
        {},
        ["columns.pressure_in"],
    ),
    "a negative gauge": (lines(lambda q, p: f"{q},{-p}", HEADER), {}, ["columns.pressure_drop"]),
    "a factor in the name": (lines(lambda q, p: f"{q / 6},{p}", "Q x 10^4 (m3/s),dP (kPa)"), {}, ["columns.flow.unit"]),
    "M for milli": (lines(lambda q, p: f"{1e3 * q},{p}", "Q (Ml/min),dP (kPa)"), {}, ["columns.flow.unit"]),
    "mercury that nobody mentions": (
        lines(lambda q, p: f"{q},{1e6 * p / (12547.8 * 9.80665)}", "Q (L/min),h (mm)"),
        {},
        ["manometer"],
    ),
    "mercury's limbs": (
        lines(
            lambda q, p: f"{q},{30 + 1e5 * p / (12547.8 * 9.80665)},30",
            "Q (L/min),Manometer reading (cm of Hg),\n,Left limb,Right limb",
        ),
        {},
        ["manometer"],
    ),
    "a size with no unit": ("Diameter,10\n" + lines(lambda q, p: f"{q},{p}", HEADER), {"diameter": None}, ["diameter"]),
    "a viscosity that would change the answer": (
        lines(lambda q, p: f"{q},{p},1.0016", HEADER + ",Sample viscosity (cP)"),
        {"temperature": "40 degC", "density": "998.207 kg/m3"},
        ["columns.viscosity"],
    ),
    "a second gauge with no unit": (
        lines(lambda q, p: f"{q},{p},{''}" if p > 3 else f"{q},,{10 * p}", HEADER + ",dP low"),
        {},
        ["columns.pressure_drop.unit"],
    ),
    "a flow that its readings contradict": (
        lines(lambda q, p: f"{q},{q},60,{p}", "Q (L/s),Volume (L),Time (s),dP (kPa)"),
        {},
        ["columns.volume"],
    ),
    "a weight with its bucket": (
        lines(lambda q, p: f"1.2,{0.998207 * q + 1.2},60,{p}", "Tare (kg),Weight (kg),Time (s),dP (kPa)"),
        {},
        ["columns.mass"],
    ),
}


@pytest.mark.parametrize("name", ASKED)
def test_the_likeliest_answers_are_right(write, name):
    content, changes, keys = ASKED[name]
    path, rig = write(content), {key: value for key, value in (PIPE | changes).items() if value}
    questions = questions_of(path, rig)
    assert list(questions) == keys
    rows = rows_of(path, reduce(merged, (item.options[0].settings for item in questions.values()), rig))
    assert_expected(rows, within=3e-3)


READ = {
    "a column that restates another": lines(
        lambda q, p: f"{q},{p},{q / 6e4},{1e3 * p}", HEADER + ",Flow (m3/s),Loss (Pa)"
    ),
    "an unnamed difference": lines(
        lambda q, p: f"{q},{1 + HEAD * p + q / 99},{1 + q / 99},{HEAD * p}", "Q (L/min),A (m),B (m),x"
    ),
    "two legs": lines(
        lambda q, p: f"{q},{4 - HEAD * p / 2},{4 + HEAD * p / 2}", "Q (L/min),Level left (m),Level right (m)"
    ),
    "numbered times": lines(lambda q, p: f"2,{121 / q},{119 / q},{p}", "V (L),t1 (s),t2 (s),dP (kPa)"),
    "a volume in the title": "Volume collected: 2 L\n" + lines(lambda q, p: f"{120 / q},{p}", "Time (s),dP (kPa)"),
    "a gauge and a manometer": lines(
        lambda q, p: f"{q},{p}," if p > 3 else f"{q},,{HEAD * p}", HEADER + ",Head loss (m)"
    ),
    "a meter and a bucket": lines(lambda q, p: f"{q},{p},," if q > 6 else f",{p},2,{120 / q}", HEADER + ",V (L),t (s)"),
    "a viscosity that changes nothing": lines(lambda q, p: f"{q},{p},1.0", HEADER + ",Viscosity"),
    "a velocity that changes nothing": lines(lambda q, p: f"{q},{p},{q / 6e4 / AREA * 1.3}", HEADER + ",u (m/s)"),
    "a formula": lines(lambda q, p: f"{q},{p},{3 * p},{q * q}", HEADER + ",0.5*rho*U^2 (Pa),f*L/D*V^2/2g (m)"),
    "latex": lines(
        lambda q, p: f"{q} & {p} \\\\", r"$Q$ [$\mathrm{L\,min^{-1}}$] & $\Delta p$ [\si{\kilo\pascal}] \\ \hline"
    ),
    "a mean with its spread, beside theory": lines(
        lambda q, p: f"{q},{p} ± 0.1,{1.1 * p}", 'Q (L/min),"dP (kPa), mean ± SD",Hagen-Poiseuille dP (kPa)'
    ),
    "numbered times under a merged header": lines(
        lambda q, p: f"2,{125 / q},{115 / q},{p}", "Volume (L),Time (s),,dP (kPa)\n,t1,t2,"
    ),
    "a counter": lines(
        lambda q, p: f"{100 + q},{100 + 3 * q},2,{150 + p},150",
        "Meter start (L),Meter end (L),Elapsed (min),Upstream (kPa),Downstream (kPa)",
    ),
    "a transmitter's tag": lines(lambda q, p: f"{q},{p},{q + 40}", "U2.FIT-2041.PV (L/min),dP (kPa),P-204.SPEED (%)"),
    "lines that name their values": "boot:0x13\n" + lines(lambda q, p: f"14:02:10.118 -> Flow: {q} L/min\tdP: {p} kPa"),
    "an unlabelled mean": lines(lambda q, p: f"{q},{p}", HEADER) + "{:.4g},{:.4g}\n".format(*np.mean(PAIRS, axis=0)),
    "a results table below": lines(lambda q, p: f"{q},{p}", HEADER)
    + "\n"
    + lines(lambda q, p: f"{q / 6e4 / AREA},{HEAD * p}", "u (m/s),Head loss (m)"),
}


@pytest.mark.parametrize("name", READ)
def test_nothing_is_asked(write, name):
    assert_expected(rows_of(write(READ[name])))


def test_a_gas_line_pressure_is_asked_about_and_a_liquids_is_not(write):
    path = write(lines(lambda q, p: f"{q},{p},30", HEADER + ",Line pressure (kPa)"))
    assert_expected(rows_of(path))
    labels = [option.label for option in questions_of(path, fluid="air")["columns.pressure"].options]
    assert any(label.endswith("gauge") for label in labels)


def test_the_moody_chart_is_mentioned_only_once_all_else_is_known():
    path = CASES / "ask" / "no-units-at-all.csv"
    flow, loss = questions_of(path, PIPE).values()
    assert not any(option.why for option in flow.options + loss.options)
    first, *_, last = questions_of(path, merged(PIPE, flow.options[0].settings))[loss.key].options
    assert (first.label, last.why) == ("kPa", "")
    assert re.search(r"\b[12] %", first.why)


def test_with_no_header_the_loss_is_the_column_that_grows_faster(write):
    flow, loss = questions_of(write(lines(lambda q, p: f"{p},{q}"))).values()
    assert (flow.options[0].label, loss.options[0].label) == ("column B", "column A")


def test_each_front_words_the_remedy_in_its_own_terms(pipefit):
    path = CASES / "ask" / "head-loss.csv"
    with pytest.raises(fitting.InputError) as caught:
        fitting.analyze(path, PIPE)
    assert "--" not in str(caught.value)
    assert "columns={'head_loss': {'column': 'head_loss', 'unit': 'm'}}" in str(caught.value)
    flags = pipefit("run", path, *FLAGS).err.splitlines()[1]
    assert flags.split() == ["--column", "head_loss=head_loss", "--unit", "head_loss=m"]
    assert pipefit("ingest", path, *FLAGS, *shlex.split(flags)).status == 0


def test_no_flag_is_written_into_the_library():
    for path in (ROOT / "fitting").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8"))) if path.parent.name not in ("cli", "app") else ()
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
        assert [text for text in texts if re.search(r"(?<![`\w-])--[a-z]{2}", text)] == []


def test_inspect_shows_the_same_questions_and_its_rig_has_their_options(pipefit):
    path = CASES / "ask" / "static-pressure.csv"
    rig = path.with_suffix(".toml")
    shown = pipefit("inspect", path, "--rig", rig, "--json", "--out", "new.toml").json
    asked = questions_of(path, rig)
    assert [item["key"] for item in shown["questions"]] == list(asked)
    assert [item["options"][0]["settings"] for item in shown["questions"]] == [
        item.options[0].settings for item in asked.values()
    ]
    assert [column["candidates"][0]["role"] for column in shown["tables"][0]["columns"][:3]] == [
        "velocity",
        "pressure",
        "pressure_gradient",
    ]
    chosen = tomllib.loads(re.sub(r"(?m)^# (?=columns)", "", Path("new.toml").read_text("utf-8")))
    assert json.dumps(chosen["columns"]).count("Pa/m") == 1
    assert rows_of(path, chosen)["reynolds"][0] == pytest.approx(6000, rel=1e-3)


def test_an_unlabelled_mean_is_flagged_and_said(write):
    analysis = fitting.analyze(write(READ["an unlabelled mean"]), PIPE)
    assert analysis.rows["flags"].iloc[-1] == "summary"
    assert "summary of the rows above: line 10" in notes_of(analysis)


def test_a_flow_written_once_for_its_repeats(write):
    rows = rows_of(write(lines(lambda q, p: f"{q},{p}\n,{p}\n,{p}", HEADER)))
    assert_expected(rows[2::3])


def test_a_height_in_millimetres_of_mercury_on_a_stated_u_tube(write):
    path = write(lines(lambda q, p: f"{q},{1e6 * p / (12547.8 * 9.80665)}", "Q (L/min),h (mmHg)"))
    assert_expected(rows_of(path, manometer="mercury"))
