import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fitting.cli.main import main
from tests.slow import is_slow
from tests.support import Outcome

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if is_slow(item):
        item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """The imported libraries never become garbage, so the collector need not walk them again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("PIPEFIT_DATA")
    if not folder:
        pytest.skip("PIPEFIT_DATA is not set, so the public measurements are not at hand")
    return Path(folder)


@pytest.fixture
def pipefit(capsys, tmp_path, monkeypatch):
    """The command, run in this process inside a scratch folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIPEFIT_CACHE", str(tmp_path / "cache"))

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    def make(content, name="lab.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return make
