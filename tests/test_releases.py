"""What an earlier release stored still opens whole. The folders in releases/ are named for their format version."""

import json
import shutil

import pandas as pd
import pytest

import fitting
from tests.support import ROOT, values_of

STORED = sorted((ROOT / "tests" / "releases").glob("*/*"))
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
    pd.testing.assert_frame_equal(analysis.rows, pd.read_parquet(folder / "evaluated.parquet"))

    shutil.copytree(folder, "copy")
    assert pipefit("report", "copy").status == pipefit("export", "copy").status == 0
    assert pipefit("evaluate", "copy", "--rig", "copy/rig.toml").status == 0
    again = pipefit("fit", "copy", "--json").json["groups"][0]["fits"]["power"]
    assert values_of(again) == pytest.approx(values_of(stored["groups"][0]["fits"]["power"]), rel=1e-3)


def test_no_public_name_is_lost():
    assert all(callable(getattr(fitting, name)) for name in PUBLIC)
