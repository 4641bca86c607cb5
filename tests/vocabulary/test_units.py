import pytest

from fitting import InputError
from fitting.vocabulary.units import read_quantity

PSI = 6894.757293


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("1/8 in", "length", 0.003175),
        ("1½ in", "length", 0.0381),
        ("12,7mm", "length", 0.0127),
        ("68 °F", "temperature", 293.15),
        ("2 barg", "pressure", 301325),
        ("14.7 psia", "pressure", 14.7 * PSI),
    ],
)
def test_quantities(text, dimension, expected):
    assert read_quantity(text, dimension, "") == pytest.approx(expected)


def test_a_temperature_uncertainty_is_a_difference():
    assert read_quantity("0.9 degF", "temperature", "", difference=True) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [("10", "no unit"), ("10 kg", "not a length"), ("1,250 mm", "comma"), ("ten mm", "not a number")],
)
def test_bad_quantities(text, message):
    with pytest.raises(InputError, match=message):
        read_quantity(text, "length", "diameter")
