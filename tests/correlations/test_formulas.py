"""A user's formulas, laws and Python models get what the built-in ones get."""

import pickle

import lmfit
import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks.simulation import RIG, blasius, colebrook, lees, simulated_run
from tests.support import exact_colebrook, reduced

REYNOLDS = np.geomspace(5e3, 3e5, 25)
NOISY = simulated_run(REYNOLDS, noise=0.01, seed=1)
COPIES = {
    "offset_power": "f_fanning = a + b * Re^c",
    "log_law": "1/sqrt(f_fanning) = slope * log10(Re * sqrt(f_fanning)) + intercept",
    "power": "f_fanning = b * Re^c",
}
TYPED = {f"typed_{name}": text for name, text in COPIES.items()}
LINE = {"flow": "20 L/min", **RIG}


def assert_alike(one, other):
    assert (one.status, one.n, list(one.parameters)) == (other.status, other.n, list(other.parameters))
    for name, own in one.parameters.items():
        twin = other.parameters[name]
        assert (own.value, own.stderr) == pytest.approx((twin.value, twin.stderr), rel=1e-3, abs=1e-4 * own.stderr)
        ends, twins = np.array([own.ci95, twin.ci95], float)
        np.testing.assert_allclose(ends, twins, rtol=1e-3, atol=1e-4 * own.stderr)
    assert (one.lack_of_fit_p or 0) == pytest.approx(other.lack_of_fit_p or 0, rel=1e-2)


def test_typed_copies_give_the_built_in_fits_on_stanton_and_pannells_rows(data):
    fits = fitting.analyze(data / "stanton-pannell-1914" / "dp_q.csv", formulas=TYPED).fits
    assert fits["typed_offset_power"].values == pytest.approx({"a": 1.787e-3, "b": 0.157, "c": -0.352}, rel=5e-3)
    for name in COPIES:
        assert_alike(fits[name], fits[f"typed_{name}"])


@pytest.mark.parametrize("seed", range(6))
def test_and_on_eight_rows_over_a_short_range(seed):
    def mine(reynolds, a, b, c):
        return a + b * reynolds**c

    start = {"a": 1e-3, "b": 0.1, "c": -0.3}
    models = [*COPIES, lmfit.Model(mine), fitting.Model(name="copy", function=mine, start=lambda *_: start)]
    frame = simulated_run(np.geomspace(2e4, 2.8e4, 8), noise=0.015, seed=seed)
    group = fitting.analyze(frame, RIG, formulas=TYPED, models=models).groups["all"]
    assert group.fits["offset_power"].status == "not_identifiable"
    for name, twin in [*zip(COPIES, TYPED, strict=True), ("offset_power", "mine"), ("offset_power", "copy")]:
        assert_alike(group.fits[name], group.fits[twin])
    assert group.best_model in ("power", "log_law")


def test_a_copy_gets_the_shared_errors_the_bootstrap_and_the_band():
    keys = {"systematic": {"diameter": "0.5 %"}, "bootstrap": 40}
    own = fitting.analyze(NOISY, RIG, models="offset_power", **keys).fits["offset_power"]
    copy = fitting.analyze(NOISY, RIG, formulas={"m": "f_darcy = a + b * Re^c"}, models="m", **keys).fits["m"]
    assert copy.band.upper == pytest.approx(own.band.upper, rel=1e-6)
    for name, scale in {"a": 4, "b": 4, "c": 1}.items():
        expected = scale * np.array(own.parameters[name].bootstrap_ci95)
        assert copy.parameters[name].bootstrap_ci95 == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("formula", "values", "darcy"),
    [
        ("f_darcy = (p*ln(Re) - q)^-2", {"p": 0.79, "q": 1.64}, lambda re: (0.79 * np.log(re) - 1.64) ** -2),
        ("f_darcy = k/Re^n", {"k": 0.184, "n": 0.2}, lambda re: 0.184 / re**0.2),
        ("f_darcy = a*(b + c/Re)^0.25", {"c": 68}, lambda re: 0.11 * (2e-3 + 68 / re) ** 0.25),
        ("f_darcy = a + b*exp(-Re/r0)", {"a": 0.02, "r0": 3e4}, lambda re: 0.02 + 0.015 * np.exp(-re / 3e4)),
        ("f_darcy = a/Re + b*Re^c", {"a": 20, "c": -0.2}, lambda re: 20 / re + 0.18 * re**-0.2),
        (
            "f_darcy = 0.25/log10(k/3.7 + m/Re^0.9)^2",
            {"m": 5.74},
            lambda re: 0.25 / np.log10(3e-4 + 5.74 / re**0.9) ** 2,
        ),
        (
            "1/sqrt(f_darcy) = -2*log10(k/3.7 + m/(Re*sqrt(f_darcy)))",
            {"k": 1e-3, "m": 2.51},
            lambda re: 4 * colebrook(re, 1e-3),
        ),
    ],
)
def test_the_usual_forms_find_their_own_start(formula, values, darcy):
    fix = {"a": 0.11} if "0.25" in formula and "a*" in formula else {}
    frame = reduced(REYNOLDS, darcy(REYNOLDS) / 4)
    fit = fitting.analyze(frame, formulas={"m": formula}, models="m", fix=fix).fits["m"]
    assert fit.status == "ok"
    assert {name: fit.values[name] for name in values} == pytest.approx(values, rel=1e-5)


def test_a_formula_for_all_regimes_serves_every_flow():
    reynolds = np.geomspace(100, 1e5, 30)
    wide = {"formula": "f_fanning = p/Re + q", "start": {"p": 16}, "rows": "all"}
    analysis = fitting.analyze(reduced(reynolds, 16 / reynolds + 0.004), formulas={"wide": wide}, models="wide")
    assert (analysis.fits["wide"].n, analysis.fits["wide"].values) == (30, pytest.approx({"p": 16, "q": 0.004}))
    with pytest.warns(fitting.RangeWarning, match="transition"):
        found = fitting.predict(results=analysis, **LINE | {"flow": [3e-6, 2.4e-5, 3e-4]})
    assert found.f_fanning == pytest.approx(16 / found.reynolds + 0.004)


def test_formulas_join_the_models_unless_those_pick_among_them():
    formulas = {"one": "f_darcy = a * Re^b", "two": "f_darcy = a / Re^0.2"}
    assert list(fitting.analyze(NOISY, RIG, formulas=formulas, models="blasius").fits) == ["blasius", "one", "two"]
    picked = fitting.analyze(NOISY, RIG, formulas=formulas, models="two", fix={"two.a": 0.2})
    assert list(picked.fits) == ["two"]
    assert "not one" in picked.to_dict()["inputs"]["notes"][-1]


def test_a_formula_and_a_law_are_stored_and_need_no_registration(pipefit, write):
    path, flags = write(simulated_run(REYNOLDS, blasius).to_csv(index=False)), [f"--{k}={v}" for k, v in RIG.items()]
    law = "petukhov: f_darcy = (0.790 * ln(Re) - 1.64)^-2; range = [1e4, 5e6]; source = 'Petukhov (1970)'"
    run = pipefit("run", path, *flags, "--formula", "mine: f_darcy = k / Re^n", "--law", law, "--models", "mine")
    assert "k and n" in run.out
    stored = fitting.load("pipefit-out")
    assert stored.fits["mine"].values == pytest.approx({"k": 0.316, "n": 0.25})
    inside = REYNOLDS[REYNOLDS >= 1e4]
    bias = 100 * np.mean((0.79 * np.log(inside) - 1.64) ** -2 / (4 * blasius(inside)) - 1)
    assert (stored.comparisons["petukhov"].n, stored.comparisons["petukhov"].bias_pct) == (20, pytest.approx(bias))

    line = ["--results", "pipefit-out", "--flow", "20 L/min", *flags, "--json"]
    by_fit, by_law = pipefit("predict", *line).json, pipefit("predict", *line, "--law", "petukhov").json
    assert by_fit["f_fanning"] == pytest.approx(blasius(by_fit["reynolds"]))
    assert by_law["f_darcy"] == pytest.approx((0.79 * np.log(by_law["reynolds"]) - 1.64) ** -2)
    assert "0.316 / reynolds ** 0.25" in pipefit("export", "pipefit-out", "--convention", "darcy").out


def test_an_implicit_law_is_solved_to_rounding():
    law = "1/sqrt(f_darcy) = -2*log10(relative_roughness/3.7 + 2.51/(Re*sqrt(f_darcy)))"
    found = fitting.friction_factor([4e3, 1e5, 1e8], [0, 1e-4, 0.05], law=law, convention="darcy")
    assert found == pytest.approx([exact_colebrook(*pair) for pair in ((4e3, 0), (1e5, 1e-4), (1e8, 0.05))], rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "says", "answer"),
    [
        ("f = a * Re^b", "Darcy's factor or Fanning's", {"formulas": {"m": "f_darcy = a * Re^b"}}),
        ("f_darcy = a * re^b", "written Re", {"formulas": {"m": "f_darcy = a * Re^b"}}),
        ("f_darcy = a * Rey^b", "written Re", {"formulas": {"m": "f_darcy = a * Re^b"}}),
        ("f_darcy = a * Re^b * Conc", "looks like", {"variables": {"Conc": "Concentration [ppm]"}}),
        ("f_darcy = a * Re^b * C^c", "seems to be a variable", {"variables": {"C": "Concentration [ppm]"}}),
        ("f_darcy = a * Re^b * velocty", "looks like", {"formulas": {"m": "f_darcy = a * Re^b * velocity"}}),
    ],
)
def test_a_doubtful_name_is_a_question_whose_first_answer_runs(formula, says, answer):
    frame = NOISY.assign(**{"Concentration [ppm]": np.resize([10, 20, 40], 25)})
    with pytest.raises(fitting.InputError) as caught:
        fitting.analyze(frame, RIG, formulas={"m": formula})
    (question,) = caught.value.questions
    assert says in question.message
    assert question.options[0].settings == answer
    assert fitting.analyze(frame, RIG | {"formulas": {"m": formula}}, **answer).fits["m"].parameters


def test_a_start_says_that_a_name_is_a_coefficient():
    formula = {"formula": "f_darcy = density * Re^b", "start": {"density": 0.3}}
    assert list(fitting.analyze(NOISY, RIG, formulas={"m": formula}).fits["m"].parameters) == ["density", "b"]


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"formulas": {"power": "f_darcy = a"}}, "already a model"),
        ({"laws": {"lees": "f_darcy = 0.02"}}, "already a law"),
        ({"laws": {"m": "f_darcy = a / Re"}}, "no coefficients to fit"),
        ({"formulas": {"m": "y = a * Re"}}, "does not say what it gives"),
        ({"formulas": {"m": "f_darcy = 4 * f_fanning"}}, "both"),
        ({"formulas": {"m": {"formula": "f_darcy = a", "start": {"b": 1}}}}, "no coefficient 'b'"),
        ({"formulas": {"m": "f_darcy = a; rows = some"}}, "semicolon"),
        ({"variables": {"Re": "x"}}, "could not use that name"),
        ({"variables": {"C": "Missing"}}, "no column 'Missing'"),
        ({"models": [lees]}, "Wrap a function"),
    ],
)
def test_what_cannot_be_meant_is_refused(keys, says):
    with pytest.raises(fitting.InputError, match=says):
        fitting.analyze(NOISY, RIG, **keys)


def test_to_lmfit_gives_the_same_values_and_errors_for_every_model():
    rig = RIG | {
        "systematic": {"diameter": "0.5 %", "pressure_drop": "20 Pa"},
        "formulas": {"m": "f_darcy = lambda*Re^c"},
    }
    analysis = fitting.analyze(NOISY, rig, models=["blasius", "offset_power", "log_law", "m"])
    for name, fit in analysis.fits.items():
        result = fit.to_lmfit()
        assert isinstance(result, lmfit.model.ModelResult)
        for own, theirs in zip(fit.parameters.values(), result.params.values(), strict=True):
            assert (theirs.value, theirs.stderr) == pytest.approx((own.value, own.stderr), rel=1e-4)
        convention = "darcy" if name == "m" else "fanning"
        assert result.eval(reynolds=2e4) == pytest.approx(fit(2e4, convention=convention))
        assert "[[Variables]]" in result.fit_report()
    with pytest.raises(fitting.InputError, match="stored one"):
        pickle.loads(pickle.dumps(analysis)).fits["m"].to_lmfit()


def test_an_lmfit_model_keeps_its_hints_and_constraints(tmp_path):
    def mine(reynolds, a, b, c):
        return a + b * reynolds**c

    model = lmfit.Model(mine)
    model.set_param_hint("c", value=-0.35, vary=False)
    model.set_param_hint("b", value=0.1, min=0)
    model.set_param_hint("a", expr="b * 1.8e-3 / 0.152")
    analysis = fitting.analyze(simulated_run(REYNOLDS), RIG, models=model)
    assert analysis.fits["mine"].values == pytest.approx({"b": 0.152, "c": -0.35})
    found = fitting.predict(results=analysis, **LINE)
    assert found.f_fanning == pytest.approx(lees(found.reynolds))
    analysis.write(tmp_path)
    with pytest.raises(fitting.InputError, match="written in Python"):
        fitting.predict(results=tmp_path, **LINE)


def test_lmfits_own_models_can_be_summed():
    model = lmfit.models.PowerLawModel() + lmfit.models.ConstantModel()
    (fit,) = fitting.analyze(simulated_run(REYNOLDS), RIG, models=[model]).fits.values()
    assert fit.values == pytest.approx({"amplitude": 0.152, "exponent": -0.35, "c": 1.8e-3}, rel=1e-5)


def test_one_implicit_formula_fits_all_of_nikuradses_rows(pipefit, data):
    afzal = "1/sqrt(f_darcy) = -2*log10(a/(Re*sqrt(f_darcy)) + 1/(2*rk*b)*exp(-c*2*rk/(Re*sqrt(f_darcy))))"
    path = data / "nikuradse-1933" / "re_f.csv"
    (group,) = pipefit("run", path, "--variable", "rk=r_over_k", "--formula", f"afzal: {afzal}", "--json").json[
        "groups"
    ]
    fit = group["fits"]["afzal"]
    assert (group["best_model"], fit["n"], len(fit["levels"])) == ("afzal", 362, 6)
    assert fit["rms_pct"] == pytest.approx(1.6, abs=0.05)
    assert {finding["code"] for finding in group["findings"]} <= {"lack_of_fit"}
    line = [
        "--flow",
        "40 L/s",
        "--diameter",
        "50 mm",
        "--length",
        "1 m",
        "--density",
        "1000 kg/m3",
        "--viscosity",
        "1.2 mPa s",
    ]
    found = pipefit("predict", "--results", "pipefit-out", "--variable", "rk=90", *line, "--json").json
    assert found["f_fanning"] == pytest.approx((2.28 + 4 * np.log10(180)) ** -2, rel=0.025), "von Kármán's law"
    assert pd.Series(found["ci95"]["f_fanning"]).is_monotonic_increasing


def test_a_bound_that_stops_a_coefficient_gives_no_narrower_interval_than_fixing_it_there():
    table = simulated_run(np.geomspace(8e3, 8e4, 12), lambda re: 0.079 * re**-0.25)
    keys = {"formulas": {"mine": "f_darcy = p * Re^q"}, "models": ["mine"]}
    bounded, fixed = (
        np.ptp(fitting.analyze(table, RIG | keys | held).fits["mine"].parameters["p"].ci95)
        for held in ({"bounds": {"q": [-0.2, 0]}}, {"fix": {"q": -0.2}})
    )
    assert bounded > 0.99 * fixed
