"""Gases, minor losses and several taps, on simulated rigs whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks import rigs
from benchmarks.simulation import DENSITY, DROP, FLOW, WATER, colebrook, simulated_run
from tests.support import CASES, holds, notes_of, rows_of

AIR = {"diameter": "4 mm", "length": "4 m", "fluid": "air", "temperature": "20 degC"}
PIPE = {"diameter": "20 mm", **WATER}
PLACES = np.array([0.1, 0.3, 1.0, 1.5, 2.0, 2.5])
REYNOLDS = np.geomspace(1e4, 8e4, 12)


def gaps(rows, law=rigs.prandtl):
    return rows["f_fanning"] / law(rows["reynolds"].to_numpy()) - 1


@pytest.mark.parametrize("given", ["inlet", "mean", "both", "none"])
def test_a_gas_that_loses_40_per_cent(given):
    table, rig, _ = rigs.gas(np.random.default_rng(0), drop=0.4, n=60, given=given)
    analysis = fitting.analyze(table, rig | ({"pressure_at": "outlet"} if given == "none" else {}))
    assert abs(gaps(analysis.rows).mean()) < 0.004
    assert abs(gaps(analysis.rows)[-15:].mean()) < 0.006
    assert (analysis.comparisons["prandtl"].agreement, analysis.findings) == ("agrees", ())


@pytest.mark.parametrize(("inlet", "outlet", "words"), [(160, 100, "absolute"), (58.675, -1.325, "taken as gauge")])
def test_the_reference_gas_and_the_datum_of_plain_gauges(inlet, outlet, words):
    table = {"Mass flow [g/s]": [1.08343], "Inlet pressure [kPa]": [inlet], "Outlet pressure [kPa]": [outlet]}
    analysis = fitting.analyze(table, AIR)
    assert analysis.rows["f_fanning"][0] == pytest.approx(0.006, rel=1e-3)  # air is 0.05 % denser than an ideal gas
    assert words in notes_of(analysis)


def test_a_fast_gas_is_flagged_and_one_of_unknown_pressure_is_told_what_to_give():
    table, rig, _ = rigs.gas(np.random.default_rng(0), drop=0.6, given="both")
    flagged = rows_of(table, rig)["flags"] == "high_mach"
    speed = table["Mass flow [g/s]"] / 1e3 / (1.2046 * np.pi * 4e-6)
    assert flagged.tolist() == (speed / 343.2 > 0.3).tolist()
    assert flagged.any()
    table, rig, _ = rigs.gas(np.random.default_rng(0), given="none")
    (found,) = (item for item in fitting.analyze(table, rig).findings if item.code == "compressible")
    assert fitting.analyze(table, rig | found.options[0].settings).comparisons["prandtl"].agreement == "agrees"


def test_the_gas_case():
    path = CASES / "conclude" / "gas-both.csv"
    assert fitting.analyze(path, path.with_suffix(".toml")).comparisons["prandtl"].agreement == "agrees"


@pytest.mark.parametrize("slenderness", [300, 667])
def test_a_short_tubes_viscosity(slenderness):
    found = []
    for seed in range(40):
        table, rig, truth = rigs.short_tube(np.random.default_rng(seed), l_over_d=slenderness, unknown=True)
        group = fitting.analyze(table, rig, minor_loss="unknown").groups["all"]
        found.append(vars(group.fits["viscosity"].parameters["viscosity"]))
    assert np.mean([own["value"] for own in found]) == pytest.approx(truth["viscosity"], rel=0.02)
    assert np.mean([holds(own, truth["viscosity"]) for own in found]) >= 0.85
    assert group.minor_loss.value == pytest.approx(2.25, abs=1)


def valve(heads, length=1.0, law=colebrook, reynolds=REYNOLDS, **options):
    frame = simulated_run(reynolds, law, diameter=0.02, length=length, **options)
    frame[DROP] += heads * DENSITY / 2 * (frame[FLOW] / 6e4 / (np.pi * 1e-4)) ** 2
    return frame


def test_a_valve_gives_back_its_coefficient():
    analysis = fitting.analyze(valve(4.0), PIPE, length="1 m", minor_loss="unknown")
    group = analysis.groups["all"]
    loss = group.minor_loss
    assert (loss.value, loss.assumed_law) == (pytest.approx(4.0, rel=1e-6), "colebrook")
    assert loss.kv == pytest.approx(0.04 * 20**2 / 4**0.5, rel=2e-3)  # Kv = 0.04 d² / √K, with d in mm
    assert loss.equivalent_length == pytest.approx(4 * 0.02 / (4 * np.median(colebrook(REYNOLDS))), rel=0.01)
    assert not any(law.n for law in group.comparisons.values())
    assert group.minor_loss.assumed_law == "colebrook"


def test_two_lengths_assume_no_law():
    def odd(reynolds):
        return 0.05 * reynolds**-0.18

    held = []
    for seed in range(30):
        parts = [
            valve(1.5, size, odd, noise=0.01, seed=[seed, at]).assign(**{"Length [m]": size})
            for at, size in enumerate((0.5, 2.0))
        ]
        analysis = fitting.analyze(pd.concat(parts), PIPE, minor_loss="unknown", models="power")
        loss = analysis.groups["all"].minor_loss
        held.append([holds(vars(loss), 1.5), holds(vars(analysis.fits["power"].parameters["b"]), 0.05)])
    assert np.all(np.mean(held, axis=0) >= 0.83)
    assert (loss.assumed_law, analysis.comparisons["lees"].agreement) == ("", "differs")


def taps(seed=0, noise=0.0, entrance=0.3, step=0.0):
    """Six taps on a 20 mm pipe, in kPa. The entrance's excess dies away over 8 diameters, and a union is at 1.7 m."""
    run = simulated_run(REYNOLDS, colebrook, diameter=0.02)
    gradient = run[DROP].to_numpy()[:, None]
    dynamic = DENSITY / 2 * (run[FLOW].to_numpy()[:, None] / 6e4 / (np.pi * 1e-4)) ** 2
    pascals = gradient * (3 - PLACES) + dynamic * (entrance * np.exp(-PLACES / 0.16) - step * (PLACES > 1.7))
    pascals += noise * gradient * np.random.default_rng(seed).standard_normal(pascals.shape)
    return run[[FLOW]].assign(
        **{f"P at {place} m (kPa)": own / 1e3 for place, own in zip(PLACES, pascals.T, strict=True)}
    )


def left_out(analysis):
    return [name for item in analysis.findings if item.code == "taps_left_out" for name in item.evidence["taps"]]


def test_taps_in_the_entrance_region_are_named():
    runs = [fitting.analyze(taps(seed, 0.005), PIPE) for seed in range(20)]
    assert np.mean([left_out(run) == ["P at 0.1 m (kPa)", "P at 0.3 m (kPa)"] for run in runs]) >= 0.9
    assert max(abs(gaps(run.rows, colebrook).mean()) for run in runs) < 0.01
    assert "between 0.3 and 1 m" in runs[0].findings[0].message


def test_sound_taps_are_all_used_and_give_each_row_an_uncertainty():
    runs = [fitting.analyze(taps(seed, 0.01, entrance=0), PIPE) for seed in range(20)]
    assert np.mean([bool(left_out(run)) for run in runs]) <= 0.1
    seen = np.sqrt(np.mean([(run.rows["u_f_fanning"] / run.rows["f_fanning"]) ** 2 for run in runs]))
    assert seen == pytest.approx(0.01 / np.linalg.norm(PLACES - PLACES.mean()), rel=0.15)


def test_taps_behind_a_union():
    analysis = fitting.analyze(taps(entrance=0, step=0.3), PIPE)
    assert left_out(analysis) == ["P at 2.0 m (kPa)", "P at 2.5 m (kPa)"]
    assert "step" in analysis.findings[0].message
    assert np.abs(gaps(analysis.rows, colebrook)).max() < 1e-6


def layouts():
    wide = taps(entrance=0)
    names, values = list(wide.columns[1:]), wide.iloc[:, 1:].to_numpy()
    numbered = wide.set_axis([FLOW, *(f"h{at}" for at in range(6))], axis=1) * [1, *[1e6 / (DENSITY * 9.80665)] * 6]
    stated = {"column": [f"h{at}" for at in range(6)][::-1], "at": [f"{at} m" for at in PLACES[::-1]], "unit": "mm"}
    long = pd.DataFrame(
        {FLOW: np.repeat(wide[FLOW], 6), "x (cm)": np.tile(100 * PLACES, 12), "Pressure (kPa)": values.ravel()}
    )
    across = pd.DataFrame(
        {"Position (m)": PLACES}
        | {f"P (kPa) Q = {flow:.8g} L/min": row for flow, row in zip(wide[FLOW], values, strict=True)}
    )
    return {
        "places in the rig": (numbered.to_csv(index=False), {"columns": {"head_taps": stated}}),
        "x in the header": (
            wide.set_axis([FLOW, *(f"p(x={1e3 * at:g} mm) [kPa]" for at in PLACES)], axis=1).to_csv(index=False),
            {},
        ),
        "a row for each tap": (long.to_csv(index=False), {}),
        "a column for each run": (across.to_csv(index=False), {}),
        "turned": (wide[[FLOW, *names]].T.to_csv(header=False), {}),
    }


@pytest.mark.parametrize("name", layouts())
def test_layouts_of_taps(write, name):
    content, keys = layouts()[name]
    rows = rows_of(write(content), PIPE, **keys)
    np.testing.assert_allclose(rows["reynolds"], REYNOLDS, rtol=1e-6)
    assert np.abs(gaps(rows, colebrook)).max() < 1e-6


def test_taps_on_a_gas_line():
    """The reference line again, with P from the isothermal equation at each quarter of its length."""
    from fluids import isothermal_gas

    density = 160e3 / (287.05 * 293.15)
    pressures = [160e3] + [isothermal_gas(density, 0.024, P1=160e3, L=at, D=0.004, m=1.08343e-3) for at in (1, 2, 3, 4)]
    table = {"Mass flow [g/s]": [1.08343]} | {f"P at {at} m [Pa]": [own] for at, own in enumerate(pressures)}
    assert rows_of(table, AIR | {"length": None})["f_fanning"][0] == pytest.approx(0.006, rel=1e-3)


MONTE_CARLO = {
    "gas": (
        {"Mass flow [g/s]": 1.08, "Pressure drop [kPa]": 60.0, "Absolute pressure [kPa]": 160.0},
        AIR | {"pressure_at": "inlet"},
        {"mass_flow": "0.01 g/s", "pressure_drop": "0.4 kPa", "pressure": "1 kPa"},
    ),
    "two gauges": (
        {"Mass flow [g/s]": 1.08, "Inlet pressure [kPa]": 160.0, "Outlet pressure [kPa]": 100.0},
        AIR,
        {"mass_flow": "0.01 g/s", "pressure_in": "0.5 kPa", "pressure_out": "0.3 kPa"},
    ),
    "taps": (
        {"Q [L/min]": 30.0, "P at 0 m [kPa]": 9.0, "P at 1 m [kPa]": 7.5, "P at 3 m [kPa]": 4.5},
        PIPE,
        {"flow": "0.2 L/min", "pressure_taps": "0.05 kPa"},
    ),
    "yield stress": (
        {"Q [L/min]": 30.0, "dP [kPa]": 9.0},
        {
            "diameter": "20 mm",
            "length": "3 m",
            "density": "1200 kg/m3",
            "yield_stress": "10 Pa",
            "plastic_viscosity": "10 cP",
        },
        {"flow": "0.2 L/min", "pressure_drop": "0.1 kPa"},
    ),
}


@pytest.mark.parametrize("name", MONTE_CARLO)
def test_stated_uncertainties_against_monte_carlo(name):
    row, rig, random = MONTE_CARLO[name]
    sizes = [float(size.split()[0]) for size in random.values()]
    sizes += sizes[-1:] * (len(row) - len(sizes))
    rng = np.random.default_rng(0)
    drawn = rows_of(
        {key: rng.normal(value, size, 40_000) for (key, value), size in zip(row.items(), sizes, strict=True)}, rig
    )
    (stated,) = rows_of({key: [value] for key, value in row.items()}, rig, random=random).itertuples()
    assert (stated.u_reynolds, stated.u_f_fanning) == pytest.approx(
        (drawn["reynolds"].std(), drawn["f_fanning"].std()), rel=0.02
    )


def test_a_bores_error_reaches_the_minor_loss():
    def fitted(bore, **keys):
        return (
            fitting.analyze(valve(2.0), WATER, diameter=f"{bore} mm", length="1 m", minor_loss="unknown", **keys)
            .groups["all"]
            .minor_loss
        )

    moved = (fitted(20.1).value - fitted(19.9).value) / 2
    stated = fitted(20, systematic={"diameter": "0.1 mm"})
    assert np.sqrt(stated.stderr**2 - fitted(20).stderr ** 2) == pytest.approx(abs(moved), rel=0.03)


@pytest.mark.parametrize("columns", [slice(None), [0, 3, 4, 5, 6]], ids=["six taps", "four taps"])
def test_a_step_between_taps_gives_its_coefficient_and_is_not_taken_off_twice(columns):
    table = taps(entrance=0, step=0.1).iloc[:, columns]
    fitted = fitting.analyze(table, PIPE, minor_loss="unknown")
    assert fitted.groups["all"].minor_loss.value == pytest.approx(0.1)
    for rows in (fitted.rows, rows_of(table, PIPE, minor_loss=0.1)):
        assert np.abs(gaps(rows, colebrook)).max() < 1e-6


def test_a_dead_tap_keeps_its_share_of_the_rise():
    table = taps(entrance=0)
    table.iloc[:, 1:] -= DENSITY * 9.80665e-3 * (PLACES - 0.1) / 2.4
    table.iloc[:, -1] = np.nan
    assert np.abs(gaps(rows_of(table, PIPE, rise="1 m"), colebrook)).max() < 1e-6


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ({"Mass flow [g/s]": [1.08343], "Gauge pressure in [kPa]": [158.675], "Gauge pressure out [kPa]": [129.4]}, {}),
        ({"Q [L/s]": [1.08343 / 2.7423], "P1 abs [kPa]": [260], "P2 abs [kPa]": [230.725]}, {"pressure_at": "outlet"}),
    ],
)
def test_a_headers_datum_and_a_flow_measured_at_one_gauge(table, keys):
    flux = 1.08343e-3 / (np.pi * 4e-6)
    expected = ((260e3**2 - 230.725e3**2) / (flux**2 * 287.05 * 293.15) - 2 * np.log(260 / 230.725)) / 4000
    assert rows_of(table, AIR, **keys)["f_fanning"][0] == pytest.approx(expected, rel=3e-3)


def test_one_length_cannot_tell_a_minor_loss_from_a_yield_stress():
    table, rig, _ = rigs.rheology(np.random.default_rng(0), ty=10, k=0.01, n=1)
    with pytest.raises(fitting.InputError, match="one length"):
        fitting.analyze(table, rig, minor_loss="unknown")


def two_days(zeros):
    """One pipe without noise, read on a gauge whose zero has moved between the days."""
    velocity = np.append(0, REYNOLDS * 1.0016e-3 / (DENSITY * 0.02))
    drop = np.append(0, 2 * rigs.prandtl(REYNOLDS) * 100 * DENSITY * velocity[1:] ** 2)
    days = [{"day": day, "V [m/s]": velocity, "dP [Pa]": drop + zero} for day, zero in zip("AB", zeros, strict=True)]
    return pd.concat(map(pd.DataFrame, days), ignore_index=True)


def test_each_group_with_a_reading_at_zero_flow_has_its_own_tare():
    analysis = fitting.analyze(two_days((20, 120)), PIPE, length="2 m", by="day", tare=True)
    np.testing.assert_allclose(gaps(analysis.rows.dropna(subset="f_fanning")), 0, atol=1e-3)
    assert [own["differ"] for own in analysis.to_dict()["differences"]] == [False]
    assert not any(group.findings for group in analysis.groups.values())


def test_the_errors_of_two_groups_own_tares_do_not_cancel():
    def width(table):
        rig = PIPE | {"length": "2 m", "by": "day", "tare": True, "random": {"pressure_drop": "10 Pa"}}
        (difference,) = fitting.analyze(table, rig).to_dict()["differences"]
        return np.ptp(difference["ci95"])

    own = two_days((20, 20))
    assert width(own) > 1.5 * width(own.drop(index=len(own) // 2))


@pytest.mark.parametrize("fluid", ["water", "air"])
def test_a_tare_takes_no_broken_line_and_needs_no_temperature(write, fluid):
    lines = "Q [L/min],dP [Pa],T [degC]\n0,10,\n0,75,64,20\n10,110,20\n20,410,20\n30,910,20\n"
    rows = rows_of(write(lines), diameter="20 mm", length="1 m", fluid=fluid, pressure="20 bar", tare=True)
    np.testing.assert_allclose(rows["pressure_drop"][2:], [100, 400, 900], rtol=1e-3)
