"""What is settled from the start of a long file must hold for the rest of it, or stop the run."""

import numpy as np
import pytest

import fitting
from fitting.ingestion.formats import text
from tests.support import PIPE

FLOWS = 5 + np.arange(400) % 20 * 1.01
PLAIN = "{:.2f},{:.3f},okay\n"


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(text, "HEAD_BYTES", 1001)
    monkeypatch.setattr(text, "CHUNK_BYTES", 1999)


def log(head, tail, encodings=("utf-8", "utf-8"), header="Q [L/min],dP [kPa],Note\n"):
    """Its lines change their form from line 202 on."""
    parts = (
        "".join(form.format(flow, 0.1 * flow**1.75) for flow in flows).encode(encoding)
        for form, flows, encoding in zip((head, tail), np.split(FLOWS, 2), encodings, strict=True)
    )
    return header.encode() + b"".join(parts)


@pytest.mark.parametrize("first", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("later", ["\n", "\r\n", "\r", "\r\r\n"])
def test_any_line_end_counts_as_one_line(write, first, later):
    rows = fitting.ingest(write(log(PLAIN[:-1] + first, PLAIN[:-1] + later)), PIPE).rows
    assert rows["source_row"].tolist() == list(range(2, 402))
    np.testing.assert_allclose(rows["flow"], FLOWS / 6e4)


@pytest.mark.parametrize(
    ("first", "later", "encodings"),
    [
        ("okay", "Prüfung", ("ascii", "cp1252")),
        ("okay", "Проверка", ("ascii", "cp1251")),
        ("Prüfung", "Prüfung", ("utf-8", "cp1252")),
        ("Prüfung", "Prüfung", ("cp1252", "utf-8")),
    ],
)
def test_later_words_in_another_encoding_are_read_and_that_is_said(write, first, later, encodings):
    analysis = fitting.analyze(write(log(PLAIN.replace("okay", first), PLAIN.replace("okay", later), encodings)), PIPE)
    assert analysis.rows["Note"].tolist() == [first] * 200 + [later] * 200
    (note,) = analysis.to_dict()["inputs"]["sources"][0]["notes"]
    assert next(name for name in encodings if name.startswith("cp")) in note


def test_quotes_that_come_late_are_read(write):
    rows = fitting.ingest(write(log(PLAIN, '"{:.2f}","{:.3f}","a, b"\n')), PIPE).rows
    np.testing.assert_allclose(rows["flow"], FLOWS / 6e4)
    assert rows["Note"].iloc[-1] == "a, b"


@pytest.mark.parametrize("tail", ["{:.2f};{:.3f};okay\n", '"{:.2f},{:.3f},okay"\n'])
def test_another_separator_stops_the_run_at_its_line(write, tail):
    with pytest.raises(fitting.InputError) as caught:
        fitting.ingest(write(log(PLAIN, tail)), PIPE)
    assert [problem.line for problem in caught.value.problems] == [202]


def test_semicolons_with_decimal_commas_stop_the_run_too(write):
    lines = log(PLAIN, PLAIN).split(b"\n")
    changed = b"\n".join(lines[:201] + [line.replace(b",", b";").replace(b".", b",") for line in lines[201:]])
    with pytest.raises(fitting.InputError) as caught:
        fitting.ingest(write(changed), PIPE)
    assert [problem.line for problem in caught.value.problems] == [202]


@pytest.mark.parametrize("remark", ["okay", ""])
@pytest.mark.parametrize(("good", "cut"), [(300, 100), (300, 2), (20, 4)])
def test_a_bare_thousands_comma_that_pushes_a_number_into_the_remarks_is_flagged(write, remark, good, cut):
    drops = np.append(np.linspace(100, 900, good), np.linspace(1100, 1900, cut))
    lines = "".join(f"{(drop / 10) ** 0.57:.2f},{drop:,.1f},{remark}\n" for drop in drops)
    rows = fitting.ingest(write("Q [L/min],dP [Pa],Note\n" + lines), PIPE).rows
    assert ["misaligned" in flags for flags in rows["flags"]] == [False] * good + [True] * cut


def test_a_remark_that_is_a_number_is_not_flagged_for_its_neighbours_commas(write):
    lines = log(PLAIN, PLAIN.replace("okay", "valve, opened")).split(b"\n")
    lines[250] = lines[250].replace(b"valve, opened", b"7")
    assert set(fitting.ingest(write(b"\n".join(lines)), PIPE).rows["flags"]) == {""}


def test_a_decimal_mark_that_changes_is_not_a_question_as_no_answer_would_be_right(write):
    lines = log(PLAIN, PLAIN).replace(b",", b"\t").split(b"\n")
    changed = b"\n".join(lines[:201] + [line.replace(b".", b",") for line in lines[201:]])
    with pytest.raises(fitting.InputError) as caught:
        fitting.ingest(write(changed), PIPE)
    assert ([problem.line for problem in caught.value.problems], caught.value.questions) == ([202], ())


def test_lines_that_name_their_values_may_start_at_once_and_be_cut_by_nuls(write):
    log = "".join(f"Flow(L/min): {flow} dP(Pa): {100 * flow**2}\n" for flow in range(4, 10))
    rows = fitting.ingest(write(log + "Flow(L/min): 10 dP(Pa): 100\0\0\0\0"), PIPE).rows
    assert rows["pressure_drop"].tolist()[:6] == [1600, 2500, 3600, 4900, 6400, 8100]
    assert rows["flags"].tolist() == [""] * 6 + ["cut_short"]


def test_a_byte_order_mark_that_is_stated_but_absent_takes_no_bytes(write):
    rows = fitting.ingest(write("Re,f_darcy\n12000,0.03\n24000,0.025\n"), encoding="utf-8-sig").rows
    assert rows["reynolds"].tolist() == [12000, 24000]
