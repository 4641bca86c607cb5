import numpy as np
import pytest

import fitting
from fitting import InputError
from tests.support import METRES_PER_KILOPASCAL as HEAD
from tests.support import PIPE, assert_expected, lines, notes_of, rows_of

AREA = np.pi * 0.01**2 / 4
STATIC = 998.207 * 9.80665 * 0.5 / 1e3

CASES = {
    "mass flow": ("Mass flow (kg/min),dP (kPa)", lambda q, p: f"{0.998207 * q},{p}", {}),
    "wall shear": ("U (m/s),Wall shear (Pa)", lambda q, p: f"{q / 6e4 / AREA},{p * 1e3 * 0.01 / 4}", {"length": None}),
    "hydraulic gradient": (
        "Q (L/min),Hydraulic gradient (mm/m)",
        lambda q, p: f"{q},{1e3 * HEAD * p}",
        {"length": None},
    ),
    "inclined tube": ("Q (L/min),h (m)", lambda q, p: f"{q},{2 * HEAD * p}", {"manometer_angle": "30 deg"}),
    "inverted U-tube": (
        "Q (L/min),h (m)",
        lambda q, p: f"{q},{1e3 * p / (198.207 * 9.80665)}",
        {"manometer": "800 kg/m3"},
    ),
    "piezometers cancel the rise": ("Q (L/min),h1 (m),h2 (m)", lambda q, p: f"{q},{1 + HEAD * p},1", {"rise": "0.5 m"}),
    "piezometers in mmH2O": (
        "Q (L/min),h1 (mmH2O),h2 (mmH2O)",
        lambda q, p: f"{q},{p * 1e3 / 9.80665},0",
        {"rise": "0.5 m"},
    ),
    "a differential gauge cancels it": ("Q (L/min),dP (kPa)", lambda q, p: f"{q},{p}", {"rise": "0.5 m"}),
    "gauges downhill": (
        "Q (L/min),p in (kPa),p out (kPa)",
        lambda q, p: f"{q},{100 + p - STATIC},100",
        {"rise": "-0.5 m"},
    ),
    "gauge and absolute": ("Q (L/min),P1 (kPag),P2 (kPa abs)", lambda q, p: f"{q},{p},101.325", {}),
    "pulse meter": (
        "Pulses (Hz),dP (kPa)",
        lambda q, p: f"{7.5 * q},{p}",
        {"columns": {"flow": {"column": "Pulses", "scale": f"{1 / 7.5} L/min"}}},
    ),
    "4 to 20 mA": (
        "Q (L/min),I (mA)",
        lambda q, p: f"{q},{4 + p / 2.5}",
        {"columns": {"pressure_drop": {"column": 2, "zero": 4, "scale": "2.5 kPa"}}},
    ),
    "a wrong unit overridden": (
        "Q (m3/s),dP (psi)",
        lambda q, p: f"{q},{p}",
        {"columns": {"flow": {"unit": "L/min"}, "pressure_drop": {"unit": "kPa"}}},
    ),
    "a fitting between the taps": (
        "Q (L/min),dP (kPa)",
        lambda q, p: f"{q},{p + 0.9 * 998.207 * (q / 6e4 / AREA) ** 2 / 2e3}",
        {"minor_loss": 0.9},
    ),
    "kinematic viscosity": (
        "Q (L/min),dP (kPa),ν (cSt)",
        lambda q, p: f"{q},{p},1.003395",
        {"fluid": None, "density": "998.207 kg/m3"},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_instrument(write, name):
    header, row, keys = CASES[name]
    assert_expected(rows_of(write(lines(row, header)), PIPE | keys))


def test_us_gallons_are_announced(write):
    path = write(lines(lambda q, p: f"{q / 3.785412},{p}", "Q (gpm),dP (kPa)"))
    assert "US gallons" in notes_of(fitting.analyze(path, PIPE))


def test_tare_is_per_pipe_and_needs_a_standstill(write):
    both = "".join(
        f"{name},0,{zero}\n" + lines(lambda q, p, name=name, zero=zero: f"{name},{q},{p + zero}")
        for name, zero in (("a", 0.1), ("b", -0.2))
    )
    assert_expected(rows_of(write("Pipe,Q (L/min),dP (kPa)\n" + both), tare=True), times=2)
    with pytest.raises(InputError, match="flow of 0"):
        rows_of(write(lines(lambda q, p: f"{q},{p}", "Q (L/min),dP (kPa)")), tare=True)


@pytest.mark.parametrize(
    ("header", "manometer", "message"),
    [
        ("Q (L/min),h (kPa)", "mercury", "heights on the U-tube.*pressures"),
        ("Q (L/min),h (mm)", "water", "as dense as"),
    ],
)
def test_a_manometer_that_makes_no_sense_is_refused(write, header, manometer, message):
    with pytest.raises(InputError, match=message):
        rows_of(write(lines(lambda q, p: f"{q},{p}", header)), manometer=manometer)


def test_a_manometer_with_no_column_of_heights_yet_is_a_question(write):
    with pytest.raises(InputError) as caught:
        fitting.ingest(write("Mass collected ],Time [s],X [mm]\n5.00767,1"), PIPE, manometer="mercury")
    assert caught.value.questions


def test_answers_that_skip_different_lines_can_be_ranked(write):
    table = "Test,h1 (mm),h m),Volume (mL),Time,Warmth (C)\n1,104,50,5017,02:00.40,20\n2,146,50,5259,01:30.15,\n3,228"
    with pytest.raises(InputError) as caught:
        fitting.ingest(write(table), diameter="10 mm", length="1 m", fluid="water")
    assert caught.value.questions
