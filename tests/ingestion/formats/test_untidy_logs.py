"""An untidy log gives the rows of the tidy one, and few of its lines are cut up in Python."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fitting
from benchmarks import untidy
from fitting.ingestion.formats import text, workbook
from fitting.rig.keys import Rig
from tests.support import CASES, PAIRS, PIPE, assert_expected, rows_of

ROWS = 20_000
LINES = untidy.tidy_lines(ROWS)


@pytest.fixture
def cut_up(monkeypatch):
    """Counts the lines after the head, which is made short."""
    counts, split = [], text.split_lines
    monkeypatch.setattr(text, "HEAD_BYTES", 20_000)
    monkeypatch.setattr(text, "CHUNK_BYTES", 300_000)
    monkeypatch.setattr(text, "split_lines", lambda lines, *more: counts.append(len(lines)) or split(lines, *more))
    return counts


def read(path):
    return fitting.ingest(path, PIPE).rows


@pytest.mark.parametrize(("name", "quirks"), list(untidy.kinds()))
def test_a_quirk_changes_no_row(write, cut_up, name, quirks):
    content = untidy.written(LINES, quirks)
    rows = read(write(content))
    expected = np.array([line.split(",")[1:3] for line in LINES[1:]], float)
    np.testing.assert_allclose(rows[["flow", "pressure_drop"]] * [6e4, 1], expected, rtol=1e-12)
    assert rows["source_row"].tolist() == [at for at, line in enumerate(content.split("\n"), 1) if line[:1] == "2"]
    assert (set(rows["flags"]), set(rows["Status"])) == ({""}, {"OK"})
    assert sum(cut_up) < ROWS / 50


@pytest.mark.parametrize("path", sorted((CASES / "slow").glob("*.csv")), ids=lambda path: path.stem)
def test_the_slow_cases_stay_on_the_fast_path(write, cut_up, path):
    header, *body = path.read_text().splitlines()
    body = (body * ROWS)[:ROWS]
    rows = read(write("\n".join([header, *body]) + "\n"))
    np.testing.assert_allclose(rows["pressure_drop"], [1e3 * float(line.split(",")[2]) for line in body])
    assert sum(cut_up) < ROWS / 50


def test_damaged_lines_get_the_same_flags_far_down_as_in_the_head(write, cut_up, monkeypatch):
    damage = {
        1: "{},7",
        2: "{},note",
        3: "restarted",
        4: "2026-01-01 00:00:00,5.1",
        5: "2026-01-01 00:00:00,OVER,3,20,OK",
    }
    damage |= {6: '{},"two\nlines"', 7: "# {}", 8: "2026-01-01 00:00:00,pump on", 9: '{},2" valve', 10: "//{}"}
    path = write(
        "\n".join(damage.get(at % 41, "{}").format(line) if at > 20 else line for at, line in enumerate(LINES[:5000]))
        + "\n"
    )
    streamed = read(path)
    monkeypatch.setattr(text, "HEAD_BYTES", 10_000_000)
    columns = ["source_row", "flow", "pressure_drop", "flags"]
    pd.testing.assert_frame_equal(streamed[columns], read(path)[columns])
    assert streamed["flags"].value_counts()["misaligned"] == len(range(42, 5000, 41))


def test_a_new_constant_far_down_is_still_refused(write, cut_up):
    with pytest.raises(fitting.InputError, match="line 9001"):
        read(write(untidy.written([*LINES[:9000], "Diameter,12,mm", *LINES[9000:]], untidy.MIXED[1:3])))


def test_a_stray_cell_far_below_a_table_costs_no_rows(tmp_path):
    book = openpyxl.Workbook()
    for line, row in enumerate([("Q [L/min]", "dP [kPa]"), *PAIRS], 3):
        book.active.cell(line, 2, row[0]), book.active.cell(line, 3, row[1])
    book.active["B1000001"] = "x"
    book.save(tmp_path / "stray.xlsx")
    with (tmp_path / "stray.xlsx").open("rb") as file:
        (grid,) = workbook.read_workbook(file, Rig(), "")
    assert (len(grid.rows) < 1000, grid.rows[-1].line, grid.rows[2].cells) == (
        True,
        1_000_001,
        ["", "Q [L/min]", "dP [kPa]"],
    )
    assert_expected(rows_of(tmp_path / "stray.xlsx"))


def test_numbered_runs_are_rows_and_a_long_stretch_of_comments_is_not(write, cut_up):
    assert len(read(write(untidy.written([LINES[0], *(f"#1 {line}" for line in LINES[1:])], [])))) == ROWS
    assert sum(cut_up) < ROWS / 50
    struck_out = [f"# {line}" if 2000 <= at < 18_000 else line for at, line in enumerate(LINES)]
    assert len(read(write(untidy.written(struck_out, [])))) == ROWS - 16_000


@pytest.mark.parametrize(("separator", "comment"), [(",", "#{}"), ("  ", "# 12.0 5.0 20.0")])
def test_struck_out_lines_are_no_readings_and_a_short_one_is_flagged(write, cut_up, separator, comment):
    lines = [separator.join([str(at) if at else "n", *line.split(",")[1:4]]) for at, line in enumerate(LINES)]
    for at in (20, 9000):
        lines[at] = comment.format(lines[at])
    lines[30] = lines[30].replace("30", "ALARM", 1)
    lines[15_000] = separator.join(lines[15_000].split(separator)[1:])
    rows = read(write("\n".join(lines) + "\n")).set_index("source_row")
    assert sorted(set(range(2, ROWS + 2)) - set(rows.index)) == [21, 9001]
    assert rows["flags"][rows["flags"] != ""].to_dict() == {15_001: "misaligned"}
