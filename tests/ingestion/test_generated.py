"""Each generated file is read right, or asks with the truth among its options. None is misread, and none crashes."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

import fitting
from tests.ingestion.generated import generate
from tests.support import merged, rows_of


def is_right(generated, rig):
    rows = rows_of(generated.path, rig).dropna(subset="reynolds")[["reynolds", "f_fanning"]]
    return rows.shape == generated.expected.shape and np.allclose(rows, generated.expected, rtol=5e-3, atol=0)


def outcome(generated, rig, rounds=3):
    """Tries the likeliest answers first, and goes on with any that lead to further questions."""
    try:
        return "read" if is_right(generated, rig) else "misread"
    except fitting.InputError as error:
        questions = error.questions
    combinations = sorted(product(*(range(min(len(item.options), 8)) for item in questions)), key=sum)
    for ranks in combinations[: 150 if all(item.key.endswith("unit") for item in questions) else 6]:
        picked = (question.options[rank].settings for question, rank in zip(questions, ranks, strict=True))
        if questions and rounds and outcome(generated, reduce(merged, picked, rig), rounds - 1) in ("read", "asked"):
            return "asked"
    return "stuck"


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_generated_files(first, tmp_path):
    files = ((seed, generate(seed, tmp_path)) for seed in range(first, first + 30))
    outcomes = {seed: outcome(own, own.rig) for seed, own in files}
    assert {seed: found for seed, found in outcomes.items() if found not in ("read", "asked")} == {}
    assert list(outcomes.values()).count("read") >= 10
