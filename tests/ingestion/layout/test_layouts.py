import pytest

import fitting
from fitting import InputError
from tests.support import PAIRS, PIPE, assert_expected, lines, notes_of, plain_rows, rows_of

HEADER = "Q [L/min],dP [kPa]"
TABLE = lines(plain_rows, HEADER)
WATER = {"fluid": "water", "temperature": "20 degC", "length": "1 m"}


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(".,", ",."))


READABLE = {
    "comments": "# rig 3\n% logged by hand, 2 people\n" + TABLE.replace("\n7.0", "\n# valve 2, 3 turns\n7.0"),
    "header in a comment": lines(lambda q, p: f"{q} {p}", "# Q(L/min) dP(kPa)"),
    "aligned with spaces": lines(
        lambda q, p: f"{q:12.2f}{p:24.6f}", "Flow rate (L/min)    Pressure drop (kPa)\n-----------------    ---------"
    ),
    "single spaces": lines(lambda q, p: f"{q} {p}", "Flow rate (L/min) Pressure drop (kPa)"),
    "spaces, units row": lines(lambda q, p: f"{q}  {p}", "Q  dP\nL/min  kPa"),
    "spaces, decimal comma": lines(lambda q, p: f"{q} {p}".replace(".", ","), "Q[L/min] dP[kPa]"),
    "padded with tabs": lines(lambda q, p: f"{q}\t{chr(9) * (q < 9)}{p}", "Q [L/min]\tdP [kPa]"),
    "markdown": lines(lambda q, p: f"| {q} | {p} |", "| Q [L/min] | dP [kPa] |\n|---|---|"),
    "carriage returns": lines(plain_rows, HEADER, "\r"),
    "doubled returns": lines(plain_rows, HEADER, "\r\r\n"),
    "declared separator": "sep=;\n" + TABLE.replace(",", ";"),
    "quoted decimal comma": lines(lambda q, p: f'"{q}","{p}"'.replace(".", ","), HEADER),
    "german thousands": lines(lambda q, p: f"{german(60 * q)[:-3]};{german(1e3 * p)}", "Q (l/h);Δp (Pa)"),
    "english thousands": lines(lambda q, p: f'{q},"{1e3 * p:,.1f}"', "Q (l/min),Δp (Pa)"),
    "spaced thousands": lines(
        lambda q, p: f"{q};{1e3 * p:,.2f}".replace(",", "\u202f").replace(".", ","), "Q (l/min);Δp (Pa)"
    ),
    "fortran exponents": lines(lambda q, p: f"{q:.6E} {p:+.6E}".replace("E", "D"), "Q[L/min] dP[kPa]"),
    "full-width digits": TABLE.replace("2.5,", "２．５,"),
    "units in cells": lines(lambda q, p: f"{q} L/min,{f'{p} kPa' if p > 3 else f'{1e3 * p} Pa'}", "Flow,Pressure drop"),
    "units in a column": lines(lambda q, p: f"{q},{f'{p},kPa' if p > 3 else f'{10 * p},mbar'}", "Q (L/min),dP,Unit"),
    "blank rows and columns": "\n\n" + lines(lambda q, p: f",{q},,{p},\n,,,,", ",Q [L/min],,dP [kPa],"),
    "merged header": lines(lambda q, p: f"{q},{100 + p},100", "Flow,Pressure,\n,inlet,outlet\nL/min,kPa,kPa"),
    "footer": TABLE + "Mean,9.71\n\nChecked by,the second shift\n",
    "numbered runs": lines(lambda q, p: f"#{round(q)},{q},{p}", "Run," + HEADER),
    "header repeated": TABLE.replace("\n10.0", f"\n{HEADER}\n10.0"),
    "cell of two lines": lines(lambda q, p: f'{q},{p},"ok,\nsteady"', HEADER + ",Note"),
    "quote never closed": lines(lambda q, p: f"{q},{p},{chr(34) * (q == 5)}x", HEADER + ",Note"),
    "own Re and f": lines(lambda q, p: f"{q},{p},123,0.5", HEADER + ",Re,f"),
    "clock beside the flow": lines(lambda q, p: f"10:{round(q):02d}:00,{q},{p}", "Time," + HEADER),
    "same quantity twice": lines(lambda q, p: f"{q},{q * 60},{p}", "Q (L/min),Q (L/h),dP (kPa)"),
    "trials": lines(lambda q, p: f"{q},{1.01 * p},{0.99 * p}", "Q (L/min),dP trial 1 (kPa),dP trial 2 (kPa)"),
    "turned, with a units column": "Run,,a,b,c,d,e,f,g,h\nFlow,L/min,{}\ndP,kPa,{}\n".format(
        *(",".join(map(str, row)) for row in zip(*PAIRS, strict=True))
    ),
    "another substance's density": "Manometer liquid density: 13546 kg/m3\nLuftdichte: 1.2 kg/m3\n"
    + lines(lambda q, p: f"{q},{p},13546", HEADER + ",Hg density (kg/m3)"),
    "a side table": lines(lambda q, p: f"{q},{p},,{500 + q}", HEADER + ",,Density (kg/m3)"),
    "a constant beside the header": lines(lambda q, p: f"{q},{p},,,", HEADER + ",,D (mm),10"),
    "valve settings called min and max": lines(
        lambda q, p: f"{'min' if q < 3 else 'max' if q > 21 else 'mittel'},{q},{p}", "Valve," + HEADER
    ),
    "in and out under a merged header": lines(lambda q, p: f"{q},{100 + p},100", "Q (L/min),Pressure (kPa),\n,in,out"),
    "replicates under a merged header": lines(
        lambda q, p: f"{q},{1.02 * p},{p},{0.98 * p}", "Q (L/min),dP (kPa),,\n,1,2,3"
    ),
    "numbered columns": lines(lambda q, p: f"1,{q},{p}", f"No,{HEADER}\n1,2,3"),
    "minutes and seconds": lines(lambda q, p: f"{1.5 * q},1,30,{p}", "Volume (L),Time (min),(s),dP (kPa)"),
    "loss per 100 m": lines(lambda q, p: f"{q},{100 * p}", "Q (L/min),Pressure drop (kPa/100 m)"),
    "written-out powers and tolerances": lines(lambda q, p: f"{q} ± 0.1,{p}×10^3", "Q (L/min),dP (Pa)"),
    "date and time among spaces": lines(
        lambda q, p: f"2026-03-01 10:00:{round(q):02d} {q} {p}", "Stamp Q[L/min] dP[kPa]"
    ),
    "ditto marks": lines(lambda q, p: f"{q},{p},{'brass' if q < 3 else chr(34)}", HEADER + ",Pipe"),
    "a label in front": lines(lambda q, p: f"run {q},{q},{p}", "Label," + HEADER),
}


@pytest.mark.parametrize("name", READABLE)
def test_readable(write, name):
    rows = rows_of(write(READABLE[name]))
    assert_expected(rows)
    assert len(rows) == 8


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Débit (L/min);Perte de charge (kPa);Température (°C)", "cp1252"),
        ("Débit (L/min);Perte de charge (kPa);Température (°C)", "cp850"),
        ("Vazão (L/min);Queda de pressão (kPa);Temperatura (°C)", "mac_roman"),
        ("Расход, л/мин;Перепад давления, кПа;Температура, °C", "cp1251"),
        ("Расход, л/мин;Перепад давления, кПа;Температура, °C", "koi8_r"),
        ("Расход, л/мин;Перепад давления, кПа;Температура, °C", "cp866"),
        ("流量(L/min);压差(kPa);温度(℃)", "gbk"),
        ("Q (L/min);ΔP (kPa);T (°C)", "utf-16-be"),
        ("Q (L/min);ΔP (kPa);T (°C)", "utf-32"),
    ],
)
def test_encodings(write, header, encoding):
    path = write(lines(lambda q, p: f"{q};{p};20", header), encoding=encoding)
    assert_expected(rows_of(path, PIPE | {"temperature": None}))


REFUSED = {
    "thousands or decimals": (
        "Q (L/h);dP (Pa)\n150;529\n600;5,833\n1200;19,668\n",
        "'5,833' may be 5.833 or 5833.*decimal=",
    ),
    "points among semicolons": ("Q (L/h);dP (Pa)\n150;529\n600;5.833\n840;10.454\n", "'5.833' may be"),
    "decimal commas unquoted": (
        lines(lambda q, p: f"{q},{p}".replace(".", ","), HEADER),
        "more numbers than the header",
    ),
    "a power in the name": (lines(plain_rows, "Q x 10^4 (m3/s),dP (kPa)"), "multiply or divide"),
    "three taps": (
        lines(lambda q, p: f"{q},{3 * p},{2 * p},{p}", "Q (L/min),h1 (mm),h2 (mm),h3 (mm)"),
        "which column is the loss.*h3",
    ),
    "flow against its own readings": (
        lines(lambda q, p: f"{q},{q},60,{p}", "Q (L/s),Volume (L),Time (s),dP (kPa)"),
        "Volume \\(L\\)",
    ),
    "a time of day": (lines(lambda q, p: f"5,10:{round(q):02d}:00,{p}", "Volume (L),Time,dP (kPa)"), "time of day"),
    "two tables": (f"Brass\n{TABLE}\nSteel\n{TABLE}", "2 tables.*A2:B10 and A13:B21.*range="),
    "side by side": (lines(lambda q, p: f"{q},{p},,{q},{2 * p}", f"{HEADER},,{HEADER}"), "2 tables.*A1:B9 and D1:E9"),
    "no header": (lines(plain_rows), "which column is the flow.*columns={'flow'"),
    "temperature without a unit": (
        lines(lambda q, p: f"{q},{p},20", HEADER + ",Temperature"),
        "the unit of 'Temperature'",
    ),
    "swapped taps": (
        lines(lambda q, p: f"{q},100,{100 + p},20", "Q (L/min),P1 (kPa),P2 (kPa),T (C)"),
        "no row can be used.*swapped",
    ),
    "mercury in the header": (lines(plain_rows, "Q (L/min),Manometer Hg (mm)"), "manometer='mercury'"),
    "an inclined tube in the title": (
        "Inclined manometer\n" + lines(plain_rows, "Q (L/min),h (mm)"),
        "manometer_angle=",
    ),
    "a factor on Re": (lines(plain_rows, "Re x 10^-3,λ"), "multiply or divide"),
    "a loss per length in the name": (lines(plain_rows, "Q (L/min),Head loss per 100 m (m)"), "loss per length"),
    "a weight with its bucket": (
        lines(lambda q, p: f"1.2,{q},60,{p}", "Tare (kg),Weight (kg),Time (s),dP (kPa)"),
        "include the vessel",
    ),
    "the air's temperature": (
        lines(lambda q, p: f"{q},{p},28", HEADER + ",Air temperature (°C)"),
        "temperature is needed.*that of air",
    ),
    "new units halfway": (lines(plain_rows, "Q,dP\nL/min,kPa") + lines(plain_rows, "L/min,bar"), "2 tables"),
    "pipes under one header": (f"{HEADER}\nSmall\n{lines(plain_rows)}Large\n{lines(plain_rows)}", "2 tables"),
    "empty": ("", "no readings"),
    "a picture": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "neither text nor"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(write, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=f"(?s)^lab.csv.*{message}"):
        rows_of(write(content), PIPE | {"temperature": None} if "emperature" in name else PIPE)


def test_a_stated_decimal_mark_settles_the_doubt(write):
    path = write(REFUSED["thousands or decimals"][0])
    assert rows_of(path, decimal=".")["pressure_drop"].tolist() == pytest.approx([529, 5833, 19668])
    assert rows_of(path, decimal=",")["pressure_drop"].tolist() == pytest.approx([529, 5.833, 19.668])


@pytest.mark.parametrize(
    "above",
    [
        "# D = 10 mm, L = 1 m\n# Fluid: water\n# Temperature: 20 °C\n",
        "Pipe diameter (mm),10\nLength,1,m\nFluid,water\nTemperature,20 C\n\n",
        "Radius: 5 mm; Tap distance 100 cm\nFluid:,water\nT = 68 F\n",
        "Fluid: water\nD (mm),L (m),T (°C)\n10,1,20\n\n",
    ],
)
def test_constants_above_the_header(write, above):
    analysis = fitting.analyze(write(above + TABLE), models=["blasius"])
    assert_expected(analysis.rows)
    assert "the file states diameter = 0.01 m, which is used" in notes_of(analysis)


@pytest.mark.parametrize(
    "above",
    ["Tank diameter: 300 mm\n", "Orifice plate\nDiameter: 6 mm\n", "Outer diameter: 12 mm\n", "D = 8 mm\nD = 10 mm\n"],
)
def test_another_objects_size_is_not_taken_for_the_pipes(write, above):
    with pytest.raises(InputError, match="diameter is needed"):
        rows_of(write(above + TABLE), WATER)


def test_a_mean_inside_the_table_stays_as_a_flagged_row(write):
    rows = rows_of(write(lines(lambda q, p: f"{round(q)},{q},{p}" + "\nMean,3,0.7" * (q == 3.5), "Run," + HEADER)))
    assert_expected(rows)
    assert rows["flags"][2] == "summary"


def test_a_constant_of_the_rig_wins_and_that_is_said(write):
    analysis = fitting.analyze(write("D = 3 mm\n" + lines(lambda q, p: f"{q},{p},55", HEADER + ",T (C)")), PIPE)
    assert_expected(analysis.rows)
    notes = analysis.to_dict()["inputs"]["notes"]
    assert [sum(overridden in note for note in notes) for overridden in ("'T (C)'", "0.003 m")] == [1, 1]


WIDE = lines(lambda q, p: f"{2 * q},{p / 8}", HEADER)
"""The same Re and f in a pipe of twice the bore."""


@pytest.mark.parametrize(
    ("content", "pipes"),
    [
        (f"Brass\n{TABLE}\nSteel\n{WIDE}", {"Brass": {"range": "A2:B10"}, "Steel": {"range": "A13:B21"}}),
        (f"Brass\n{TABLE}\nSteel\n{WIDE}", {"Brass": {}, "Steel": {}}),
        (f"Brass\nD = 10 mm\n{TABLE}\nSteel\nD = 20 mm\n{WIDE}", None),
        (
            lines(lambda q, p: f"{q},{p},,{2 * q},{p / 8}", f"{HEADER},,{HEADER}"),
            {"Brass": {"range": "A:B"}, "Steel": {"range": "D2:E9"}},
        ),
        (
            lines(lambda q, p: f"{'Brass' * (q < 3)},{q},{p}", f"Pipe,{HEADER}")
            + lines(lambda q, p: f"{'Steel' * (q < 3)},{2 * q},{p / 8}"),
            {"Brass": {}, "Steel": {}},
        ),
    ],
    ids=["stacked by range", "stacked by title", "stacked with constants", "side by side", "by a sparse column"],
)
def test_several_pipes(write, content, pipes):
    pipes = pipes and {
        name: own | {"diameter": size} for (name, own), size in zip(pipes.items(), ("10 mm", "20 mm"), strict=True)
    }
    rows = rows_of(write(content), WATER, pipes=pipes)
    assert_expected(rows, times=2)
    assert rows["pipe"].tolist() == ["Brass"] * 8 + ["Steel"] * 8


def test_no_row_vanishes_and_each_keeps_its_line(write):
    body = "2.5,0.52927,20\n\n,1,20\nERR,1,20\n0,0,20\n-3,1,20\n4,-1,20\n"
    body += "5,1.7,105\n6,2,3,20\n7,3.1,\n1e300,1,20\n10,5.8,20\n"
    rows = rows_of(write(f"Title\n{HEADER},T (C)\n{body}"), PIPE | {"temperature": None})
    assert dict(zip(rows["source_row"], rows["flags"], strict=True)) == {
        **{3: "", 5: "blank", 6: "not_a_number", 7: "zero_flow", 8: "negative_flow", 9: "no_loss"},
        **{10: "wrong_phase", 11: "misaligned", 12: "blank", 13: "overflow", 14: ""},
    }
    assert rows["reynolds"].notna().tolist() == (rows["flags"] == "").tolist()


def test_other_columns_are_carried_along(write):
    rows = rows_of(write(lines(lambda q, p: f"007,{q},{p},0.02,=A1", f"Sample,{HEADER},f,flags")))
    assert rows.loc[0, ["Sample", "input_f", "input_flags", "flags"]].tolist() == ["007", 0.02, "=A1", ""]


def test_a_short_line_of_aligned_text_is_placed_by_position(write):
    text = lines(lambda q, p: f"{q:6.1f}  {'20.0' if q < 3 else '':>6}  {p:10.6f}", "Q[L/min]  T[C]     dP[kPa]")
    assert_expected(rows_of(write(text), PIPE | {"temperature": None}))
