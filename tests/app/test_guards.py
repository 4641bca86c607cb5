"""The guards, against the server that the tests start."""

import json
import signal
import subprocess
import sys
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest

from tests.app.driving import added, ask, running_app, view
from tests.support import CLEAN, PIPE, ROOT


def test_it_listens_on_loopback_only(app):
    port = urlsplit(app.address).port
    assert app.address.startswith(f"http://127.0.0.1:{port}/")
    if (table := ROOT.joinpath("/proc/net/tcp")).exists():
        listening = [own[1] for own in map(str.split, table.read_text().splitlines()) if own[3] == "0A"]
        assert [own for own in listening if own.endswith(f":{port:04X}")] == [f"0100007F:{port:04X}"]


@pytest.mark.parametrize(
    ("method", "route"),
    [
        ("GET", ""),
        ("GET", "static/page.js"),
        ("PUT", "upload"),
        *(("POST", own) for own in ("view", "download", "predict")),
    ],
)
def test_every_route_needs_the_token_and_our_own_host_and_origin(app, method, route):
    port = urlsplit(app.address).port
    for wrong in (
        {"path": f"/{route}"},
        {"path": f"/{'x' * 32}/{route}"},
        {"Host": f"pipes.example:{port}"},
        {"Origin": "http://pipes.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ):
        assert ask(app, method, route, "{}", **wrong)[0] == 403
    assert ask(app, "GET", "")[0] == 200


def test_a_tunnel_may_bring_the_page_to_another_port(app):
    assert ask(app, "POST", "view", "{}", Host="localhost:9999", Origin="http://localhost:9999")[0] == 200
    assert ask(app, "POST", "view", "{}", Host="localhost:9999", Origin="http://localhost:9998")[0] == 403
    assert ask(app, "GET", "", Host="localhost.pipes.example:9999")[0] == 403


def test_a_large_upload_is_refused_before_it_is_sent(app):
    status, text = ask(app, "PUT", "upload?name=log.csv", Content_Length="200000001")
    assert (status, "pipefit run" in text) == (413, True)


def test_a_name_is_only_a_label(app, tmp_path):
    for name in (str(tmp_path / "escaped.csv"), f"../../../../../..{tmp_path}/escaped.csv"):
        answer = view(app, added(app, name, CLEAN.read_bytes()), {"kind": "merge", "settings": PIPE})
        assert "pipefit run escaped.csv" in answer["parts"]["result"]
    assert list(tmp_path.iterdir()) == []
    assert "does not have that file" in view(app, {"kind": "add", "file": str(CLEAN)})["refusal"]
    assert ask(app, "GET", "static/../server.py")[0] == 404


@pytest.mark.parametrize(
    "line", ['properties = "{}"', 'pipes.A.properties = "{}"', 'fluids.oil.properties = "{}"', 'drag_reduction = "{}"']
)
def test_a_rig_cannot_have_a_file_read(app, write, line):
    secret = write("T [degC],density [kg/m3],viscosity [mPa s]\n10,987.65,1\n30,987.65,1\n", "secret.json")
    rig = added(app, "rig.toml", line.format(secret).encode())
    answer = view(app, added(app, "a.csv", CLEAN.read_bytes()), rig, {"kind": "merge", "settings": PIPE})
    assert answer["parts"]["result"] == ""
    assert "987.65" not in json.dumps(answer)
    assert any(words in str(answer["parts"]) for words in ("Choose it here", "reads no stored results"))


def test_a_rig_cannot_name_a_scheduler(app):
    assert "unknown key" in view(app, added(app, "rig.toml", f'scheduler = "{app.address}"'.encode()))["refusal"]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_it_starts_with_a_file_and_removes_the_uploads_on_exit(tmp_path, how):
    lab = ROOT / "data" / "simulated-lab"
    with running_app(tmp_path, f"{lab}.csv", "--rig", f"{lab}.toml") as app:
        assert "simulated-lab.csv" in view(app)["parts"]["data"]
        added(app, "a.csv", CLEAN.read_bytes())
        assert list(tmp_path.glob("*/upload-*"))
        app.process.send_signal(how)
        assert app.process.wait(30) == 0
    assert list(tmp_path.iterdir()) == []


def test_scripts_keep_their_type_whatever_the_system_says_and_nohup_holds(tmp_path):
    start = (
        "import mimetypes, signal; mimetypes.add_type('text/plain', '.js');"
        "signal.signal(signal.SIGHUP, signal.SIG_IGN); from fitting.cli.main import program; program()"
    )
    with running_app(tmp_path, command=(sys.executable, "-c", start)) as app:
        with urlopen(f"{app.address}static/page.js", timeout=60) as response:
            assert response.headers.get_content_type() == "text/javascript"
        app.process.send_signal(signal.SIGHUP)
        with pytest.raises(subprocess.TimeoutExpired):
            app.process.wait(1)
        assert ask(app, "GET", "")[0] == 200
