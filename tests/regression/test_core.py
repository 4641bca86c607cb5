"""The core on curves that have nothing to do with pipes."""

import numpy as np
import pytest
from scipy import optimize, stats

from fitting.regression.fit import fit
from fitting.regression.lack_of_fit import lack_of_fit
from fitting.regression.model import FitFailure, Model
from fitting.regression.problem import Problem
from fitting.regression.table import SharedErrors, Table

X = np.linspace(1, 10, 14)
WIGGLE = np.sin(2.4 * np.arange(14) ** 2)
"""In place of noise."""


def model_of(function, names, inputs=("x",), **start):
    return Model(
        lambda own, values: function(*(own[name] for name in inputs), **values), inputs, names, lambda _: start
    )


def fitted(function, names, y, x=X, resamples=0, **more):
    return fit(Problem(model_of(function, names), Table({"x": x}, y, np.ones(len(x))), **more), resamples)


def saturation(x, top, half):
    return top * x / (half + x)


def test_a_straight_line_is_the_textbooks():
    y = 2 + 0.5 * X + 0.1 * WIGGLE
    line, found = stats.linregress(X, y), fitted(lambda x, a, b: a + b * x, ("a", "b"), y)
    reach = stats.t.ppf(0.975, 12) * line.stderr
    assert found.parameters["b"].ci95 == pytest.approx((line.slope - reach, line.slope + reach))
    assert (found.parameters["b"].method, found.unidentified) == ("t", None)


def test_where_the_linear_interval_misleads_it_is_lmfits_own_profile():
    found = fitted(saturation, ("top", "half"), saturation(X, 5, 12) + 0.12 * WIGGLE)
    by_lmfit = found.to_lmfit().conf_interval(sigmas=[0.95])
    for name, parameter in found.parameters.items():
        assert parameter.method == "profile"
        assert parameter.ci95 == pytest.approx([value for _, value in by_lmfit[name][::2]], rel=2e-3)
        assert parameter.ci95[1] - parameter.value > 1.3 * (parameter.value - parameter.ci95[0])


def test_the_cheap_profile_is_that_of_refits():
    """With the exponent hidden in a product, the structure is not recognised, and every end is found by refits."""
    y = 1 + 4 * X**-0.8 + 0.12 * WIGGLE
    cheap = fitted(lambda x, a, b, c: a + b * x**c, ("a", "b", "c"), y)
    slow = fitted(lambda x, a, b, c: a + b * x ** (2 * c), ("a", "b", "c"), y)
    assert cheap.solution.exponent_profile
    assert not slow.solution.exponent_profile
    assert slow.parameters["a"].method == "profile"
    assert cheap.parameters["a"].ci95 == pytest.approx(slow.parameters["a"].ci95, rel=2e-3)


def test_a_coefficient_with_no_upper_limit_is_not_identifiable():
    """Rows far below saturation fix only top / half."""
    found = fitted(saturation, ("top", "half"), saturation(X, 50, 100) + 0.15 * WIGGLE)
    assert found.unidentified.cause == "loose"
    assert found.parameters["top"].ci95[1] is None
    assert found.parameters["top"].ci95[0] > 0


def test_an_exponent_that_a_short_range_leaves_free_is_not_identifiable():
    x = np.linspace(10, 12, 14)
    found = fitted(lambda x, a, b, c: a + b * x**c, ("a", "b", "c"), 1 + 4 * x**-0.8 + 0.01 * WIGGLE, x)
    assert (found.unidentified.cause, found.unidentified.coefficients[0]) == ("loose", "c")


def test_coefficients_that_only_come_together_are_named():
    found = fitted(lambda x, a, b, c: a * b * x + c, ("a", "b", "c"), 3 * X + 1 + 0.1 * WIGGLE)
    assert (found.unidentified.cause, found.unidentified.coefficients) == ("redundant", ("a", "b"))
    assert found.parameters["a"].ci95 == (None, None)


def test_a_model_with_no_value_fails():
    with pytest.raises(FitFailure, match="no value"):
        fitted(lambda x, a: np.log(-(a**2) * x), ("a",), X)


def test_fixed_and_bounded_coefficients_are_lmfits_parameters():
    y = saturation(X, 5, 3) + 0.02 * WIGGLE
    found = fitted(saturation, ("top", "half"), y, bounds={"half": (4, 9)})
    expected = optimize.curve_fit(lambda x, top: saturation(x, top, 4), X, y)[0][0]
    assert (found.parameters["half"].value, found.parameters["half"].at_bound) == (4, True)
    assert found.parameters["top"].value == pytest.approx(expected)
    assert (found.to_lmfit().params["half"].min, found.to_lmfit().params["half"].max) == (4, 9)
    held = fitted(saturation, ("top", "half"), y, fixed={"half": 4}).to_lmfit().params
    assert (held["half"].vary, held["top"].value) == (False, pytest.approx(expected))


def test_a_shared_error_gives_the_covariance_of_generalised_least_squares():
    y, shift = 2 + 0.5 * X + 0.1 * WIGGLE, 0.003 * X[:, None] ** 1.5
    table = Table({"x": X}, y, np.full(14, 100.0), stated=True, errors_of_some_rows=SharedErrors(shift, 0 * shift))
    found = fit(Problem(model_of(lambda x, a, b: a + b * x, ("a", "b")), table))
    design, absolute = np.column_stack((X**0, X)), shift * y[:, None]
    precision = np.linalg.inv(0.01 * np.eye(14) + absolute @ absolute.T)
    covariance = np.linalg.inv(design.T @ precision @ design)
    for result in (found.parameters, found.to_lmfit().params):
        assert [own.value for own in result.values()] == pytest.approx(covariance @ design.T @ precision @ y)
        assert [own.stderr for own in result.values()] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-5)


def test_lack_of_fit_is_the_f_test_of_a_polynomial():
    y = np.exp(1 - 0.3 * np.log(X) + 0.02 * np.log(X) ** 2 + 0.01 * WIGGLE)
    table = Table({"x": X}, y, np.ones(14), logarithmic=True)
    found = fit(Problem(model_of(lambda x, b, c: b * x**c, ("b", "c")), table))
    line, cubic = (np.polyfit(np.log(X), np.log(y), degree, full=True)[1][0] for degree in (1, 3))
    assert lack_of_fit(found.solution).p_value == pytest.approx(stats.f.sf((line - cubic) / 2 / (cubic / 10), 2, 10))


def levels_table(offsets):
    x, z = np.tile(X, len(offsets)), np.repeat(2.0 ** np.arange(len(offsets)), 14)
    noise = 0.01 * np.sin(2.4 * np.arange(len(x)) ** 2)
    y = 3 * x**-0.25 * z**0.4 * np.exp(np.repeat(offsets, 14) + noise)
    return Table({"x": x, "z": z}, y, np.ones(len(x)), logarithmic=True, set_variables=("z",))


POWERS = model_of(lambda x, z, a, b, c: a * x**b * z**c, ("a", "b", "c"), ("x", "z"))


def test_levels_that_are_off_as_a_whole_count_as_one_point_each():
    table = levels_table([0.03, -0.02, 0.01, -0.03, 0.02])
    means = np.log(table.response).reshape(5, 14).mean(axis=1)
    line, found = stats.linregress(np.log(2) * np.arange(5), means), fit(Problem(POWERS, table), 300)
    reach = stats.t.ppf(0.975, 3) * line.stderr
    assert found.parameters["c"].ci95 == pytest.approx((line.slope - reach, line.slope + reach), rel=1e-4)
    assert found.parameters["c"].bootstrap_ci95 == pytest.approx(found.parameters["c"].ci95, abs=0.35 * reach)
    assert found.parameters["b"].stderr < 0.002, "the slope in x comes from inside the levels"


def test_two_levels_cannot_show_their_own_error():
    found = fit(Problem(POWERS, levels_table([0.03, -0.02])))
    assert (found.unidentified.cause, found.unidentified.coefficients) == ("too_few_levels", ("a", "c"))
    assert None not in found.parameters["b"].ci95
