import pytest
from scipy.integrate import quad

from fitting.physics import geometry, rheology


def test_sections_against_handbook_values():
    assert geometry.open_channel(0.4, 0.15).hydraulic_diameter == pytest.approx(0.342857, rel=1e-6)
    assert geometry.open_channel(0.4, 0.15).area == pytest.approx(0.06)
    assert geometry.rectangle(1.0, 1.0).poiseuille == pytest.approx(14.227, rel=1e-3)
    assert geometry.rectangle(1.178, 0.404).poiseuille == pytest.approx(16.98, abs=0.01)
    assert geometry.annulus(2.0, 1.0).poiseuille == pytest.approx(23.813, rel=1e-4)


@pytest.mark.parametrize(("yield_stress", "consistency", "index"), [(5, 0.3, 0.6), (12, 0.02, 1), (0, 0.1, 0.4)])
@pytest.mark.parametrize("shear", [12.1, 40, 900])
def test_herschel_bulkley_inverts_the_rabinowitsch_integral(yield_stress, consistency, index, shear):
    rate = (
        4 / shear**3 * quad(lambda t: t**2 * ((t - yield_stress) / consistency) ** (1 / index), yield_stress, shear)[0]
    )
    assert rheology.herschel_bulkley_shear(rate, yield_stress, consistency, index) == pytest.approx(shear, rel=1e-8)
