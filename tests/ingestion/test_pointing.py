"""Files that must be read right at once, or ask so that the right answers can be picked. All are simulated."""

import tomllib

import openpyxl
import pandas as pd
import pytest

import fitting
from fitting.rig.answers import typed_answer
from tests.support import CASES, FLAGS, PAIRS, PIPE, assert_expected, lines, merged, notes_of, plain_rows
from tests.support import questions_of as asked
from tests.support import rows_of as read

HEADER = "Q [L/min],dP [kPa]"
TABLE = lines(plain_rows, HEADER)


def case(name):
    rig = CASES / "point" / f"{name}.toml"
    (path,) = (own for own in rig.parent.glob(f"{name}.*") if own != rig)
    return path, tomllib.loads(rig.read_text("utf-8"))


def answered(path, rig, *picks):
    """Each pick is a part of an option's settings, for the first question that is then open."""
    for pick in picks:
        first = next(iter(asked(path, rig).values()))
        rig = merged(rig, next(own for own in first.options if pick in repr(own.settings)).settings)
    rows = read(path, rig)
    return rows[rows["flags"] != "left_out"]


RIGHT = {
    "table-skipped": ([], 8, 7553, None),
    "header-below": ([], 5, 8460, 0.0330),
    "numbers-in-header": ([], 4, 8460, 0.0330),
    "two-bare-rows": (["transpose", "'column': 1", "'column': 2", "L/min", "Pa"], 8, 8460, 0.0330),
    "uncertainty-rows": (["rows.csv:13"], 6, 423, 64 / 423),
    "sheet-per-quantity": (
        ["Pressure Data", "Flowrate Data", "Copper", "L/min", "kPa", "Temperature Data", "degC"],
        6,
        15570,
        None,
    ),
    "index-as-loss": (["Right 2", "mbar"], 8, 37010, None),
    "u-tube-as-velocity": (["Setting", "Copper", "L/min", "mbar"], 5, 15106, None),
    "formula-as-flow": (["ft/min", "inH2O/ft"], 6, 6000, 0.0355),
    "outlet-first": (["mL", "'mm'", "degC"], 6, 500, 64 / 500),
    "cgs-shear": (["cm/s", "dyn/cm2"], 6, 13.54, None),
    "kinematic-no-unit": (["St"], 6, 13.33, None),
    "viscosity-no-unit": ([], 6, 7050, None),
    "flume": (["slope_m_m"], 6, 15650, 0.0321),
}
"""The answers, the number of rows, and the first row's Re and Darcy's f."""


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_answers_can_be_picked(name):
    picks, count, reynolds, friction = RIGHT[name]
    rows = answered(*case(name), *picks)
    assert len(rows) == count
    assert rows["reynolds"].iloc[0] == pytest.approx(reynolds, rel=3e-3)
    assert friction is None or rows["f_darcy"].iloc[0] == pytest.approx(friction, rel=5e-3)


@pytest.mark.parametrize(("name", "against"), [("index-as-loss", "Index"), ("flume", "y_cm")])
def test_nothing_is_offered_against_its_header_or_its_shape(name, against):
    assert against not in str(asked(*case(name))["columns.pressure_drop"].options)


def test_a_temperature_is_no_loss(write):
    options = asked(write(lines(lambda q, p: f"{q},{20 + q / 9},{p}", "Q (L/min),temperature,Copper")))
    assert [own.label for own in options["columns.pressure_drop"].options] == ["column C, 'Copper'"]


def test_a_pressure_that_contradicts_the_wall_shear_is_a_question():
    path, rig = case("paste-capillary")
    (question,) = asked(path, rig).values()
    by_shear, by_pressure = (read(path, merged(rig, own.settings))["wall_shear"] for own in question.options)
    assert (by_pressure / by_shear).tolist() == pytest.approx([10 / 3] * 8, rel=2e-3)


def test_a_unit_waits_for_its_column_and_all_waits_for_the_cells(write):
    bare = lines(plain_rows, "alpha,beta")
    assert list(asked(write(bare), {"fluid": "water"}))[:2] == ["columns.flow", "columns.pressure_drop"]
    assert not [key for key in asked(write(bare)) if key.endswith(".unit")]
    assert list(asked(write(bare + "\nx,y\n1,5\n2,9\n4,1\n"), {})) == ["range"]


def test_a_unit_of_another_dimension_decides_the_role(write):
    path = write(lines(lambda q, p: f"{q / 6e4 / 7.853982e-5},{p * 1e6 / 998.207 / 9.80665}", "alpha,beta"))
    columns = {"flow": {"column": "alpha", "unit": "m/s"}, "pressure_drop": {"column": "beta", "unit": "mm"}}
    assert_expected(read(path, columns=columns))


def test_other_blocks_are_listed_and_blank_rows_are_no_readings(write):
    text = "".join(f"{line},,{at},{at * at}\n" for at, line in enumerate([*TABLE.splitlines(), ",", ","]))
    analysis = fitting.analyze(write(text), PIPE, models=["blasius"])
    assert len(analysis.rows) == 8
    assert "D1:E11 (11 × 2 numbers)" in notes_of(analysis)


def test_a_block_that_names_a_flow_and_a_loss_is_never_passed_over(write):
    beside = [",", ",", ",", "Flow (L/h),Head loss (mm)", "600,41", "900,83", "1200,139", ",", ","]
    path = write(
        "".join(
            f"{one},{at},,{other}\n" for at, (one, other) in enumerate(zip(TABLE.splitlines(), beside, strict=True))
        )
    )
    (question,) = asked(path, PIPE | {"columns": {"pipe": False}}).values()
    assert any(own.settings.get("range", "").endswith("E4:F7") for own in question.options)


def test_numbers_under_a_gap_that_leave_the_curve_are_a_question(write):
    path = write(TABLE + "\n3,900\n4,700\n5,800\n")
    assert_expected(answered(path, PIPE, "11-13': '"))
    assert len(answered(path, PIPE, "11-13': False")) == 11


def test_two_gauges_are_joined_only_if_both_are_named(write):
    path = write(lines(lambda q, p: f"{q},{p}," if p > 3 else f"{q},,{p}", "Q (L/min),Copper (kPa),Steel (kPa)"))
    assert list(asked(path)) == ["columns.pressure_drop"]
    assert_expected(answered(path, PIPE, "['Copper (kPa)', 'Steel (kPa)']"))


def test_a_lone_pressure_beside_another_is_not_taken_for_want_of_a_rival(write):
    path = write(lines(lambda q, p: f"{q},{30 + p / 2},{30 - p / 2}", "Q (L/min),A (kPa),B (kPa)"))
    assert_expected(answered(path, PIPE, "pressure_out"))


def test_taps_that_were_named_the_wrong_way_round_can_be_swapped(write):
    path = write(lines(lambda q, p: f"{q},100,{100 + p}", "Q (L/min),A (kPa),B (kPa)"))
    assert_expected(
        answered(path, PIPE | {"columns": {"pressure_in": "A", "pressure_out": "B"}}, "'pressure_in': {'column': 'B")
    )


def test_a_column_of_another_sheet_must_have_as_many_rows(tmp_path):
    book = openpyxl.Workbook()
    for name, rows in {"Losses": PAIRS, "Flows": PAIRS, "Short": PAIRS[1:]}.items():
        sheet = book.create_sheet(name)
        for row in [("Step", "Copper"), *((at, own[name == "Losses"]) for at, own in enumerate(rows))]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")

    def rig(sheet):
        flow, loss = ({"column": "Copper", "unit": unit} for unit in ("L/min", "kPa"))
        return PIPE | {"columns": {"flow": flow | {"sheet": sheet}, "pressure_drop": loss | {"sheet": "Losses"}}}

    assert_expected(read(tmp_path / "a.xlsx", rig("Flows")))
    with pytest.raises(fitting.InputError, match="7 rows, but the readings have 8"):
        read(tmp_path / "a.xlsx", rig("Short"))


def test_a_setting_without_effect_is_named_with_what_overrules_it(pipefit):
    path, _ = case("typed-but-unused")
    command = ["run", path, "--rig", path.with_suffix(".toml"), "--models", "blasius", "--json"]
    outcome = pipefit(*command)
    (unused,) = outcome.json["inputs"]["unused"]
    assert (unused["settings"], unused["overruled_by"]) == (["fluid", "temperature"], ["density", "viscosity"])
    assert unused["temperature_of_file"] == pytest.approx(293.15)
    remedy = "--column density=false --column viscosity=false"
    assert remedy in outcome.err
    inputs = pipefit(*command, *remedy.split()).json["inputs"]
    values = {own["quantity"]: own["low"] for own in inputs["in_use"]}
    assert (inputs["unused"], values["viscosity"]) == ([], pytest.approx(4.66e-4, rel=2e-3))  # IAPWS, at 60 °C


def test_a_refusal_is_short_and_ends_in_a_command_to_complete(pipefit, write):
    path, _ = case("outlet-first")
    outcome = pipefit("run", path)
    *before, command = outcome.err.splitlines()
    assert (outcome.status, len(before) < 30, f"pipefit app {path}" in before[-1]) == (2, True, True)
    for blank, value in {
        "volume=UNIT": "volume=mL",
        "ature=UNIT": "ature=degC",
        "UNIT": "mm",
        "FLUID": "water",
    }.items():
        command = command.replace(blank, value)
    words = command.replace("DIAMETER", "3mm").replace("LENGTH", "0.5m").split()
    assert pipefit("ingest", *words[2:]).status == 0
    wide = write(lines(lambda q, p: ",".join(str(q**1.1**at) for at in range(40))))
    assert len(pipefit("run", wide).err.splitlines()) <= 30


def test_any_setting_has_a_flag(pipefit, write):
    path = write(f"No. 1\n{TABLE}\nSteel pipe\n" + lines(lambda q, p: f"{2 * q},{p / 8}", HEADER))
    sizes = ["--set", 'pipes."No. 1".diameter=10 mm', "--set", "pipes.Steel pipe.diameter=20 mm"]
    assert pipefit("ingest", path, *FLAGS[1:], *sizes).status == pipefit("evaluate", "pipefit-out").status == 0
    assert_expected(pd.read_parquet("pipefit-out/evaluated.parquet"), times=2)


def bucket(header, row):
    """Each of the readings collected in 30 s, after a start that differs from row to row."""
    rows = (row(3.0 + 0.5 * at, flow / 2, drop) for at, (flow, drop) in enumerate(PAIRS))
    return "\n".join([header, *rows]) + "\n"


FLOWS = [flow / 60_000 for flow, _ in PAIRS]


@pytest.mark.parametrize("names", [("tare mL", "full mL"), ("a (L)", "b (L)"), ("Empty [L]", "Volume [L]")])
def test_an_amount_may_be_the_difference_of_two_columns(write, names):
    per_litre = 1000 if "mL" in names[0] else 1
    header = f"{','.join(names)},time (s),dP [kPa]"
    path = write(bucket(header, lambda a, b, drop: f"{a * per_litre},{(a + b) * per_litre},30,{drop}"))
    assert answered(path, PIPE, f"'minus': '{names[0]}'")["flow"].tolist() == pytest.approx(FLOWS)


def test_a_meter_that_is_named_for_its_start_and_end_is_read_at_once(write):
    header = "compteur début (L),compteur fin (L),durée (s),dP [kPa]"
    path = write(bucket(header, lambda a, b, drop: f"{1000 * a},{1000 * a + b},30,{drop}"))
    assert read(path, PIPE)["flow"].tolist() == pytest.approx(FLOWS)


def test_a_net_amount_beside_its_tare_is_read_at_once(write):
    header = "Empty [L],Gross [L],Volume [L],time (s),dP [kPa]"
    path = write(bucket(header, lambda a, b, drop: f"{a / 10},{a / 10 + b},{b},30,{drop}"))
    assert read(path, PIPE)["flow"].tolist() == pytest.approx(FLOWS)


def test_a_unit_may_stand_before_the_number_of_a_trial(write):
    rows = read(write(lines(plain_rows, "Q [L/min],dP kPa trial 1")), PIPE)
    assert rows["pressure_drop"].tolist() == pytest.approx([1000 * drop for _, drop in PAIRS])


def test_an_unrelated_table_below_is_listed_and_gives_no_rows(write):
    readings = [f"{at},{flow},{drop}" for at, (flow, drop) in enumerate(PAIRS, 1)]
    path = write("\n".join([f"No,{HEADER}", *readings, "", "scale,actual", "5,5.05", "10,10.1", "20,20.2", ""]))
    assert len(read(path, PIPE)) == len(PAIRS)
    assert "3 × 2 numbers" in notes_of(fitting.analyze(path, models="blasius", **PIPE))


def test_a_vessel_that_a_remark_names_is_asked_about(write):
    rows = lines(lambda flow, drop: f"{0.45 + 0.99821 * flow / 2},30,{drop}", "mass (kg),time (s),dP [kPa]")
    path = write(f"bucket test on copper tube\nempty bucket = 450 g\n\n{rows}")
    assert_expected(answered(path, PIPE, "'zero': 0.45"))


def test_a_u_tube_that_a_remark_names_is_asked_about(write):
    per_mm = (13546 - 998.2) * 9.80665e-6
    path = write(lines(lambda flow, drop: f"{flow},{drop / per_mm}", "Q [L/min],dP [mmHg]") + "\nU-tube under water\n")
    assert_expected(answered(path, PIPE, "mercury"))


def test_a_title_over_an_empty_line_is_no_part_of_the_header(write):
    path = write("water 72F\n\nrotameter reading\n" + lines(lambda flow, drop: f"{flow} {drop}"), "lab.txt")
    assert "'rotameter'" in " ".join(question.message for question in asked(path, PIPE).values())


def test_a_list_of_constants_beside_the_table_names_no_pipes(write):
    notes = ["tap spacing,100,cm", "water temp,20,C", "", "ask TA,3.14,", *[""] * 4]
    rows = [f"{flow},{drop},,{note}" for (flow, drop), note in zip(PAIRS, notes, strict=True)]
    rows = read(write("\n".join([f"{HEADER},,pipe ID,10,mm", *rows, ""])), {})
    assert_expected(rows)
    assert rows["pipe"].nunique() <= 1


def test_a_standard_volume_is_asked_for_its_reference_state(write):
    path = write("Q (SCFM),dP (Pa)\n2,100\n3,205\n4,340\n5,500\n")
    rig = PIPE | {"fluid": "air"}
    rows = answered(path, rig, "0.000566")
    assert (rows["flow"] * rows["density"]).iloc[0] == pytest.approx(
        2 * 0.0749 * 0.45359237 / 60, rel=2e-3
    )  # 0.0749 lb/ft³


def test_a_half_finished_calculation_does_not_displace_the_readings(write):
    rows = (f"{flow / 3.785411784},{drop},{flow * 0.2122 if at < 3 else ''}" for at, (flow, drop) in enumerate(PAIRS))
    assert_expected(answered(write("\n".join(["GPM,dP [kPa],V [m/s]", *rows, ""])), PIPE, "GPM"))


def test_a_tubes_length_is_not_taken_where_its_taps_are_said_to_be_closer(write):
    path = write(f"tube length 1.5 m (taps 1 m apart)\nbore 10 mm\nwater 20 C\n{TABLE}")
    assert_expected(answered(path, {}, "1 m"))


def test_a_stated_temperature_keeps_the_pressure_of_another_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Q [L/min]", "dP [Pa]"], *PAIRS]:
        book.active.append(row)
    book.create_sheet("Notes").append(["Line pressure", 5, "bar"])
    book.save(tmp_path / "air.xlsx")
    rows = read(tmp_path / "air.xlsx", PIPE | {"fluid": "air"})
    assert rows["density"].iloc[0] == pytest.approx(5e5 / (287.05 * 293.15), rel=5e-3)


def test_a_nominal_size_can_be_typed_for_the_bore(write):
    path, rig = write(TABLE), {key: value for key, value in PIPE.items() if key != "diameter"}
    answer = typed_answer(asked(path, rig)["diameter"], "1/2 in sch 40")
    assert read(path, rig | answer)["diameter"].iloc[0] == pytest.approx(0.622 * 0.0254, rel=3e-3)
