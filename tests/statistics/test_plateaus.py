import numpy as np
import pytest

from fitting.statistics.plateaus import error_of_mean
from tests.support import correlated


def test_the_error_of_a_mean_allows_for_autocorrelation():
    rng = np.random.default_rng(0)
    errors = [error_of_mean(correlated(rng, 2000, 0.9)) for _ in range(100)]
    assert np.mean(errors) == pytest.approx(np.sqrt(1.9 / 0.1 / 2000), rel=0.06)
