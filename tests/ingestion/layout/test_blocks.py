"""Several tables in one file, each with its own pipe."""

import openpyxl
import pytest

from tests.support import PAIRS, PIPE, assert_expected, lines, merged, plain_rows, questions_of, rows_of

HEADER = "Q [L/min],dP [kPa]"
TABLE, WIDE = lines(plain_rows, HEADER), lines(lambda q, p: f"{2 * q},{p / 8}", HEADER)
"""The same Re and f, in bores of 10 and 20 mm."""
WATER = {"fluid": "water", "temperature": "20 degC"}
BOTH = lines(lambda q, p: f"{q},{p},{2 * q},{p / 8}", f"{HEADER},{HEADER}")
LABELLED = lines(lambda q, p: f"A,{q},{p}", f"Pipe,{HEADER}") + lines(lambda q, p: f"B,{2 * q},{p / 8}")

SIZED = {
    "touching": "L = 1 m\nBrass (d = 10 mm),,Steel (d = 20 mm),\n" + BOTH,
    "labels and values in cells": "D (mm),10,D (mm),20\nL (m),1,L (m),1\n" + BOTH,
    "stacked, with tolerances": f"L = 1 m\n1st tube d=(10.0 ± 0.1) mm\n{TABLE}2nd tube Ø20 mm\n{WIDE}",
    "a list of pipes above a column of labels": "Pipe A: D = 10 mm; L = 1 m\nPipe B: D = 20 mm; L = 1 m\n" + LABELLED,
    "a table of pipes": "Pipe,D (mm),L (m)\nA,10,1\nB,20,1\n\n" + LABELLED,
    "a column for each pipe": ",Pipe A,Pipe B\nDiameter (mm),10,20\nLength (m),1,1\n\n" + LABELLED,
    "on different lines": "L = 1 m\nD = 10 mm\n"
    + "".join(
        f"{left},,{right}\n"
        for left, right in zip([*TABLE.splitlines(), ",", ","], [",", "D = 20 mm,", *WIDE.splitlines()], strict=True)
    ),
}


@pytest.mark.parametrize("name", SIZED)
def test_each_block_has_its_own_size(write, name):
    rows = rows_of(write(SIZED[name]), WATER)
    assert_expected(rows, times=2)
    assert rows["pipe"].nunique() == 2


def test_one_flow_serves_several_bores(write):
    header = "Q (L/min),dP (kPa) D=10 mm,dP (kPa) D=20 mm"
    rows = rows_of(write(lines(lambda q, p: f"{q},{p},{p / 27}", header)), WATER, length="1 m")
    assert_expected(rows[:8])
    assert rows["reynolds"][8:].tolist() == pytest.approx((rows["reynolds"][:8] / 2).tolist())


def test_a_table_of_pipes_on_another_sheet(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "Rig": [["Tube", "Bore (mm)", "Length (m)"], ["Small", 10, 1], ["Large", 20, 1]],
        "Large": [HEADER.split(","), *((2 * q, p / 8) for q, p in PAIRS)],
        "Small": [HEADER.split(","), *PAIRS],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_expected(rows_of(tmp_path / "a.xlsx", WATER), times=2)


def test_one_geometry_for_several_blocks_is_a_question(write):
    path = write(SIZED["touching"])
    assert_expected(rows_of(path, merged(PIPE, questions_of(path)["sheet"].options[0].settings)), times=2)


def test_tables_that_are_pipes_of_their_own_are_each_asked_for_a_bore(write):
    path = write(f"L = 1 m\nBrass\n{TABLE}\nSteel\n{WIDE}")
    rig = merged(WATER, questions_of(path, WATER)["sheet"].options[0].settings)
    assert list(questions_of(path, rig)) == ["pipes.Brass.diameter", "pipes.Steel.diameter"]


def test_a_block_with_no_size_does_not_take_its_neighbours(write):
    assert "sheet" in questions_of(
        write(f"L = 1 m\nD = 10 mm\n{TABLE}\nD = 12 mm\n{TABLE}\nThe large one\n{WIDE}"), WATER
    )


def test_choosing_one_block_keeps_what_its_titles_state(write):
    path = write(f"Water at 20 °C\nD = 10 mm; L = 1 m\n{TABLE}\nAnother\n{WIDE}")
    only = next(own for own in questions_of(path, {})["sheet"].options if "range" in own.settings)
    assert_expected(rows_of(path, only.settings))


def test_a_range_is_obeyed_exactly(write):
    path = write(f"D = 3 mm\n{HEADER}\n1,1\n{lines(plain_rows)}99,99\n")
    assert rows_of(path, range="A4:B11")["source_row"].tolist() == list(range(4, 12))
    assert list(questions_of(path, PIPE | {"diameter": None}, range="A2:B11")) == ["diameter"]


def test_transpose_comes_after_the_range(write):
    text = "skip,this\n" + "".join(f"x,{','.join(map(str, row))}\n" for row in zip(*PAIRS, strict=True))
    columns = {"flow": {"column": 1, "unit": "L/min"}, "pressure_drop": {"column": 2, "unit": "kPa"}}
    assert_expected(rows_of(write(text), range="B2:I3", transpose=True, columns=columns))
