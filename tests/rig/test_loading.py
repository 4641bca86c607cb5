import pytest

import fitting
from fitting import InputError
from tests.support import CLEAN, PIPE, assert_expected, rows_of


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('diamter = "10 mm"', "rig.toml: unknown key 'diamter'. .* 'diameter'"),
        ("diameter = 10", 'rig.toml, diameter: 10 has no unit. Write it like "10 mm"'),
        ("diameter = 10 mm", "not valid TOML.*line 1"),
        ('diameter = "-1 mm"', "above zero"),
        ('diameter = "1 mm"\nwidth = "1 mm"', "different ways"),
        ('diameter = "1 mm"\ninner_diameter = "2 mm"', "annulus"),
        ('[columns]\nflwo = "Q"', "'flow'"),
        ('[columns]\nflow = { colum = "Q" }', "'column'"),
        ('[pipes.a]\nlenght = "1 m"', "pipes.a: unknown key 'lenght'"),
        ('[random]\ntemperature = "1 %"', "depends on its scale"),
        ("[systematic]\ndiameter = 0.05", "has no unit"),
        ('models = ["ofset_power"]', "'offset_power'"),
        ("[fix]\nq = 1", "no model that is fitted has a coefficient 'q'"),
        ('tare = "yes"', "true or false"),
        ("n_prime = 0.5", "goes with k_prime"),
    ],
)
def test_bad_rigs(write, text, message):
    with pytest.raises(InputError, match=message):
        fitting.ingest(CLEAN, write(text, "rig.toml"))


def test_a_key_wins_over_the_rig_and_displaces_another_way_of_saying_it():
    assert_expected(rows_of(CLEAN, PIPE | {"diameter": "3 mm"}, diameter="1 cm"))
    assert_expected(rows_of(CLEAN, PIPE | {"diameter": None, "width": "1 m", "height": "2 m"}, diameter="1 cm"))


def test_all_that_is_missing_is_named_at_once():
    with pytest.raises(InputError, match=r"(?s)diameter=.*length=.*fluid="):
        fitting.ingest(CLEAN)


def test_a_later_stage_refuses_a_key_that_it_cannot_apply():
    rows = fitting.evaluate(fitting.ingest(CLEAN, PIPE))
    assert list(fitting.fit(rows, PIPE, models=["power"]).to_dict()["groups"][0]["fits"]) == ["power"]
    with pytest.raises(InputError, match="pipefit evaluate"):
        fitting.fit(rows, diameter="11 mm")


@pytest.mark.parametrize(
    ("rig", "setting"),
    [
        ({"diameter": 10}, ("diameter",)),
        ({"systematic": {"velocity": "-1 %"}}, ("systematic", "velocity")),
        ({"pipes": {"A": {"length": "2 kg"}}}, ("pipes", "A", "length")),
        ({"re_min": 5e4, "re_max": 1e4}, ("re_min",)),
        ({"formulas": {"mine": "f_darcy = a Re"}}, ("formulas", "mine")),
        ({"models": "powr"}, ("models",)),
        ({"fix": {"z": 1}}, ("fix", "z")),
        ({"throat": "5 mm"}, ("throat",)),
    ],
)
def test_an_error_records_the_setting_that_it_is_about(rig, setting):
    with pytest.raises(fitting.InputError) as caught:
        fitting.ingest(CLEAN, PIPE | rig)
    assert [problem.setting for problem in caught.value.problems] == [setting]
