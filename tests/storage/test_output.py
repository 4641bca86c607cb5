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


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_is_open_in_excel_is_named_and_nothing_changes(pipefit, earlier, monkeypatch, has_links):
    """Windows lets nobody rename or replace it."""
    Path("out/report.xlsx").write_text("open")
    replace, before = Path.replace, snapshot()

    def locked(self, target):
        if Path("out/report.xlsx").absolute() in (self.absolute(), Path(target).absolute()):
            raise PermissionError(13, "The process cannot access the file")
        return replace(self, target)

    def no_link(self, target):
        raise OSError(1, "Operation not permitted")

    monkeypatch.setattr(Path, "replace", locked)
    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", no_link)
    outcome = pipefit(*OTHER_RUN, "--format", "xlsx")
    assert (outcome.status, "report.xlsx" in outcome.err, "close it" in outcome.err) == (2, True, True)
    assert snapshot() == before


def test_a_roll_back_that_fails_says_so_and_keeps_the_earlier_files(pipefit, earlier, monkeypatch):
    replace = Path.replace

    def failing(self, target):
        if self.name == "report.html" or self.parent.name == "earlier":
            raise PermissionError(13, "in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    message = pipefit(*OTHER_RUN).err
    assert ("two runs" in message, "untouched" in message) == (True, False)
    assert next(Path("out").glob("earlier-*/evaluated.parquet")).read_bytes() == earlier["evaluated.parquet"]


def test_no_private_folder_is_made_on_the_way(pipefit, monkeypatch):
    """On Windows a folder made with mode 0o700 does not inherit, and passes that on to its files."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), mkdir(path, mode)))
    assert pipefit(*OTHER_RUN).status == 0
    assert set(modes) == {0o777}


@pytest.mark.parametrize(("lost", "words"), [("worker", "no worker"), ("scheduler", "no longer answers")])
def test_a_cluster_that_goes_away_leaves_the_earlier_output(pipefit, earlier, monkeypatch, lost, words):
    import dask
    from distributed import Client, LocalCluster

    submit, impatient = Client.submit, dask.config.set({"distributed.comm.timeouts.connect": "1s"})
    with (
        impatient,
        LocalCluster(
            n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as own,
    ):

        def after_the_loss(client, *arguments, **options):
            own.sync(own.workers[0].close)
            future = submit(client, *arguments, **options)
            if lost == "scheduler":
                own.sync(own.scheduler.close)
            return future

        monkeypatch.setattr(Client, "submit", after_the_loss)
        monkeypatch.setattr("fitting.storage.cluster.GRACE", 1.0)
        outcome = pipefit(*OTHER_RUN, "--scheduler", own.scheduler_address)
    assert (outcome.status, words in outcome.err) == (2, True)
    assert snapshot() == earlier


@pytest.mark.skipif(sys.platform != "linux", reason="it needs SIGTERM")
def test_workers_end_with_a_parent_that_is_terminated():
    script = (
        "import time; from fitting.storage import parallel; parallel.cores = lambda: 2\n"
        "for _ in parallel.process_map(time.sleep, [0.01] * 10 + [600] * 20): print(flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        parent.stdout.readline()
        parent.terminate()
        parent.communicate(timeout=60)  # the workers hold the pipe open for as long as they live
    assert parent.returncode == -15
