import numpy as np
import pandas as pd
import pytest

import fitting
from fitting import InputError, RangeWarning, friction_factor
from tests.support import exact_colebrook


def test_outside_its_range_a_law_warns_and_is_still_solved():
    with pytest.warns(RangeWarning, match="above 4,000"):
        assert friction_factor(5.0, convention="darcy") == pytest.approx(exact_colebrook(5, 0), rel=1e-12)
    with pytest.warns(RangeWarning, match="for 1 value"):
        friction_factor([1e4, 2e5], law="blasius", convention="fanning")
    with pytest.warns(RangeWarning, match="ignored"):
        friction_factor(1e4, 1e-3, law="blasius", convention="fanning")
    with pytest.warns(RangeWarning, match="fully rough"):
        friction_factor(1e4, 1e-3, law="von_karman", convention="fanning")


@pytest.mark.filterwarnings("error")
def test_containers_keep_their_kind_and_impossible_input_is_nan():
    assert type(friction_factor(1e4, law="blasius", convention="fanning")) is float
    series = friction_factor(pd.Series([1e4, -1], index=["x", "y"]), law="blasius", convention="darcy")
    pd.testing.assert_series_equal(series, pd.Series([0.0316, np.nan], index=["x", "y"], name="f_darcy"))
    assert np.isnan(
        friction_factor([0, -5, np.nan, np.inf, 1e5, 1e5], [0, 0, 0, 0, -1e-3, 2], convention="darcy")
    ).all()
    assert friction_factor([], convention="darcy").shape == (0,)


def test_long_arrays_go_through_the_blocks_in_order():
    reynolds = np.geomspace(4e3, 1e5, 200_001)
    np.testing.assert_allclose(friction_factor(reynolds, law="blasius", convention="fanning"), 0.079 * reynolds**-0.25)


def test_the_convention_has_no_default_and_names_are_checked():
    with pytest.raises(TypeError):
        friction_factor(1e5)
    with pytest.raises(InputError, match="'fanning' or 'darcy'"):
        friction_factor(1e5, convention="moody")
    with pytest.raises(InputError, match="'blasius'"):
        friction_factor(1e5, law="blazius", convention="darcy")


def test_a_correlation_of_fluids_is_called_itself_even_in_laminar_flow():
    with pytest.warns(RangeWarning):
        darcy = fitting.friction_factor(1500, 1e-4, law="Haaland", convention="darcy")
    assert darcy == pytest.approx((-1.8 * np.log10((1e-4 / 3.7) ** 1.11 + 6.9 / 1500)) ** -2)
