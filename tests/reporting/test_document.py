"""One document serves the terminal and the report."""

import html
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import CASES, CLEAN, FLAGS, ROOT

RUNS = [
    ROOT / "data" / "simulated-lab",
    ROOT / "data" / "simulated-bench",
    ROOT / "data" / "simulated-concentrations",
    CASES / "say" / "two-days",
    CASES / "say" / "two-flow-curves",
]


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_each_sentence_of_the_terminal_that_names_no_flag_is_in_the_report(pipefit, run):
    shown = pipefit("run", f"{run}.csv", "--rig", f"{run}.toml").out.partition("What is in use")[0]
    report = html.unescape(Path("pipefit-out/report.html").read_text("utf-8")).replace("\u00a0", " ")
    report = re.sub(r"</?strong>", "", report)
    prose = [line.strip() for line in shown.splitlines() if line.startswith("  ") and line.endswith(".")]
    sentences = [sentence for line in prose for sentence in line.split(". ") if "--" not in sentence]
    assert len(sentences) > 4
    assert [sentence for sentence in sentences if sentence not in report] == []


def test_the_terminal_alone_draws_nothing(pipefit):
    pipefit("run", CLEAN, *FLAGS, "--out", "stored")
    script = "import sys, fitting; print(fitting.load('stored')); sys.exit('matplotlib.axes' in sys.modules)"
    shown = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, encoding="utf-8").stdout
    assert "The correlation" in shown
    assert "Worked example" not in shown
