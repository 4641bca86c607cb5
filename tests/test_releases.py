"""What an earlier release stored still opens whole, and its programs still run. releases/ is never regenerated."""

import json
import re
import shlex
import shutil

import pandas as pd
import pytest

import fitting
from fitting.cli.parser import build
from fitting.correlations.models import MODELS
from fitting.physics.laws import LAWS
from tests.support import ROOT, values_of

STORED = sorted((ROOT / "tests" / "releases").glob("*/*/"))
RELEASES = sorted((ROOT / "tests" / "releases").glob("*/"))
PUBLIC = {"Analysis", "InputError", "Law", "Model", "RangeWarning", "SkippedFileWarning", "analyze", "evaluate"}
PUBLIC |= {"export", "fit", "friction_factor", "ingest", "load", "plot_costs", "plot_profile", "predict"}
PUBLIC |= {"register_law", "register_model", "size"}


def contains(new, old):
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: f"{folder.parent.name}-{folder.name}")
def test_stored_runs_open_and_can_be_taken_further(pipefit, folder):
    stored = json.loads((folder / "results.json").read_text())
    analysis = fitting.load(folder)
    assert contains(analysis.to_dict(), stored)
    rows, not_stored = pd.read_parquet(folder / "evaluated.parquet"), stored["inputs"].get("not_stored", [])
    pd.testing.assert_frame_equal(analysis.rows.drop(columns=not_stored), rows)

    shutil.copytree(folder, "copy")
    assert (
        pipefit("report", "copy").status
        == pipefit("export", "copy", "--group", stored["groups"][0]["name"]).status
        == 0
    )
    assert pipefit("evaluate", "copy", "--rig", "copy/rig.toml").status == 0
    again = pipefit("fit", "copy", "--json").json["groups"][0]["fits"]["power"]
    assert values_of(again) == pytest.approx(values_of(stored["groups"][0]["fits"]["power"]), rel=1e-3)


def test_no_public_name_is_lost():
    assert all(callable(getattr(fitting, name)) for name in PUBLIC)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, pipefit, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    return request.param


def test_its_python_examples_run_unchanged(release, request):
    request.addfinalizer(lambda: [LAWS.pop("my_law", None), MODELS.pop("my_model", None)])
    namespace = {}
    exec((release / "python-examples.txt").read_text("utf-8"), namespace)
    assert namespace["group"]["fits"]["my_model"]["status"] == "ok"


def test_its_flags_are_all_there(release):
    commands = build()[1]
    for command, flags in json.loads((release / "flags.json").read_text()).items():
        assert set(flags.split()) <= set(re.findall(r"--?[\w-]+", commands[command].format_help()))


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}/{key}") for key, item in value.items()))
    return {path}.union(*(key_paths(item, path) for item in value)) if isinstance(value, list) else {path}


def test_its_commands_give_every_json_key_that_they_gave(release, pipefit):
    for command, keys in json.loads((release / "json-keys.json").read_text()).items():
        paths = key_paths(pipefit(*shlex.split(command)).json)
        assert set(keys) <= {re.sub(r"/(fits|comparisons|parameters)/\w+", r"/\1/*", path) for path in paths}
