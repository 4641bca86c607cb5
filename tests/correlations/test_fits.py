import json

import numpy as np
import pytest
from scipy import optimize, stats

import fitting
from benchmarks.simulation import RIG, colebrook, simulated_run
from fitting.correlations.models import MODELS
from fitting.physics.laws import LAWS
from tests.support import findings_of, group_of, holds, reduced, values_of

REYNOLDS = np.geomspace(5e3, 3e5, 25)
NOISY = simulated_run(REYNOLDS, noise=0.01, seed=1)


@pytest.mark.parametrize(
    ("a", "b", "c", "top"),
    [
        (1.8e-3, 0.152, -0.35, 4e5),
        (1.35e-3, 0.099, -0.3, 2e6),
        (8e-4, 0.055, -0.237, 3.2e6),
        (0.0014, 0.125, -0.32, 3e6),
        (1.8e-3, 0.152, -0.35, 2e4),
    ],
)
@pytest.mark.parametrize("count", [5, 40])
def test_noise_free_data_give_the_coefficients_back(a, b, c, top, count):
    reynolds = np.geomspace(4e3, top, count)
    group = group_of(reduced(reynolds, a + b * reynolds**c))
    fit = group["fits"]["offset_power"]
    assert (fit["status"], fit["n"], group["findings"]) == ("ok", count, [])
    assert values_of(fit) == pytest.approx({"a": a, "b": b, "c": c}, rel=1e-6)
    assert all(parameter["stderr"] > 0 for parameter in fit["parameters"].values())


def test_the_other_models_recover_their_own_curves():
    fits = group_of(reduced(REYNOLDS, 0.079 * REYNOLDS**-0.25))["fits"]
    assert values_of(fits["blasius"]) == pytest.approx({"b": 0.079})
    assert values_of(fits["power"]) == pytest.approx({"b": 0.079, "c": -0.25})
    assert fits["blasius"]["rank"] == 1
    root = np.linspace(11, 18, 12)
    fit = group_of(reduced(10 ** ((root + 0.4) / 4) * root, root**-2))["fits"]["log_law"]
    assert values_of(fit) == pytest.approx({"slope": 4, "intercept": -0.4}, rel=1e-6)


def test_a_power_fit_is_the_textbook_straight_line():
    rows = fitting.analyze(NOISY, RIG).rows
    x, y = np.log(rows["reynolds"]), np.log(rows["f_fanning"])
    line, fit = stats.linregress(x, y), group_of(NOISY, RIG)["fits"]["power"]
    t, squares = stats.t.ppf(0.975, 23), np.sum((y - line.intercept - line.slope * x) ** 2)
    assert fit["parameters"]["c"]["ci95"] == pytest.approx(
        [line.slope - t * line.stderr, line.slope + t * line.stderr], rel=1e-6
    )
    leverage = 1 / 25 + (np.log(fit["band"]["reynolds"]) - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
    np.testing.assert_allclose(
        np.log(np.divide(fit["band"]["upper"], fit["band"]["f_fanning"])),
        t * np.sqrt(squares / 23 * leverage),
        rtol=1e-5,
    )
    assert fit["aicc"] == pytest.approx(25 * np.log(squares / 25) + 6 + 24 / 21)


@pytest.mark.parametrize("name", "abc")
def test_profile_intervals_end_where_a_refit_is_just_significantly_worse(name):
    analysis = fitting.analyze(NOISY, RIG, models=["offset_power"])
    x, y = analysis.rows["reynolds"], np.log(analysis.rows["f_fanning"])
    fit = analysis.to_dict()["groups"][0]["fits"]["offset_power"]

    def squares(**held):
        free = {key: value for key, value in values_of(fit).items() if key not in held}

        def residuals(values):
            own = dict(zip(free, values, strict=True)) | held
            return y - np.log(own["a"] + own["b"] * x ** own["c"])

        return 2 * optimize.least_squares(residuals, list(free.values()), x_scale="jac", xtol=1e-14, ftol=1e-14).cost

    for end in fit["parameters"][name]["ci95"]:
        assert np.sqrt(22 * (squares(**{name: end}) / squares() - 1)) == pytest.approx(stats.t.ppf(0.975, 22), rel=0.01)


def test_a_short_range_is_not_identifiable_and_says_what_would_settle_it():
    group = group_of(simulated_run(np.geomspace(2e4, 3e4, 12), noise=0.01), RIG)
    fit = group["fits"]["offset_power"]
    assert fit["status"] == "not_identifiable"
    assert "f = b Re^c" in fit["reason"]
    assert "Re 20,000 to" in fit["reason"]
    assert None in fit["parameters"]["a"]["ci95"]
    assert "narrow_range" in findings_of(group)
    json.dumps(group, allow_nan=False)


@pytest.mark.parametrize(
    ("frame", "statuses"),
    [
        (simulated_run([1e4, 3e4], noise=0.01), ["ok", "too_few_points", "too_few_points"]),
        (simulated_run([1e4] * 10, noise=0.01, flow_noise=0.005), ["ok", "not_identifiable", "not_identifiable"]),
        (simulated_run([1e4] * 10), ["too_few_points", "not_identifiable", "not_identifiable"]),
        (simulated_run([1e4]), ["too_few_points"] * 3),
        (simulated_run([3000, 3200]), ["too_few_points"] * 3),
        (simulated_run([1e4, 3e4] * 3, noise=0.01), ["ok", "ok", "not_identifiable"]),
    ],
    ids=["two rows", "one flow", "copies", "one row", "all transitional", "two flows"],
)
def test_thin_data_give_a_report_that_says_what_could_not_be_fitted(tmp_path, frame, statuses):
    analysis = fitting.analyze(frame, RIG)
    analysis.write(tmp_path)
    fits, page = (
        analysis.to_dict()["groups"][0]["fits"],
        (tmp_path / "report.html").read_text("utf-8").replace("\u00a0", " "),
    )
    assert [fits[name]["status"] for name in ("blasius", "power", "offset_power")] == statuses
    assert all(fit["reason"] in page for fit in fits.values() if fit["status"] != "ok")
    assert all(parameter["stderr"] > 1e-9 for fit in fits.values() for parameter in fit["parameters"].values())


def test_a_range_and_fixed_and_bounded_coefficients():
    assert group_of(NOISY, RIG, re_min=1e4, re_max=1e5)["fits"]["power"]["n"] == np.sum(
        (REYNOLDS >= 1e4) & (REYNOLDS <= 1e5)
    )
    fits = group_of(NOISY, RIG, fix={"power": {"c": -0.25}, "offset_power.a": 0})["fits"]
    assert values_of(fits["power"]) == pytest.approx(values_of(fits["blasius"]) | {"c": -0.25})
    assert fits["power"]["parameters"]["c"]["stderr"] is None
    assert values_of(fits["offset_power"]) == pytest.approx({"a": 0} | values_of(group_of(NOISY, RIG)["fits"]["power"]))
    bounded = group_of(NOISY, RIG, bounds={"c": [-0.2, -0.1]})["fits"]
    for name in ("power", "offset_power"):
        assert (bounded[name]["parameters"]["c"]["value"], bounded[name]["parameters"]["c"]["at_bound"]) == (-0.2, True)


def test_a_bore_error_widens_the_band_without_moving_the_fit():
    plain, wide = (group_of(NOISY, RIG, systematic=errors)["fits"]["blasius"] for errors in ({}, {"diameter": "0.5 %"}))
    b = wide["parameters"]["b"]
    assert b["value"] == pytest.approx(plain["parameters"]["b"]["value"])
    assert b["stderr_random"] == pytest.approx(plain["parameters"]["b"]["stderr"], rel=1e-4)
    assert b["stderr_systematic"] / b["value"] == pytest.approx(4.75 * 0.005, rel=1e-3)
    assert wide["band"]["random_upper"] == pytest.approx(plain["band"]["upper"], rel=1e-6)


def test_weights_count_the_error_in_reynolds():
    frame = simulated_run(REYNOLDS, lambda re: 0.079 * re**-0.25, flow_noise=0.01)
    b = group_of(frame, RIG, random={"flow": "1 %"})["fits"]["blasius"]["parameters"]["b"]
    assert b["stderr"] / b["value"] == pytest.approx(0.0175 / 5, rel=0.01)


def test_the_bootstrap_is_seeded_and_close_to_the_t_interval():
    first, again, other = (
        group_of(NOISY, RIG, models=["power"], bootstrap=200, seed=seed, systematic={"diameter": "0.5 %"})["fits"][
            "power"
        ]["parameters"]
        for seed in (1, 1, 2)
    )
    assert first == again != other
    for parameter in first.values():
        assert parameter["bootstrap_ci95"] == pytest.approx(parameter["ci95"], abs=0.6 * parameter["stderr"])


def test_roughness_with_an_interval_and_an_upper_bound_for_a_smooth_pipe():
    models = ["colebrook", "fully_rough"]
    group = group_of(
        simulated_run(REYNOLDS, lambda re: colebrook(re, 2e-3), noise=0.01, seed=1),
        RIG,
        models=models,
        roughness="0.02 mm",
    )
    assert holds(group["fits"]["colebrook"]["parameters"]["relative_roughness"], 2e-3)
    assert (group["best_law"], group["comparisons"]["colebrook"]["consistent"], group["findings"]) == (
        "colebrook",
        True,
        [],
    )
    smooth = group_of(simulated_run(REYNOLDS, lambda re: colebrook(re), noise=0.01, seed=1), RIG, models=models)["fits"]
    low, high = smooth["colebrook"]["parameters"]["relative_roughness"]["ci95"]
    assert low == 0 < high < 1e-4
    assert smooth["fully_rough"]["status"] == "too_few_points"


def test_a_users_model_and_law_go_through_the_same_registries(tmp_path, request):
    request.addfinalizer(lambda: [MODELS.pop("konakov"), MODELS.pop("broken"), LAWS.pop("filonenko")])
    fitting.register_model(
        fitting.Model(
            name="konakov",
            function=lambda reynolds, p, q: 0.25 / (p * np.log10(reynolds) - q) ** 2,
            start=lambda reynolds, f_fanning: {"p": 2.0, "q": 1.0},
            expression="0.25 / ({p} * log10(Re) - {q})^2",
        )
    )
    fitting.register_model(
        fitting.Model(name="broken", function=lambda reynolds, k: -(k**2) * reynolds, start=lambda *_: {"k": 1.0})
    )
    fitting.register_law(
        fitting.Law(
            name="filonenko",
            function=lambda re: (1.82 * np.log10(re) - 1.64) ** -2,
            convention="darcy",
            reynolds_range=(1e4, 5e6),
            source="a test",
        )
    )
    analysis = fitting.analyze(
        reduced(REYNOLDS, 0.25 / (1.82 * np.log10(REYNOLDS) - 1.64) ** 2),
        models=["konakov", "broken"],
        compare="Haaland",
    )
    analysis.write(tmp_path, convention="darcy")
    (group,) = analysis.to_dict()["groups"]
    assert values_of(group["fits"]["konakov"]) == pytest.approx({"p": 1.82, "q": 1.64})
    assert (group["fits"]["broken"]["status"], group["best_law"]) == ("failed", "filonenko")
    assert "Haaland" in group["comparisons"]
    assert fitting.export(analysis, "spreadsheet", convention="darcy").startswith("=4*(0.25/(1.82*LOG10(A2)-1.64)^2)")
