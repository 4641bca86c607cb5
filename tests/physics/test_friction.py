import mpmath
import numpy as np
import pandas as pd
import pytest

import fitting
from fitting import InputError, RangeWarning, friction_factor


@pytest.mark.parametrize(
    ("law", "reynolds", "roughness", "expected"),
    [
        ("prandtl", 1e4, 0, 0.0077271),
        ("prandtl", 1e5, 0, 0.0045004),
        ("prandtl", 3.2e6, 0, 0.0024068),
        ("colebrook", 1e5, 1e-4, 0.00462847),
        ("colebrook", 1e8, 0.05, 0.0715509 / 4),
        ("von_karman", 1e8, 1e-3, 0.00490392),
        ("virk", 1e4, 0, 0.00270926),
        ("laminar", 1000, 0, 0.016),
        ("blasius", 1e4, 0, 0.0079),
        ("lees", 1e4, 0, 1.8e-3 + 0.152 * 10**-1.4),
        ("hermann", 1e5, 0, 1.35e-3 + 0.099 * 10**-1.5),
        ("nikuradse", 1e6, 0, 8e-4 + 0.055 * 10**-1.422),
        ("drew_koo_mcadams", 1e5, 0, 0.0014 + 0.125 * 10**-1.6),
    ],
)
def test_reference_values(law, reynolds, roughness, expected):
    assert friction_factor(reynolds, roughness, law=law, convention="fanning") == pytest.approx(expected, rel=2e-5)
    assert friction_factor(reynolds, roughness, law=law, convention="darcy") == pytest.approx(4 * expected, rel=2e-5)


def test_mckeon_satisfies_its_darcy_equation():
    darcy = friction_factor(1e6, law="mckeon", convention="darcy")
    assert darcy**-0.5 == pytest.approx(1.930 * np.log10(1e6 * darcy**0.5) - 0.537, rel=1e-13)


def test_dodge_metzner_has_its_reference_value_and_is_prandtl_at_one():
    assert friction_factor(1e4, law="dodge_metzner", n_prime=0.6, convention="fanning") == pytest.approx(
        0.00552166, rel=1e-6
    )
    reynolds = np.geomspace(5e3, 3e6, 9)
    newtonian = friction_factor(reynolds, law="dodge_metzner", n_prime=1, convention="fanning")
    np.testing.assert_allclose(newtonian, friction_factor(reynolds, law="prandtl", convention="fanning"), rtol=1e-14)


def exact_colebrook(reynolds, roughness):
    with mpmath.workdps(40):
        rough, smooth = mpmath.mpf(roughness) / mpmath.mpf("3.7"), mpmath.mpf("2.51") / mpmath.mpf(reynolds)
        return float(
            mpmath.findroot(lambda y: y + 2 * mpmath.log10(rough + smooth * y), (0.01, 30), solver="anderson") ** -2
        )


def test_colebrook_agrees_with_forty_digit_arithmetic():
    reynolds, roughness = np.meshgrid(np.geomspace(4e3, 1e9, 25), [0, *np.geomspace(1e-8, 0.05, 12)])
    expected = np.vectorize(exact_colebrook)(reynolds, roughness)
    np.testing.assert_allclose(friction_factor(reynolds, roughness, convention="darcy"), expected, rtol=1e-13)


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
    with pytest.raises(InputError, match="Did you mean 'blasius'"):
        friction_factor(1e5, law="blazius", convention="darcy")


def test_a_correlation_of_fluids_is_called_itself_even_in_laminar_flow():
    with pytest.warns(RangeWarning):
        darcy = fitting.friction_factor(1500, 1e-4, law="Haaland", convention="darcy")
    assert darcy == pytest.approx((-1.8 * np.log10((1e-4 / 3.7) ** 1.11 + 6.9 / 1500)) ** -2)
