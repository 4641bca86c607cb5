import numpy as np
import pytest

import fitting
from benchmarks.simulation import RIG, blasius, simulated_run

REYNOLDS = np.geomspace(5e3, 5e4, 8)
F_FANNING = blasius(REYNOLDS)
RUN = simulated_run(REYNOLDS, blasius)


def checked(**columns):
    group = fitting.analyze(RUN.assign(**columns), RIG).groups["all"]
    return " ".join(item.message for item in group.findings if item.code == "own_values_differ"), group.own_values


@pytest.mark.parametrize(
    ("header", "values", "words"),
    [
        ("Re", REYNOLDS / 2, "on the radius"),
        ("Re", REYNOLDS * 1.0016 / 0.89, "another viscosity: 0.890 mPa s"),
        ("Reynolds number", REYNOLDS * 1000, "a unit"),
        ("Darcy friction factor", F_FANNING, "Fanning's factor called Darcy's"),
        ("Cf", 4 * F_FANNING, "Darcy's factor called Fanning's"),
        ("f", 4 * F_FANNING * np.where(np.arange(8) == 2, 1.5, 1), "1 row: line 3"),
        ("Re", REYNOLDS**1.1, "no one factor"),
    ],
)
def test_a_slip_is_named(header, values, words):
    message, agreeing = checked(**{header: values})
    assert words in message
    assert not agreeing


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Re", REYNOLDS.round(-2)),
        ("Re x 10^-4", (REYNOLDS / 1e4).round(1)),
        ("f", (4 * F_FANNING).round(2)),
        ("λ", (4 * F_FANNING).round(3)),
        ("Cf/2", (F_FANNING / 2).round(4)),
    ],
)
def test_right_but_rounded_values_agree(header, values):
    message, agreeing = checked(**{header: values})
    assert (message, header in agreeing) == ("", True)


def test_a_laws_column_is_not_taken_for_the_authors_own():
    assert checked(**{"f Blasius": 9 * F_FANNING, "f (Moody)": 4.5 * F_FANNING}) == ("", "")
