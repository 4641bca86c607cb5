"""The package works away from the checkout. Its dependencies come from this environment, so no network is needed."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.app.driving import ask, running_app, view
from tests.support import CLEAN, FLAGS, ROOT

NOTEBOOK = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
"""What a command inherits when it is run from a cell."""


def call(*command, **options):
    return subprocess.run([str(part) for part in command], check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture
def source(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "fitting", source / "fitting", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    return source


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_elsewhere_it_runs_its_main_job(tmp_path, source, route):
    if route == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
        (target,) = (source / "dist").iterdir()
    else:
        for command in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "Test"],
        ):
            call("git", *command, cwd=source)
        target = f"git+{source.as_uri()}"
    site = tmp_path / "site"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        site,
        target,
    )
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)} | NOTEBOOK}
    assert call(sys.executable, "-c", "import fitting; print(fitting.__file__)", **options).startswith(str(site))
    results = json.loads(call(site / "bin" / "pipefit", "run", CLEAN, *FLAGS, "--json", **options))
    assert results["groups"][0]["fits"]["offset_power"]["parameters"]["c"]["value"] == pytest.approx(-0.35, abs=0.1)
    assert (site / "fitting" / "datasets" / "rigs" / "princeton.toml").exists()


def test_the_readmes_steps_without_make_give_a_working_page(tmp_path, source):
    *steps, start = re.search(r"without make\n\n```sh\n(.*?)\n```", (ROOT / "README.md").read_text("utf-8"), re.S)[
        1
    ].split("\n")
    libraries = sysconfig.get_path("purelib")
    offline = {"PYTHONPATH": libraries, "PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    for step in steps:
        command = [sys.executable if word == "python" else word for word in shlex.split(step)]
        call(*command, cwd=source, env=os.environ | offline | {"PIP_IGNORE_INSTALLED": "1"})
    shutil.rmtree(source / "fitting")
    assert start.endswith(" app")
    with running_app(tmp_path, command=[source / start.split()[0]], PYTHONPATH=libraries) as app:
        assert ask(app, "GET", "static/page.js")[0] == 200
        assert "<svg" in view(app, {"kind": "example", "name": "simulated-bucket"})["parts"]["result"]
