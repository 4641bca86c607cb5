import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from nptdms import ChannelObject, TdmsWriter

import fitting
from fitting import InputError, SkippedFileWarning
from fitting.ingestion.formats import limits, text
from tests.support import (
    CASES,
    CLEAN,
    FLAGS,
    KILOPASCALS,
    LITRES_A_MINUTE,
    PAIRS,
    PIPE,
    assert_expected,
    lines,
    notes_of,
    plain_rows,
    rows_of,
)

HEADER = ["Q [L/min]", "dP [kPa]"]
TABLE = lines(plain_rows, ",".join(HEADER))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def test_ods_xls_parquet_gzip_and_frames(tmp_path, write):
    frame = pd.read_csv(CLEAN)
    frame.to_excel(tmp_path / "a.ods", index=False)
    frame.to_parquet(tmp_path / "a.parquet")
    book = xlwt.Workbook()
    sheet = book.add_sheet("Run")
    for (row, column), value in np.ndenumerate(np.array([HEADER, *PAIRS], object)):
        sheet.write(row, column, value)
    book.save(tmp_path / "a.xls")
    zipped, misnamed = write(gzip.compress(TABLE.encode("utf-16")), "a.csv.gz"), write(TABLE, "text.xls")
    assert_expected(
        rows_of([*(tmp_path / f"a.{kind}" for kind in ("ods", "xls", "parquet")), zipped, misnamed, frame]), times=6
    )


def test_stored_measurements_can_be_read_again(tmp_path):
    fitting.ingest(CLEAN, PIPE).write(tmp_path)
    assert_expected(rows_of(tmp_path / "measurements.parquet"))


def test_labview_with_several_segments(write, small_chunks):
    opening = ["LabVIEW Measurement\t", "Separator\tTab", "Decimal_Separator\t,", "***End_of_Header***\t", "\t"]
    segment = ["Channels\t2\t\t", "Samples\t8\t8\t", "Y_Unit_Label\tL/min\tkPa\t", "X0\t0,0\t0,0\t"]
    head = "\r\n".join([*opening, *segment, "***End_of_Header***\t\t\t", "X_Value\tFlow\tPressure drop\tComment"])
    readings = lines(lambda q, p: f"\t{q:.6f}\t{p:.6f}".replace(".", ","), "", "\r\n")
    later = "\t\r\n" + head[head.index("Channels") :]
    rows = rows_of(write(f"{head}\r\n{readings}" + f"{later}\r\n{readings}" * 19, "run.lvm"))
    assert_expected(rows, times=20)
    assert rows["source_row"][0] == 12


def test_tdms(tmp_path):
    channels = (("Flow", LITRES_A_MINUTE, "L/min"), ("dP", KILOPASCALS, "kPa"))
    with TdmsWriter(tmp_path / "run.tdms") as writer:
        writer.write_segment(
            [ChannelObject("Loop", name, np.array(values), {"unit_string": unit}) for name, values, unit in channels]
        )
    assert_expected(rows_of(tmp_path / "run.tdms"))


def test_standard_input(pipefit, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode())))
    assert pipefit("ingest", "-", *FLAGS).status == 0
    assert_expected(fitting.evaluate("pipefit-out").rows)


def test_several_sheets_are_not_pooled_unasked(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx",
        Notes=[["none"]],
        Brass=[HEADER, *PAIRS],
        Steel=[HEADER, *((2 * q, p / 8) for q, p in PAIRS)],
    )
    with pytest.raises(InputError, match=r"(?s)sheet 'Brass' and sheet 'Steel'.*sheet='Brass'"):
        rows_of(path)
    with pytest.raises(InputError, match="'Steel'"):
        rows_of(path, sheet="Stel")
    assert_expected(rows_of(path, sheet="Brass"))
    assert_expected(rows_of(path, sheet=3, diameter="20 mm"))
    assert_expected(rows_of(path, pipes={"Brass": {}, "Steel": {"diameter": "20 mm"}}), times=2)
    assert rows_of(path, sheet="*")["pipe"].unique().tolist() == ["Brass", "Steel"]


def test_workbook_times_text_numbers_and_formulas(tmp_path):
    rows = [(q * 1.5, datetime.time(0, 1, 30), str(p).replace(".", ",")) for q, p in PAIRS]
    assert_expected(rows_of(workbook(tmp_path / "a.xlsx", Run=[["Volume (L)", "Time", "dP (kPa)"], *rows])))
    uncached = workbook(tmp_path / "b.xlsx", Run=[["No", *HEADER], *((1, q, "=B2*2") for q, _ in PAIRS)])
    with pytest.raises(InputError, match="formulas"):
        rows_of(uncached)


def test_a_folder_with_one_bad_file(write, tmp_path):
    for name, content in (("a.csv", TABLE), ("b.csv", "Q,dP\n1,2\n3,4\n"), ("c.txt", TABLE), ("rig.toml", "")):
        write(content, f"runs/{name}")
    with pytest.warns(SkippedFileWarning, match="b.csv is left out"):
        analysis = fitting.analyze(tmp_path / "runs", PIPE, by="file")
    assert_expected(analysis.rows, times=2)
    assert [group["name"] for group in analysis.to_dict()["groups"]] == ["a.csv", "c.txt"]
    assert analysis.to_dict()["groups"][0]["findings"][0]["code"] == "file_skipped"
    assert "not read: rig.toml" in notes_of(analysis)
    with pytest.raises(InputError, match=r"b\.csv"):
        fitting.ingest(tmp_path / "runs", PIPE, strict=True)


def test_files_of_one_name_are_told_apart(write):
    assert rows_of([write(TABLE, "x/a.csv"), write(TABLE, "y/a.csv")])["source_file"].unique().tolist() == [
        "x/a.csv",
        "y/a.csv",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a," * 5000 + "\n1,2\n", "columns"),
        ("x" * 5_000_000, "characters in a line"),
        (TABLE + "1," + "x" * 40_000, "characters in a cell"),
    ],
    ids=["columns", "line", "cell"],
)
def test_limits_on_text(write, content, message):
    with pytest.raises(InputError, match=f"{message}, which is pipefit's limit"):
        rows_of(write(content))


def test_limits_on_workbooks(tmp_path, monkeypatch):
    book = openpyxl.load_workbook(workbook(tmp_path / "far.xlsx", Run=[HEADER, *PAIRS]))
    book["Run"]["ALL1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        rows_of(tmp_path / "far.xlsx")
    with zipfile.ZipFile(tmp_path / "far.xlsx") as usual, zipfile.ZipFile(tmp_path / "other.xlsx", "w") as other:
        for name in usual.namelist():  # as writers that use backslashes and capitals have it
            other.writestr(name.replace("worksheets/", "Worksheets\\"), usual.read(name))
    with pytest.raises(InputError, match="20,000,000"):
        rows_of(tmp_path / "other.xlsx")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    with zipfile.ZipFile(workbook(tmp_path / "big.xlsx", Run=[HEADER, *PAIRS]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    with pytest.raises(InputError, match="when unpacked"):
        rows_of(tmp_path / "big.xlsx")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(text, "HEAD_BYTES", 600)
    monkeypatch.setattr(text, "CHUNK_BYTES", 900)


@pytest.mark.parametrize(
    ("separator", "mark", "encoding"),
    [(",", ".", "utf-8"), (";", ",", "utf-16"), (" ", ".", "utf-8"), ("\t", ",", "cp1252")],
)
def test_a_streamed_file_reads_as_a_short_one_does(write, request, separator, mark, encoding):
    body = [
        separator.join((f"t{index}", str(q), str(p), "20" if index % 40 == 0 else "-")).replace(".", mark)
        for index, (q, p) in enumerate(PAIRS * 60)
    ]
    body[150:150] = ["", "# pump restarted"]
    body[300] = separator.join(("t", "ERR", "1", "-"))
    body[400] = header = separator.join(("Tag", "Q[L/min]", "dP[kPa]", "T[°C]"))
    path = write("\r\n".join([header, *body, separator.join(("Mean", "9", "9", "20"))]), encoding=encoding)
    whole = rows_of(path, PIPE | {"temperature": None})
    request.getfixturevalue("small_chunks")
    pd.testing.assert_frame_equal(rows_of(path, PIPE | {"temperature": None}), whole, rtol=1e-7)
    assert (len(whole), whole["flags"].value_counts()["not_a_number"]) == (479, 1)


def test_a_log_that_starts_at_rest_shows_its_decimal_mark_later(write, small_chunks):
    assert_expected(
        rows_of(
            write(
                "Q [L/min];dP [Pa]\n" + "0;0\n" * 900 + lines(lambda q, p: f"{q:.3f};{1e3 * p:.3f}".replace(".", ","))
            )
        )
    )


def test_a_change_of_header_deep_in_a_log_is_refused(write, small_chunks):
    with pytest.raises(InputError, match="line 242: a different header"):
        rows_of(write(TABLE + lines(plain_rows) * 29 + "Q [L/s],dP [kPa]\n" + lines(plain_rows) * 30))


def test_a_channel_dated_1904_has_no_start_time():
    path = CASES / "libraries" / "undated-channel.tdms"
    assert len(fitting.ingest(path, path.with_suffix(".toml")).rows) == 12


def test_a_short_channel_does_not_cut_the_others(tmp_path):
    channels = [
        ("Flow", LITRES_A_MINUTE, "L/min", 1.0),
        ("dP", KILOPASCALS, "kPa", 1.0),
        ("Spare", [1.0] * 4, "V", 0.5),
    ]
    with TdmsWriter(tmp_path / "run.tdms") as writer:
        writer.write_segment(
            [
                ChannelObject("Loop", name, np.array(values), {"unit_string": unit, "wf_increment": step})
                for name, values, unit, step in channels
            ]
        )
    assert_expected(rows_of(tmp_path / "run.tdms"))


@pytest.mark.parametrize("name", ["backslash-names", "cells-without-references", "part-name-case", "some-cells"])
def test_cells_shown_in_per_cent_whoever_wrote_the_workbook(name):
    path = CASES / "libraries" / f"percent-{name}.xlsx"
    rows = fitting.evaluate(fitting.ingest(path, path.with_suffix(".toml"))).rows
    np.testing.assert_allclose(rows["u_flow"] / rows["flow"], [0.02] * 12, rtol=1e-3)


def test_a_column_that_is_partly_in_per_cent_is_noted(tmp_path):
    book = openpyxl.Workbook()
    for row in ([*HEADER, "Share"], *([*pair, 0.02] for pair in PAIRS)):
        book.active.append(row)
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "lab.xlsx")
    (note,) = fitting.analyze(tmp_path / "lab.xlsx", PIPE).to_dict()["inputs"]["sources"][0]["notes"]
    assert "'Share'" in note


def test_thousands_that_come_late_in_a_log_are_asked_about(write):
    rows = (f"{at / 100:.2f}\t{at // 10:,}" for at in range(100, 14_000))
    body = "".join(f"{row}\tnormal running\n" for row in rows)
    path = write(f"Flow (L/min)\tPressure drop (Pa)\tState\n{body}", "log.txt")
    with pytest.raises(InputError) as refusal:
        fitting.ingest(path, PIPE)
    assert [question.key for question in refusal.value.questions] == ["decimal"]
    assert fitting.ingest(path, PIPE, decimal=".").rows["pressure_drop"].iloc[-1] == 1399


def test_padding_and_a_lone_cell_make_no_column_a_per_cent(tmp_path):
    book = openpyxl.Workbook()
    for row in ([None, None, 0.02], [], [*HEADER, "C"], *(row for pair in PAIRS for row in ([*pair, 5], []))):
        book.active.append(row)
    book.active["C1"].number_format = "0%"
    book.active["C4"].number_format = "0.000_%"
    book.save(tmp_path / "lab.xlsx")
    assert rows_of(tmp_path / "lab.xlsx", variables={"C": "C"})["variable_C"].tolist() == [5] * 8
