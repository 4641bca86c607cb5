import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import curve_fit

from fitting.statistics.minimising import minimise
from tests.support import ROOT

FREE = np.full(2, -np.inf), np.full(2, np.inf)
X = np.linspace(0.1, 2, 15)
Y = 2 * np.exp(-1.3 * X) + 0.02 * (-1) ** np.arange(15)


@pytest.mark.parametrize("first", [(2.0, -1.3), (1.0, 0.0), (-3.0, 2.0), (0.0, 0.0)])
def test_near_and_far_starts_reach_the_same_minimum(first):
    expected = curve_fit(lambda x, a, b: a * np.exp(b * x), X, Y, (2, -1), ftol=1e-15, xtol=1e-15)[0]
    best, gave_up = minimise(lambda at: at[0] * np.exp(at[1] * X) - Y, np.array(first), *FREE)
    assert not gave_up
    assert best == pytest.approx(expected, rel=1e-7)


def test_a_curved_valley_is_followed_to_its_end():
    best, _ = minimise(lambda at: np.array([10 * (at[1] - at[0] ** 2), 1 - at[0]]), np.array([-1.2, 1.0]), *FREE)
    assert best == pytest.approx([1, 1])


def test_a_bound_holds():
    best, _ = minimise(lambda at: at - [3.0, 4.0], np.ones(2), FREE[0], np.array([2.0, np.inf]))
    assert best == pytest.approx([2, 4])


def test_an_ordinary_run_does_without_the_solvers():
    code = "import sys, fitting; fitting.analyze(*sys.argv[1:]); print('scipy.optimize' in sys.modules)"
    files = [ROOT / "data" / f"simulated-lab.{kind}" for kind in ("csv", "toml")]
    assert subprocess.check_output([sys.executable, "-c", code, *files], text=True).strip() == "False"
