"""leave_out: a row that is left out counts as little as one that was never written."""

import pandas as pd
import pytest

import fitting
from tests.support import CLEAN, FLAGS, PIPE, values_of


def test_the_fit_is_that_of_the_file_without_the_row(write):
    lines = CLEAN.read_text().splitlines()
    flow, drop, *rest = lines[4].split(",")
    spoilt = write("\n".join([*lines[:4], ",".join([flow, str(1.04 * float(drop)), *rest]), *lines[5:]]) + "\n")
    without = fitting.analyze(write("\n".join(lines[:4] + lines[5:]) + "\n", "less.csv"), PIPE).to_dict()["groups"][0]
    analysis = fitting.analyze(spoilt, PIPE, leave_out={"lab.csv:5": "air bubble"})
    group = analysis.to_dict()["groups"][0]
    assert values_of(group["fits"]["power"]) == pytest.approx(values_of(without["fits"]["power"]), rel=1e-9)
    row = analysis.rows.set_index("source_row").loc[5]
    assert (row["flags"], row["reynolds"] > 0) == ("left_out", True)


def test_the_report_lists_the_reason_as_text(pipefit, tmp_path):
    assert "2 rows are left out as asked" in pipefit("run", CLEAN, *FLAGS, "--leave-out", "3-4=<b>valve</b> open").out
    page = (tmp_path / "pipefit-out" / "report.html").read_text("utf-8")
    assert "<td>lines 3 to 4</td><td>&lt;b&gt;valve&lt;/b&gt; open</td>" in page


def test_a_pipe_can_be_named():
    frame = pd.read_csv(CLEAN)
    both = pd.concat([frame.assign(Pipe="A"), frame.assign(Pipe="B")])
    rows = fitting.analyze(both, PIPE, leave_out={"B:1-99": "leak"}).rows
    assert rows["flags"].tolist() == [""] * 8 + ["left_out"] * 8


@pytest.mark.parametrize(
    ("entry", "words"),
    [({"70": "x"}, "no row stands there"), ({"3": "x"}, "several files"), ({"x": "y"}, "names no line")],
)
def test_an_entry_that_is_not_clear_is_refused(write, entry, words):
    with pytest.raises(fitting.InputError, match=words):
        fitting.analyze([CLEAN, write(CLEAN.read_text())], PIPE, leave_out=entry)
