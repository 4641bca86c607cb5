import numpy as np
import pytest
from scipy import stats

from benchmarks.simulation import RIG, lees, simulated_run
from tests.support import group_of

REYNOLDS = np.geomspace(1e4, 1e5, 30)


@pytest.mark.parametrize(("half_widths", "expected"), [(0.8, "undecided"), (1.15, "undecided"), (1.35, "differs")])
def test_a_law_differs_once_it_is_a_quarter_more_than_the_band_beyond_the_tolerance(half_widths, expected):
    """With exact rows and a stated gain error, the band is that error's alone."""
    half_width = stats.norm.ppf(0.975) * 0.02
    factor = 1.03 * np.exp(half_widths * half_width)
    frame = simulated_run(REYNOLDS, lambda re: lees(re) / factor)
    errors = {"random": {"pressure_drop": "0.01 %"}, "systematic": {"pressure_drop": "2 %"}}
    assert group_of(frame, RIG, **errors)["comparisons"]["lees"]["agreement"] == expected
