"""What Windows does differently, simulated."""

import io
import json
import shutil
import subprocess
import sys

import pytest

from fitting.cli.main import main
from fitting.vocabulary.phrases import shell_word
from tests.support import CLEAN, FLAGS


def redirected(monkeypatch, encoding, *arguments):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(list(map(str, arguments))) == 0
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_redirected_output_can_be_read(pipefit, monkeypatch, encoding):
    summary = redirected(monkeypatch, encoding, "run", CLEAN, *FLAGS)
    assert " -0.35 " in summary
    assert "\\" not in summary + redirected(monkeypatch, encoding, "laws")
    text = redirected(monkeypatch, encoding, "run", CLEAN, *FLAGS, "--title", "管 − é", "--json")
    assert json.loads(text.encode(encoding))["inputs"]["rig"]["title"] == "管 − é"


def test_single_quotes_that_the_shell_kept_are_taken_off(pipefit, monkeypatch):
    monkeypatch.setattr("fitting.cli.main.sys", type("Windows", (), vars(sys) | {"platform": "win32"}))
    line = "--diameter '10 mm' --length='1 m' --fluid 'water' --temperature 20degC --random flow='1 %' --json"
    rig = pipefit("run", CLEAN, *line.split()).json["inputs"]["rig"]
    assert (rig["diameter"], rig["length"], rig["fluid"], rig["random"]) == ("10 mm", "1 m", "water", {"flow": "1 %"})


@pytest.mark.parametrize("text", ["10 mm", 'dP 1" pipe', "$ flow!", "C:\\my lab\\"])
def test_advice_is_quoted_as_windows_reads_it(monkeypatch, text):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_word(text) == subprocess.list2cmdline([text])


@pytest.mark.parametrize(
    "named", [["Lab [2]/*.csv"], ["Lab*/run [1].c*"], ["Lab [2]/run [1].csv", "Lab [2]/~$run.csv"]]
)
def test_patterns_take_brackets_as_they_stand_and_pass_over_lock_files(pipefit, tmp_path, named):
    (tmp_path / "Lab [2]").mkdir()
    shutil.copy(CLEAN, tmp_path / "Lab [2]" / "run [1].csv")
    (tmp_path / "Lab [2]" / "~$run.csv").write_bytes(b"\x05owner")
    inputs = pipefit("run", *named, *FLAGS, "--json").json["inputs"]
    assert ([source["file"] for source in inputs["sources"]], inputs["skipped"]) == (["run [1].csv"], [])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('properties = "C:\\Users\\lab\\oil.csv"', "backslash"),
        ('properties = "data\\table.csv"', "backslash"),
        ('diameter\xa0= "10 mm"', "no-break"),
        ("diameter = “10 mm”", "curly"),
        ("diameter = 10 mm", "go in quotes"),
    ],
)
def test_a_bad_rig_gets_the_remedy_for_its_own_fault(pipefit, write, line, words):
    assert words in pipefit("run", CLEAN, "--rig", write(f'length = "1 m"\n{line}\n', "rig.toml")).err
