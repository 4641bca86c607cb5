import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fitting
from tests.support import CLEAN, FLAGS, PIPE, ROOT

OTHER_RUN = ["run", str(ROOT / "data" / "simulated-lab.csv"), *FLAGS, "--out", "out"]


def snapshot():
    return {path.name: path.read_bytes() for path in Path("out").iterdir() if path.is_file()}


@pytest.fixture
def earlier(pipefit):
    fitting.analyze(CLEAN, PIPE).write("out")
    Path("out/notes.txt").write_text("mine")
    return snapshot()


def test_a_killed_run_leaves_the_earlier_output_and_the_next_run_tidies_up(pipefit, earlier):
    script = (
        "import os, sys; from fitting import pipeline; from fitting.cli.main import main;"
        "pipeline.write_results = lambda *_: os.kill(os.getpid(), 9); main(sys.argv[1:])"
    )
    assert subprocess.run([sys.executable, "-c", script, *OTHER_RUN], check=False).returncode == -signal.SIGKILL
    assert snapshot() == earlier
    assert pipefit(*OTHER_RUN).status == 0
    assert sorted(os.listdir("out")) == sorted(earlier)  # noqa: PTH208


@pytest.mark.parametrize("room", [2_000, 40_000])
def test_a_full_disk_leaves_the_earlier_output(earlier, room):
    done = subprocess.run(
        [sys.executable, "-B", "-m", "fitting", *OTHER_RUN],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "Earlier output is untouched" in done.stderr
    assert snapshot() == earlier
    assert len(list(Path("out").iterdir())) == len(earlier)


def test_a_failure_between_two_renames_is_rolled_back(pipefit, earlier, monkeypatch):
    replace = Path.replace

    def failing(self, target):
        if self.name == "report.html" and self.parent.name.startswith(".pipefit"):
            raise PermissionError(13, "in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    assert pipefit(*OTHER_RUN).status == 2
    assert snapshot() == earlier


def test_an_input_is_never_overwritten(pipefit, earlier):
    assert "would be overwritten" in pipefit("run", "out/measurements.parquet", *FLAGS, "--out", "out").err
    Path("rows.csv").write_bytes(CLEAN.read_bytes())
    assert "would be overwritten" in pipefit("run", "rows.csv", *FLAGS, "--out", ".", "--format", "csv").err
    assert (snapshot(), Path("rows.csv").read_bytes()) == (earlier, CLEAN.read_bytes())
