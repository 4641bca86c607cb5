import hashlib
import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import fitting
from fitting.rig.keys import KEYS
from tests.support import CLEAN, FLAGS, INPUTS, PIPE, ROOT, assert_expected

LAB = [ROOT / "data" / "simulated-lab.csv", "--rig", ROOT / "data" / "simulated-lab.toml"]
FILES = ["evaluated.parquet", "measurements.parquet", "report.html", "results.json"]


def test_the_stages_one_by_one_and_python_give_what_run_gives(pipefit):
    whole = pipefit("run", *LAB, "--out", "whole", "--json")
    assert whole.out == Path("whole/results.json").read_text()
    for arguments in (
        ("ingest", *LAB, "--out", "steps"),
        ("evaluate", "steps"),
        ("fit", "steps/evaluated.parquet"),
        ("report", "steps"),
    ):
        assert pipefit(*arguments).status == 0
    analysis = fitting.analyze(LAB[0], LAB[2])
    analysis.write("python")
    for name in FILES:
        assert Path("steps", name).read_bytes() == Path("whole", name).read_bytes() == Path("python", name).read_bytes()
    assert analysis.to_dict() == whole.json == fitting.load("whole").to_dict()
    pd.testing.assert_frame_equal(analysis.rows, pd.read_parquet("whole/evaluated.parquet"))


def test_stored_files_carry_units_rig_and_checksums(pipefit):
    pipefit("run", CLEAN, *FLAGS)
    for name in FILES[:2]:
        metadata = pq.read_schema(Path("pipefit-out", name)).metadata
        stored = json.loads(metadata[b"pipefit"])
        assert metadata[b"format_version"] == b"1"
        assert (stored["units"]["flow"], stored["rig_si"]["diameter"]) == ("m^3/s", 0.01)
        assert stored["sources"][0]["sha256"] == hashlib.sha256(CLEAN.read_bytes()).hexdigest()


def test_stale_and_foreign_files_are_refused(pipefit):
    fitting.analyze(CLEAN, PIPE).write("out")
    pipefit("evaluate", "out", "--diameter", "11 mm")
    assert "Run `pipefit fit` again" in pipefit("report", "out").err
    pipefit("ingest", *LAB, "--out", "out")
    assert "Run `pipefit evaluate` again" in pipefit("fit", "out").err
    pd.read_csv(CLEAN).to_parquet("plain.parquet")
    assert "not written by pipefit" in pipefit("fit", "plain.parquet").err
    Path("out/results.json").write_text('{"format_version": 99}')
    assert "Upgrade pipefit" in pipefit("export", "out").err


def test_columns_units_and_uncertainties_as_flags(pipefit):
    path = INPUTS / "read" / "replicates-no-header.dat"
    columns = [
        "--column",
        "flow=1",
        "--unit",
        "flow=L/min",
        "--unit",
        "pressure_drop=Pa",
        *(f"--column=pressure_drop={index}" for index in (2, 3, 4)),
    ]
    outcome = pipefit(
        "run",
        path,
        *FLAGS,
        *columns,
        "--systematic",
        "diameter=0.05 mm",
        "--entry_length",
        "1 m",
        "--models",
        "power,blasius",
        "--json",
    )
    assert list(outcome.json["groups"][0]["fits"]) == ["power", "blasius"]
    assert_expected(pd.read_parquet("pipefit-out/evaluated.parquet"))


def test_every_plain_key_is_a_flag(pipefit, capsys):
    with pytest.raises(SystemExit):
        pipefit("run", "--help")
    shown = capsys.readouterr().out
    assert all(f"--{name.replace('_', '-')}" in shown for name, key in KEYS.items() if key.kind != "table")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "missing.csv", *FLAGS], "missing.csv cannot be opened"),
        (["run", CLEAN, "--diamter", "1 mm"], "'--diameter'"),
        (["run", CLEAN, *FLAGS, "--column", "flow"], "ROLE=NAME"),
        (["run", CLEAN, *FLAGS, "--format", "docx"], "no format 'docx'"),
        (["run", CLEAN, "--rig", "missing.toml"], "missing.toml"),
        (["run", CLEAN, *FLAGS, "--out", CLEAN], "could not be written"),
        (["fit", "nowhere"], "`pipefit evaluate` writes it"),
        (["frobnicate"], "invalid choice"),
    ],
)
def test_mistakes_exit_with_two(pipefit, arguments, words):
    outcome = pipefit(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


@pytest.mark.parametrize("name", ["german-spreadsheet.csv", "workbook.xlsx", "two-gauges-chinese.csv"])
def test_inspect_writes_a_rig_that_works_once_it_is_filled_in(pipefit, name):
    path = INPUTS / "read" / name
    assert "diameter is needed" in pipefit("inspect", path).out
    rig = Path(f"{path.stem}.rig.toml")
    assert not any(tomllib.loads(rig.read_text("utf-8")).values())
    wanted = (*(f"# {key} =" for key in PIPE), "# columns.flow = {")
    filled = "\n".join(line[2:] if line.startswith(wanted) else line for line in rig.read_text("utf-8").splitlines())
    rig.write_text(filled, "utf-8")
    assert "exists and is kept" in pipefit("inspect", path).out
    assert_expected(fitting.analyze(path, rig).rows)


def test_laws_are_listed_with_range_convention_and_source(pipefit):
    shown = pipefit("laws").out
    assert all(
        words in shown for words in ("f = 0.0018 + 0.152 Re^−0.35 (Fanning's f)", "Re 4,000 to 400,000. Lees", "mckeon")
    )


def test_help_imports_nothing_heavy():
    script = "import sys; from fitting.cli.main import main; main([]); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("False\n")
