import numpy as np
import pandas as pd
import pytest

from benchmarks import calibration
from benchmarks.simulation import DROP, FLOW, RIG, blasius, colebrook, lees, simulated_run
from fitting.assessment.findings import Diagnosis
from tests.support import findings_of, group_of, holds, reduced, values_of

REYNOLDS = np.geomspace(5e3, 1e5, 25)


def run(**options):
    return simulated_run(REYNOLDS, **({"law": colebrook, "noise": 0.01} | options))


@pytest.mark.parametrize("case", [calibration.Case(10, 1, False, False), calibration.Case(25, 3, True, True)], ids=str)
def test_a_short_calibration(case, monkeypatch):
    monkeypatch.setattr("fitting.assessment.assess.diagnose", lambda *_: Diagnosis(()))  # slow, and changes no number
    band, exponent, rejected = calibration.coverage(case, 200)
    assert 91 <= band <= 99
    assert 91 <= exponent <= 99
    assert 1 <= rejected <= 9


def test_the_bore_that_would_fit():
    finding = findings_of(group_of(run(diameter=0.0105), RIG))["diameter_suspect"]
    assert finding["evidence"]["diameter"] == pytest.approx(0.0105, rel=0.003)
    assert "10.5 mm" in finding["message"]


def test_a_deviation_inside_the_stated_errors_is_no_finding():
    assert not group_of(run(diameter=0.0103), RIG, systematic={"diameter": "0.3 mm"})["findings"]


@pytest.mark.parametrize(
    ("frame", "keys", "unit"),
    [
        ((run() * [1, 1 / 249.0889]).rename(columns={DROP: "dP [psi]"}), {}, "inH2O"),
        ((run() * [0.06, 1]).rename(columns={FLOW: "Q [m3/s]"}), {}, "m3/h"),
        (run(), {"viscosity": "1.0016 Pa s"}, "mPa s"),
        (run().rename(columns={DROP: "dP [kPa]"}), {}, "Pa"),
    ],
)
def test_the_unit_that_would_fit(frame, keys, unit):
    assert f" {unit}," in findings_of(group_of(frame, RIG, **keys))["unit_suspect"]["cause"]


@pytest.mark.parametrize(
    ("on_reynolds", "on_friction", "words"),
    [
        (1, 4, "holds Darcy's factor"),
        (1, 0.5, "half of Fanning's"),
        (0.5, 1, "on the radius"),
        (0.25, 0.5, "hydraulic radius"),
        (1, 8, "8 times"),
    ],
)
def test_conventions(on_reynolds, on_friction, words):
    reynolds = np.geomspace(2e4, 4e5, 20)
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal(20)
    found = findings_of(group_of(reduced(on_reynolds * reynolds, on_friction * lees(reynolds) * noise)))
    assert words in found["convention_suspect"]["message"]


def test_the_radius_given_as_the_diameter():
    assert "radius" in findings_of(group_of(run(), RIG, diameter="5 mm"))["convention_suspect"]["message"]


def test_the_size_of_an_offset_and_of_roughness():
    frame = run()
    frame[DROP] += 150
    assert findings_of(group_of(frame, RIG))["zero_offset"]["evidence"]["offset"] == pytest.approx(150, rel=0.1)
    rough = findings_of(group_of(run(law=lambda re: colebrook(re, 1e-3)), RIG))
    assert rough["rough_wall"]["evidence"]["relative_roughness"] == pytest.approx(1e-3, rel=0.1)


def test_two_causes_that_the_data_cannot_tell_apart_are_both_named():
    found = findings_of(
        group_of(simulated_run(np.geomspace(9.2e4, 1e5, 10), lambda re: colebrook(re, 1e-3), noise=0.01), RIG)
    )
    assert {found[code]["evidence"]["rival"] for code in ("rough_wall", "diameter_suspect")} == {False, True}
    assert found["diameter_suspect"]["message"] == found["rough_wall"]["message"]


def test_late_transition_rows_leave_the_turbulent_fit():
    group = group_of(run(laminar_to=7000), RIG)
    assert list(findings_of(group)) == ["late_transition"]
    assert group["fits"]["power"]["n"] == np.sum(REYNOLDS >= 7000)


def test_slipped_decimals_are_named_and_can_be_kept():
    frame = run()
    frame.loc[5, DROP] *= 10
    frame.loc[14, DROP] /= 10
    frame.loc[20, FLOW] *= 10
    frame.loc[9, DROP] *= 1.3
    group = group_of(frame, RIG)
    assert [row["source_row"] for row in group["outliers"]] == [6, 10, 15, 21]
    assert sorted(findings_of(group)["outlier"]["evidence"]["slipped_decimal"]) == [6, 15, 21]
    assert "slipped decimal point in the flow" in findings_of(group)["outlier"]["message"]
    assert group_of(frame, RIG, keep_outliers=True)["fits"]["power"]["n"] == 25


def test_a_pipe_that_differs_is_not_a_set_of_outliers():
    parts = [
        run(noise=0.003).assign(Pipe="a"),
        run(noise=0.003, seed=1).assign(Pipe="b"),
        (run(noise=0.003, seed=2) * [1, 1.1])[::2].assign(Pipe="c"),
    ]
    assert group_of(pd.concat(parts), RIG)["outliers"] == []


@pytest.mark.parametrize(("stated", "words"), [("0.2 %", "widened"), ("5 %", "keep the stated")])
def test_scatter_that_contradicts_the_stated_uncertainty(stated, words):
    group = group_of(run(), RIG, random={"pressure_drop": stated})
    assert words in findings_of(group)["scatter_mismatch"]["message"]
    assert (
        group["fits"]["offset_power"]["parameters"]["c"]["stderr"]
        >= 0.99 * group_of(run(), RIG)["fits"]["offset_power"]["parameters"]["c"]["stderr"]
    )


def test_one_wrong_bore_among_pooled_pipes_is_named():
    parts = [run(seed=1).assign(Pipe="a"), run(seed=2, diameter=0.0105).assign(Pipe="b")]
    (finding,) = group_of(pd.concat(parts), RIG)["findings"]
    assert (finding["code"], finding["evidence"]["pipe"]) == ("diameter_suspect", "b")
    assert finding["evidence"]["diameter"] == pytest.approx(0.0105, rel=0.003)


def test_rows_of_both_regimes_tell_a_wrong_viscosity_from_a_wrong_bore():
    reynolds = np.concatenate((np.geomspace(300, 1500, 8), np.geomspace(8e3, 1e5, 15)))
    (finding,) = group_of(simulated_run(reynolds, colebrook, noise=0.01, viscosity=0.65e-3), RIG)["findings"]
    assert (finding["code"], finding["evidence"]["viscosity_ratio"]) == (
        "viscosity_suspect",
        pytest.approx(0.65, rel=0.02),
    )


def test_a_slip_into_the_laminar_range_is_an_outlier():
    frame = run()
    frame.loc[3, FLOW] /= 10
    assert [row["source_row"] for row in group_of(frame, RIG)["outliers"]] == [4]


def study(make, runs=40, **keys):
    """The groups of many runs of Blasius's law, and the share in which the interval of b holds it."""
    groups = [
        group_of(make(np.random.default_rng(seed)), RIG, models=["blasius", "power"], **keys) for seed in range(runs)
    ]
    return groups, np.mean([holds(group["fits"]["blasius"]["parameters"]["b"], 0.079) for group in groups])


def test_a_gauges_absolute_noise_is_seen_and_weighted_not_called_misprints():
    def make(rng):
        frame = run(law=blasius, noise=0.002, seed=rng)
        return frame.assign(**{DROP: frame[DROP] + rng.normal(0, 12, 25)})

    groups, held = study(make)
    assert held >= 0.85
    assert np.mean(["uneven_scatter" in findings_of(group) for group in groups]) >= 0.8
    assert np.mean([bool(group["outliers"]) for group in groups]) <= 0.15


def test_a_gain_and_a_zero_error_are_independent():
    def make(rng):
        frame = run(law=blasius, seed=rng)
        return frame.assign(**{DROP: frame[DROP] * rng.normal(1, 0.02) + rng.normal(0, 20)})

    groups, held = study(make, random={"pressure_drop": "1 %"}, systematic={"pressure_drop": ["2 %", "20 Pa"]})
    assert held >= 0.85
    b, of_zero = groups[0]["fits"]["blasius"]["parameters"]["b"], np.mean(20 / run(law=blasius)[DROP])
    assert b["stderr_systematic"] / b["value"] == pytest.approx(np.hypot(0.02, of_zero), rel=0.03)


def test_repeats_that_share_an_error_do_not_shrink_the_interval():
    def make(rng):
        frame = simulated_run(np.repeat(REYNOLDS[::3], 4), blasius, noise=0.002, seed=rng)
        return frame.assign(**{FLOW: frame[FLOW] * np.repeat(rng.normal(1, 0.005, 9), 4)})

    groups, held = study(make)
    assert held >= 0.85
    assert "repeats_not_independent" in findings_of(groups[0])


def test_a_stated_flow_error_does_not_tilt_the_curve():
    reynolds = np.geomspace(2e4, 6e4, 200)
    groups, _ = study(lambda rng: simulated_run(reynolds, blasius, flow_noise=0.03, seed=rng), random={"flow": "3 %"})
    assert np.mean([values_of(group["fits"]["power"])["c"] for group in groups]) == pytest.approx(-0.25, abs=0.005)


def test_with_nothing_stated_the_report_says_what_is_left_out():
    group = group_of(run(), RIG)
    assert group["includes_systematic_errors"] is False
    assert "`systematic`" in group["uncertainty"]
