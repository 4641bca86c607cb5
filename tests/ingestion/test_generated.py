"""Each generated file is read right, or asks with the truth among its options. None is misread, and none crashes."""

from functools import reduce
from itertools import islice, product

import numpy as np
import pytest

import fitting
from tests.ingestion.generated import generate
from tests.support import merged, rows_of


def is_right(generated, rig):
    rows = rows_of(generated.path, rig).dropna(subset="reynolds")[["reynolds", "f_fanning"]]
    return rows.shape == generated.expected.shape and np.allclose(rows, generated.expected, rtol=5e-3, atol=0)


def outcome(generated):
    try:
        return "read" if is_right(generated, generated.rig) else "misread"
    except fitting.InputError as error:
        questions = error.questions
    for ranks in islice(sorted(product(*(range(min(len(item.options), 8)) for item in questions)), key=sum), 150):
        picked = (question.options[rank].settings for question, rank in zip(questions, ranks, strict=True))
        if questions and is_right(generated, reduce(merged, picked, generated.rig)):
            return "asked"
    return "stuck"


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_generated_files(first, tmp_path):
    outcomes = {seed: outcome(generate(seed, tmp_path)) for seed in range(first, first + 30)}
    assert {seed: found for seed, found in outcomes.items() if found not in ("read", "asked")} == {}
    assert list(outcomes.values()).count("read") >= 10
