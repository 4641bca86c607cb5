import numpy as np
import pytest

from fitting import friction_factor
from tests.support import exact_colebrook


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


def test_colebrook_agrees_with_forty_digit_arithmetic():
    reynolds, roughness = np.meshgrid(np.geomspace(4e3, 1e9, 25), [0, *np.geomspace(1e-8, 0.05, 12)])
    expected = np.vectorize(exact_colebrook)(reynolds, roughness)
    np.testing.assert_allclose(friction_factor(reynolds, roughness, convention="darcy"), expected, rtol=1e-13)
