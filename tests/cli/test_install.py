"""The package works away from the checkout. Its dependencies come from this environment, so no network is needed."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.app.driving import ask, running_app, view
from tests.support import CLEAN, FLAGS, ROOT


def call(*command, **options):
    return subprocess.run([str(part) for part in command], check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_elsewhere_it_runs_its_main_job(tmp_path, route):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "fitting", source / "fitting", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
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
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert call(sys.executable, "-c", "import fitting; print(fitting.__file__)", **options).startswith(str(site))
    results = json.loads(call(site / "bin" / "pipefit", "run", CLEAN, *FLAGS, "--json", **options))
    assert results["groups"][0]["fits"]["offset_power"]["parameters"]["c"]["value"] == pytest.approx(-0.35, abs=0.1)
    assert (site / "fitting" / "datasets" / "rigs" / "princeton.toml").exists()
    if route == "wheel":
        with running_app(tmp_path, command=[site / "bin" / "pipefit"], PYTHONPATH=str(site)) as app:
            assert ask(app, "GET", "static/page.js")[0] == 200
            assert "simulated-bucket.csv" in view(app, {"kind": "example", "name": "simulated-bucket"})["parts"]["data"]
