import GTC
import numpy as np
import pytest
from scipy import stats

from fitting.statistics.least_squares import Errors, fit_linear
from fitting.statistics.levels import groupings, indicators, levels_of

READINGS = np.array([10.2, 9.7, 10.4, 9.9, 10.1])


@pytest.mark.parametrize("shared", [0.05, 0.12, 0.3])
def test_a_mean_with_a_calibration_error_has_the_degrees_of_freedom_of_the_gum(shared):
    expected = GTC.type_a.estimate(READINGS.tolist()) + GTC.ureal(0, shared)
    found = fit_linear(READINGS, np.ones((5, 1)), Errors(5, np.full((5, 1), shared), 1.0)).covariance
    assert found.dof(np.eye(1)) == pytest.approx([expected.df])
    assert np.hypot(*found.errors(np.eye(1))) == pytest.approx([expected.u])


@pytest.mark.parametrize("shared", [0, 0.05, 0.12, 0.3, 3])
def test_its_interval_holds_95_per_cent_of_the_sum_of_both_errors(shared):
    """By propagation of distributions (JCGM 101:2008). One t for both would hold only 94 % at 0.05."""
    found = fit_linear(READINGS, np.ones((5, 1)), Errors(5, np.full((5, 1), shared), 1.0)).covariance
    calibration = shared * stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    beyond = stats.t.sf((found.half_width(np.eye(1)) - calibration) / stats.sem(READINGS), 4).mean()
    assert 1 - 2 * beyond == pytest.approx(0.95, abs=0.004)


def test_walds_test_is_the_f_test_of_a_regression():
    x = np.arange(5.0)
    found = fit_linear(READINGS, np.column_stack((x**0, x)), Errors(5, np.zeros((5, 0)), 1.0))
    assert found.covariance.p_value(found.coefficients, slice(1, None)) == pytest.approx(
        stats.linregress(x, READINGS).pvalue
    )


def mean_of(y, *levels):
    errors = Errors(y.size, np.zeros((y.size, 0)), 1.0, levels=tuple(map(indicators, levels)))
    return fit_linear(y.ravel(), np.ones((y.size, 1)), errors)


def test_one_variable_gives_the_variances_of_a_one_way_analysis():
    y = np.array([0.9, -0.4, 0.3, -1.1])[:, None] + 0.3 * np.sin(2.4 * np.arange(24) ** 2).reshape(4, 6)
    within, among = y.var(axis=1, ddof=1).mean(), 6 * y.mean(axis=1).var(ddof=1)
    found = mean_of(y, np.repeat(np.arange(4), 6))
    assert found.noise.sigma**2 == pytest.approx(within)
    assert found.noise.levels.sizes[0] ** 2 == pytest.approx((among - within) / 6)
    assert found.covariance.dof(np.eye(1)) == pytest.approx([3])


def test_two_crossed_variables_give_those_of_a_two_way_analysis():
    y = np.add.outer([0.9, -0.4, 0.3, -1.1], [0.5, -0.6, 0.1, 0.4, -0.3])
    y += 0.2 * np.sin(2.4 * np.arange(20) ** 2).reshape(4, 5)
    rest = np.sum((y - y.mean(axis=0) - y.mean(axis=1)[:, None] + y.mean()) ** 2) / 12
    of_rows, of_columns = 5 * y.mean(axis=1).var(ddof=1), 4 * y.mean(axis=0).var(ddof=1)
    found = mean_of(y, np.repeat(np.arange(4), 5), np.tile(np.arange(5), 4))
    assert np.square(found.noise.levels.sizes) == pytest.approx([(of_rows - rest) / 5, (of_columns - rest) / 4], 1e-4)
    satterthwaite = (of_rows + of_columns - rest) ** 2 / (of_rows**2 / 3 + of_columns**2 / 4 + rest**2 / 12)
    assert found.covariance.dof(np.eye(1)) == pytest.approx([satterthwaite], 1e-4)


def test_levels_that_agree_have_no_error_of_their_own():
    y = np.tile([0.3, -0.3, 0.1, -0.1], (3, 1)) + np.array([0.01, 0, -0.01])[:, None]
    assert mean_of(y, np.repeat(np.arange(3), 4)).noise.levels.sizes == (0,)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 0, 10, 10, 20, 20, 1000, 1000], [0, 0, 1, 1, 2, 2, 3, 3]),
        ([293.1, 293.2, 293.0, 313.2, 313.1, 333.0, 333.3, 333.1], [0, 0, 0, 1, 1, 2, 2, 2]),
        ([-0.1, 0.0, 0.1, 19.9, 20.0, 20.1, 39.9, 40.1], [0, 0, 0, 1, 1, 1, 2, 2]),
        (np.linspace(290, 330, 80), None),
        (np.linspace(290, 330, 8), None),
        ([5] * 8, None),
    ],
    ids=["set", "measured", "about zero", "a sweep", "one row each", "constant"],
)
def test_what_counts_as_levels(values, expected):
    found = levels_of({"z": np.array(values, float)}, len(values))
    assert (found["z"].tolist() if found else None) == expected


def test_variables_that_change_together_count_once():
    rising, crossed = np.repeat([0, 1, 2], 8), np.tile([0, 1], 12)
    assert list(groupings({"C": rising, "n": 2 - rising}, 24)) == ["C"]
    assert list(groupings({"C": rising, "T": crossed}, 24)) == ["C", "T", "C and T"]
