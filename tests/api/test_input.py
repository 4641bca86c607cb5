"""Input as Python users have it."""

import shutil

import numpy as np
import pandas as pd
import pint
import pint_pandas
import polars
import pyarrow as pa
import pytest

import fitting
from tests.support import CLEAN, KILOPASCALS, LITRES_A_MINUTE, PIPE, assert_expected, rows_of

UNITS = pint.UnitRegistry()
UNITS.define("bucket = 7 liter")
Q = UNITS.Quantity
COLUMNS = {"Q [L/min]": LITRES_A_MINUTE, "dP [kPa]": KILOPASCALS}
FLOW, DROP = Q(np.array(LITRES_A_MINUTE), "L/min"), Q(np.array(KILOPASCALS), "kPa")
TABLES = {
    "dict": COLUMNS,
    "dict with a constant": COLUMNS | {"T [degC]": 20},
    "polars": polars.DataFrame(COLUMNS | {"Note": ["fine"] * 8}),
    "arrow": pa.table(COLUMNS),
    "arrow reader": pa.table(COLUMNS).to_reader(),
    "quantities": {"flow": FLOW, "pressure drop": DROP.to("psi")},
    "a unit of the caller's own": {"flow": FLOW.to("bucket / fortnight"), "dP": DROP.to("inH2O")},
    "a quantity beats its name": {"Q [gpm]": FLOW, "dp_psi": DROP},
    "lists of quantities": {"Q": [item.to("gallon/hour") for item in FLOW[:4]] + list(FLOW[4:]), "dP": list(DROP)},
    "pint-pandas": pd.DataFrame(
        {"Q": pint_pandas.PintArray(LITRES_A_MINUTE, "L/min"), "dP": pint_pandas.PintArray(KILOPASCALS, "kPa")}
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(name):
    assert_expected(rows_of(TABLES[name]))


def test_the_callers_frame_is_not_changed():
    rows_of(TABLES["pint-pandas"])
    assert list(TABLES["pint-pandas"].dtypes.map(str).items())[1] == ("dP", "pint[kilopascal][Float64]")


def test_quantities_in_a_rig():
    rig = {"diameter": Q(1e-2, "m").to("thou"), "length": Q(1, "m").to("yard"), "temperature": Q(68, "degF")}
    rows = rows_of(COLUMNS, PIPE | rig, systematic={"diameter": Q(1, "percent"), "temperature": Q(0, "delta_degC")})
    assert_expected(rows)
    np.testing.assert_allclose(rows["u_f_fanning"] / rows["f_fanning"], 0.05, rtol=1e-3)


def test_a_ratio_of_lengths_is_reduced():
    roughness = Q(0.046, "mm") / Q(2, "inch")
    assert fitting.friction_factor(1e5, roughness, convention="darcy") == pytest.approx(0.02185, rel=3e-4)
    reynolds = Q([1, 2], "m/s") * Q(100, "mm") / Q(1, "cSt")
    assert fitting.friction_factor(reynolds, 1e-4, convention="fanning")[0] == pytest.approx(0.00462847, rel=1e-5)
    with pytest.raises(fitting.InputError, match=r"relative_roughness must be a plain number.*millimeter"):
        fitting.friction_factor(1e5, Q(0.046, "mm"), convention="darcy")


def test_predict_takes_arrays_of_quantities():
    oil = {"density": Q(0.888, "g/cm**3"), "viscosity": Q(800, "cP"), "length": Q(0.04, "km")}
    found = fitting.predict(pressure_drop=Q([6.48, 3.24], "bar"), diameter=Q(5, "cm"), **oil)
    assert found.flow == pytest.approx([3.10631e-3, 1.553155e-3], rel=1e-5)


def test_bad_tables():
    with pytest.raises(fitting.InputError, match="one length"):
        rows_of({"Q [L/min]": [1, 2], "dP [kPa]": [1, 2, 3]})
    with pytest.raises(fitting.InputError, match=r"Column 'Q'.*no unit"):
        rows_of({"Q": [Q(1, "L/s"), 2], "dP [kPa]": [1, 2]})


def test_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    for path in (CLEAN, CLEAN.with_suffix(".toml")):
        shutil.copy(path, tmp_path)
    fitting.analyze("~/clean.csv", "~/clean.toml").write("~/out")
    assert (tmp_path / "out" / "report.html").exists()
    assert_expected(fitting.load("~/out").rows)
    assert "def f_darcy" in fitting.export("~/out", "python", convention="darcy")


def test_an_integer_that_is_a_label_and_a_position():
    frame = pd.DataFrame(np.column_stack((LITRES_A_MINUTE, KILOPASCALS)))
    units = {"flow": "L/min", "pressure_drop": "kPa"}
    for columns, taken in (((1, 2), "the position from 1: the column labelled '0'"), (("0", "1"), "the label")):
        named = {role: {"column": at, "unit": unit} for at, (role, unit) in zip(columns, units.items(), strict=True)}
        with pytest.warns(UserWarning, match=f"1, named for .* taken as {taken}"):
            assert_expected(rows_of(frame, columns=named))


def test_series_are_paired_by_their_labels():
    backwards = pd.Series(KILOPASCALS)[::-1]
    assert_expected(rows_of({"Q": pd.Series(LITRES_A_MINUTE, dtype="pint[L/min]"), "dP [kPa]": backwards}))
    reynolds, roughness = pd.Series([1e5, 1e8], ["a", "b"]), pd.Series([0.05, 1e-4], ["b", "a"])
    found = fitting.friction_factor(reynolds, roughness, convention="darcy")
    assert found.to_dict() == pytest.approx({"a": 4 * 0.00462847, "b": 0.0715509}, rel=1e-5)


def test_a_calibration_acts_on_the_callers_own_numbers():
    table = {"Q": FLOW.to("bucket/hour") + Q(3, "bucket/hour"), "dP": DROP}
    assert_expected(rows_of(table, columns={"flow": {"column": "Q", "zero": 3}}))


def test_a_later_change_to_the_frame_does_not_reach_the_analysis():
    frame = pd.DataFrame({"Q [L/min]": LITRES_A_MINUTE, "dP [Pa]": DROP.m_as("Pa")})
    measurements = fitting.ingest(frame, PIPE)
    frame.loc[0, "dP [Pa]"] = 1.0
    assert_expected(fitting.evaluate(measurements).rows)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"random": {"pressure_drop": 0.01 * DROP}}, "is an array.*column"),
        ({"n_prime": 0.6, "k_prime": Q(10, "mPa * s ** 0.9")}, r"Pa s\^0.9, but n_prime is 0.6"),
        ({"temperature": Q([20, 30], "degC")}, "must be one value"),
    ],
)
def test_quantities_that_would_mislead_are_refused(keys, message):
    with pytest.raises(fitting.InputError, match=message):
        rows_of(COLUMNS, **keys)
