"""A user who knows the file reaches the right rows by picking options alone. No run is wrong in silence."""

import numpy as np
import pytest

import fitting
from tests.ingestion.messy import generate, true_option
from tests.support import merged, rows_of

MOST_ANSWERS = 8


def outcome(messy):
    rig = messy.rig
    for _ in range(MOST_ANSWERS + 1):
        try:
            rows = rows_of(messy.path, rig)
        except fitting.InputError as error:
            option = error.questions and true_option(messy, rig, error.questions[0])
            if not option:
                return f"stuck at {error}"
            rig = merged(rig, option.settings)
        else:
            rows = rows[rows["flags"].isin(["", "outlier"])][["reynolds", "f_fanning"]]
            is_right = rows.shape == messy.expected.shape and np.allclose(rows, messy.expected, rtol=5e-3, atol=0)
            return "right" if is_right else f"wrong with {rig}"
    return "too many questions"


@pytest.mark.parametrize("first", [0, 20])
def test_messy_layouts(first, tmp_path):
    outcomes = {seed: outcome(generate(seed, tmp_path)) for seed in range(first, first + 20)}
    assert {seed: found for seed, found in outcomes.items() if found != "right"} == {}
