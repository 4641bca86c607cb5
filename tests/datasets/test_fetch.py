import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from fitting.datasets.catalogue import catalogue
from tests.support import RIGS

SIMULATED = b"1e4, 0.0309\n1e5, 0.0180\n1e6, 0.0116\n"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback that holds a stand-in for the Princeton file, at its pinned path."""
    dataset = replace(catalogue()["princeton"], sha256=hashlib.sha256(SIMULATED).hexdigest())
    monkeypatch.setitem(catalogue(), "princeton", dataset)
    served = tmp_path / "site" / dataset.repository / dataset.commit / dataset.path
    served.parent.mkdir(parents=True)
    served.write_bytes(SIMULATED)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.setenv("PIPEFIT_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("PIPEFIT_DATA", raising=False)
        yield served
        server.shutdown()


def test_a_download_is_checked_kept_and_runs(pipefit, mirror):
    assert "princeton (not fetched)" in pipefit("datasets").out
    assert pipefit("datasets", "run", "princeton").status == 2
    assert "--rig here/princeton.toml" in pipefit("datasets", "fetch", "princeton", "--out", "here").out
    assert Path("here/ff_princeton.csv").read_bytes() == SIMULATED
    mirror.unlink()
    assert "princeton (at hand)" in pipefit("datasets").out
    assert "3 rows" in pipefit("datasets", "run", "princeton").out


def test_a_changed_or_missing_file_is_refused(pipefit, mirror):
    mirror.write_bytes(b"1,2\n")
    assert "checksum" in pipefit("datasets", "fetch", "princeton").err
    assert not list(Path("cache").rglob("*.csv"))
    mirror.unlink()
    assert "could not be downloaded" in pipefit("datasets", "fetch", "princeton").err


def test_a_local_copy_spares_the_download(pipefit, mirror, write, tmp_path, monkeypatch):
    path = write(SIMULATED, "mckeon-2004/ff_princeton.csv")
    monkeypatch.setenv("PIPEFIT_DATA", str(tmp_path))
    mirror.unlink()
    assert str(path) in pipefit("datasets", "fetch", "princeton").out


def test_every_set_has_a_rig():
    assert set(catalogue()) <= {path.stem for path in RIGS.iterdir()}
