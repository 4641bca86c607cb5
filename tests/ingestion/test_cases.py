"""Simulated files in the forms that real ones take. cases/expected.csv has the right Re and f."""

import tomllib
from functools import reduce

import numpy as np
import pandas as pd
import pytest

import fitting
from tests.support import CASES, merged, notes_of, questions_of, rows_of

EXPECTED = pd.read_csv(CASES / "expected.csv").set_index("case")


def files(folder):
    return sorted(path for path in (CASES / folder).iterdir() if path.suffix != ".toml")


def rig_of(path):
    return tomllib.loads(path.with_suffix(".toml").read_text("utf-8"))


def assert_right(path, rig):
    rows = rows_of(path, rig).dropna(subset="reynolds")
    np.testing.assert_allclose(rows[["reynolds", "f_fanning"]], EXPECTED.loc[path.stem], rtol=5e-3)


@pytest.mark.parametrize("path", files("read"), ids=lambda path: path.stem)
def test_read_with_no_question(path):
    assert_right(path, rig_of(path))


@pytest.mark.parametrize("path", files("ask"), ids=lambda path: path.stem)
def test_asked_once_with_the_right_answers_first(path):
    questions = questions_of(path, rig_of(path)).values()
    assert_right(path, reduce(merged, (question.options[0].settings for question in questions), rig_of(path)))


@pytest.mark.parametrize(("name", "words"), [("nul-padding", "NUL"), ("sensor-dropout", "30 row")])
def test_damage_is_said(name, words):
    path = CASES / "read" / f"{name}.csv"
    analysis = fitting.analyze(path, rig_of(path))
    assert words in notes_of(analysis)
    assert analysis.groups["all"].flags == ({"cut_short": 1} if name == "nul-padding" else {})
