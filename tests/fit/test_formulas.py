"""Any formula, law or bound gives a result or a message, and a long log with a variable gives the fit of all rows."""

import ctypes
import os
import tomllib

import lmfit
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import fitting
from benchmarks.simulation import DROP, RIG, blasius, simulated_run, wandering_log
from fitting.cli.main import main
from fitting.correlations.formulas.syntax import FUNCTIONS
from fitting.statistics.moments import moments_of
from tests.support import CASES, findings_of, group_of, reduced, values_of

FIT = CASES / "fit"
REYNOLDS = np.geomspace(5e3, 2e5, 16)
RUN = simulated_run(REYNOLDS, blasius, noise=0.005)


def case(name, **changes):
    """The file, its rig, and Re and Darcy's f by hand. These cases all have 2 m of a 20 mm pipe, and 1 mPa s."""
    rig, table = tomllib.loads((FIT / f"{name}.toml").read_text()), pd.read_csv(FIT / f"{name}.csv")
    density, velocity = float(rig["density"].split()[0]), table.iloc[:, 0].to_numpy() / (1e3 * np.pi * 0.01**2)
    drop = table.iloc[:, 1].to_numpy() * (1e3 if "kPa" in table.columns[1] else 1)
    return FIT / f"{name}.csv", rig | changes, density * velocity * 20, drop / (50 * density * velocity**2)


@pytest.fixture
def quietly(capfd, tmp_path):
    """Run the command, and return all that reached the terminal, from Python or from a compiled library."""

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)  # LAPACK's lines wait in the C library's buffer
        text = "".join(capfd.readouterr())
        assert status in (0, 2), text
        assert not any(word in text for word in ("Traceback", "On entry to", "Warning:", "SVD", "`x0`")), text
        return status, " ".join(text.split())

    return call


@pytest.mark.parametrize("bounds", [[-np.inf, 0], [-1e-14, 1e-14], [-np.inf, np.inf]])
def test_a_tiny_coefficient_inside_its_bounds_is_that_of_the_free_fit(bounds):
    path, rig, reynolds, f_darcy = case("tiny-coefficient", bounds={"c": bounds})
    (a, c), _ = curve_fit(
        lambda re, a, c: np.log(a * re**-0.25 + 1e-16 * c * re**2), reynolds, np.log(f_darcy), (0.3, 1)
    )
    fit = fitting.analyze(path, rig).fits["m"]
    assert fit.values == pytest.approx({"a": a, "c": 1e-16 * c}, rel=1e-3, abs=0)
    by_lmfit = fit.to_lmfit().params["c"]
    assert (by_lmfit.value, by_lmfit.stderr) == pytest.approx(
        (fit.values["c"], fit.parameters["c"].stderr), abs=0, rel=1e-4
    )


@pytest.mark.parametrize("power", [-6, -3, 2, 5])
@pytest.mark.parametrize("bounds", [{}, {"c": [0, np.inf]}], ids=["free", "bounded"])
def test_coefficients_of_any_size_are_found(power, bounds):
    c = 1e-3 / np.max(REYNOLDS**power)
    rows = reduced(REYNOLDS, blasius(REYNOLDS) + c * REYNOLDS**power)
    fit = fitting.analyze(rows, formulas={"m": f"f_fanning = a*Re^b + c*Re^{power}"}, models="m", bounds=bounds).fits[
        "m"
    ]
    assert fit.values == pytest.approx({"a": 0.079, "b": -0.25, "c": c}, rel=1e-5, abs=0)


def test_a_bound_means_the_same_from_the_rig_a_hint_and_a_model():
    def m(reynolds, a, b):
        return a * reynolds**b

    path, rig, reynolds, f_darcy = case("tiny-coefficient", formulas={}, bounds={})
    hinted = lmfit.Model(m)
    hinted.set_param_hint("a", min=0)
    hinted.set_param_hint("b", min=-0.2)
    bounded = fitting.Model(name="m", function=m, start=lambda *_: {"a": 0.1, "b": -0.3}, bounds={"b": (-0.2, np.inf)})
    in_the_rig = {"formulas": {"m": "f_fanning = a*Re^b"}, "bounds": {"b": [-0.2, np.inf]}}
    groups = [group_of(path, rig | in_the_rig), *(group_of(path, rig, models=[model]) for model in (hinted, bounded))]
    for group in groups:
        fit, first = group["fits"]["m"], groups[0]["fits"]["m"]
        assert values_of(fit) == pytest.approx({"a": np.exp(np.log(f_darcy / 4 * reynolds**0.2).mean()), "b": -0.2})
        assert fit["parameters"]["a"]["ci95"] == pytest.approx(first["parameters"]["a"]["ci95"], rel=1e-4)
        assert fit["band"]["upper"] == pytest.approx(first["band"]["upper"], rel=1e-5)
        assert "lack_of_fit" in findings_of(group)


def test_a_cubic_is_that_of_polyfit():
    path, rig, reynolds, f_darcy = case("cubic", residuals="absolute", models="m")
    fit = fitting.analyze(path, rig).fits["m"]
    assert fit.status == "ok"
    assert list(fit.values.values()) == pytest.approx(np.polyfit(reynolds, f_darcy, 3)[::-1], rel=1e-5, abs=0)


@pytest.mark.parametrize(("term", "power"), [("Re", 1), ("Re^2", 2)])
def test_an_exponential_is_that_of_curve_fit(term, power):
    path, rig, reynolds, f_darcy = case("cubic", formulas={"m": f"f_darcy = a*exp(b*{term})+c"}, models="m")
    start = 0.01, -(3e4**-power), 0.02
    expected, _ = curve_fit(lambda re, a, b, c: np.log(a * np.exp(b * re**power) + c), reynolds, np.log(f_darcy), start)
    fit = fitting.analyze(path, rig).fits["m"]
    assert fit.status == "ok"
    assert list(fit.values.values()) == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("name", ["four-rows", "long-formula", "lapack-lines"])
def test_a_case_that_broke_a_library_gives_a_report(quietly, tmp_path, name):
    assert quietly("run", FIT / f"{name}.csv", "--rig", FIT / f"{name}.toml", "--out", tmp_path)[0] == 0
    assert quietly("export", tmp_path)[0] == 0


def test_a_coefficient_may_have_a_name_that_lmfit_refuses():
    fit = fitting.analyze(RUN, RIG, formulas={"m": "f_fanning = eval*Re^eval_ + verbose"}, models="m").fits["m"]
    assert {name: found.value for name, found in fit.to_lmfit().params.items()} == dict(
        zip(("eval__", "eval_", "verbose_"), fit.values.values(), strict=True)
    )


@pytest.mark.parametrize("value", ["-0.02", "0", "1e-300", "1e300", "ln(-Re)"])
def test_a_law_with_no_usable_value_says_so(value):
    path, rig, *_ = case("negative-law", laws={"l": f"f_darcy = {value}"})
    assert "has no usable value" in group_of(path, rig)["comparisons"]["l"]["verdict"]


def test_a_negative_law_predicts_nothing():
    _, rig, *_ = case("negative-law")
    with pytest.raises(fitting.InputError, match="no usable value"):
        fitting.predict(rig=rig, law="l", flow="30 L/min")


def test_the_rows_at_which_a_law_has_no_value_are_counted():
    law = group_of(RUN, RIG, laws={"l": "f_fanning = 0.079*Re^-0.25 + 0*sqrt(Re - 1e4)"})["comparisons"]["l"]
    assert f"At {np.sum(REYNOLDS < 1e4)} other rows it has no usable value" in law["verdict"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("f_darcy = a + b*logRe", "f_darcy = a + b*log10(Re)"),
        ("f_darcy = a*Re + b/sqrtRe", "f_darcy = a*Re + b/sqrt(Re)"),
        ("f_darcy = a*Re + b*ln_Re", "f_darcy = a*Re + b*ln(Re)"),
        ("f_darcy = a*𝑅𝑒^b", "f_darcy = a*Re^b"),
        ("𝑓 = a*Re^b", "f_darcy = a*Re^b"),
    ],
)
def test_a_slip_for_an_input_is_a_question(written, meant):
    with pytest.raises(fitting.InputError) as caught:
        fitting.analyze(RUN, RIG, formulas={"m": written})
    assert caught.value.questions[0].options[0].settings == {"formulas": {"m": meant}}


NUMBERS = ("0", "1", "2", "0.25", "0.02", "64", "1e5", "1e-30", "1e-300", "1e300", "pi")


def expression(rng, names, depth):
    """A random sentence of the grammar."""
    kind = rng.choice(["operation", "call", "negative", "leaf"], p=[0.62, 0.2, 0.06, 0.12]) if depth else "leaf"
    if kind == "leaf":
        return rng.choice(names if rng.random() < 0.75 else NUMBERS)
    first, second = (expression(rng, names, depth - 1) for _ in range(2))
    if kind == "call":
        function = rng.choice(list(FUNCTIONS))
        return f"{function}({', '.join([first, second][: FUNCTIONS[function].arguments])})"
    return f"-{first}" if kind == "negative" else f"({first}{rng.choice(list('+-*/^'))}{second})"


def equation(rng, quantity, names):
    """Explicit or implicit; wholly random, or a random term on a curve that suits the rows."""
    left = rng.choice([quantity, f"1/sqrt({quantity})", f"ln({quantity})"], p=[0.7, 0.15, 0.15])
    right = expression(rng, [*names, quantity] if rng.random() < 0.2 else names, rng.integers(1, 4))
    if left == quantity and rng.random() < 0.5:
        right = f"{names[0] if names[0] != 'Re' else 0.3}*Re^-0.25 {rng.choice(list('+*'))} {right}"
    return f"{left} = {right}"


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("seed", range(*map(int, os.environ.get("PIPEFIT_SEEDS", "0:5").split(":"))))
def test_any_formula_and_law_give_a_result_or_a_message(quietly, tmp_path, seed):
    rng, out = np.random.default_rng(seed), tmp_path / "out"
    rows = RUN.iloc[:: rng.choice([1, 1, 4])]
    rows.assign(C=np.resize([0.0, 10, 30, 100], len(rows))).to_csv(tmp_path / "run.csv", index=False)
    quantity, inputs, rig = "f_darcy", ["Re", "Re"], [f"--{key}={value}" for key, value in RIG.items()]
    flags, line = ["--models=a"], ["--flow=20 L/min", *rig]
    if rng.random() < 0.25:
        inputs, flags, line = [*inputs, "C"], [*flags, "--variable=C=C"], [*line, "--variable=C=20"]
    if rng.random() < 0.3:
        flags.append(rng.choice(["--systematic=diameter=1 %", "--random=pressure_drop=1 %", "--residuals=absolute"]))
    formulas = {name: equation(rng, quantity, ["p", "q", "eval", *inputs]) for name in "abc"}
    laws = {name: equation(rng, quantity, inputs) for name in "xyz"}
    flags += ["--models=b", "--models=c", *(f"--law={name}: {text}" for name, text in laws.items())]
    for name, text in formulas.items():  # a start settles any question on a name
        starts = "".join(f"; start.{key} = 1" for key in ("p", "q", "eval") if f"({key}^" in text)
        flags.append(f"--formula={name}: {text}{starts}")
    if "p*" in formulas["a"] and rng.random() < 0.5:
        flags.append(f"--bounds=p={rng.choice(['0:', ':1e-20', '1:2'])}")

    if quietly("run", tmp_path / "run.csv", *rig, *flags, "--out", out)[0] == 0:
        for name in formulas:
            quietly("export", out, "--model", name)
            quietly("predict", "--results", out, "--model", name, *line)
    for text in laws.values():
        quietly("predict", "--law", text, *line)


@pytest.mark.parametrize("names", ["C", "CT"])
def test_a_long_log_whose_variables_wander_gives_least_squares_on_all_rows(names):
    log = wandering_log(20_000, noise=0.001)
    if names == "CT":
        log["T"] = np.random.default_rng(1).uniform(15, 45, len(log))
        log[DROP] *= log["T"] ** 0.3
    formula = "f_fanning = a*Re^b" + "".join(f"*{name}^{name.lower()}" for name in names)
    keys = {"variables": {name: name for name in names}, "formulas": {"m": formula}, "keep_outliers": True}
    analysis = fitting.analyze(log, RIG, models="m", **keys)
    fit, rows = analysis.fits["m"], analysis.rows
    design = np.column_stack((np.ones(len(log)), np.log(rows["reynolds"]), np.log(log[list(names)])))
    (log_a, *exponents), squares, *_ = np.linalg.lstsq(design, np.log(rows["f_fanning"]))
    for parameter, expected in zip(fit.parameters.values(), (np.exp(log_a), *exponents), strict=True):
        assert parameter.value == pytest.approx(expected, abs=0.05 * parameter.stderr)
    assert fit.rms_pct == pytest.approx(100 * np.sqrt(squares[0] / len(log)), rel=1e-3)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_sums_of_wandering_variables_are_few_however_the_rows_are_cut(count):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(9, 11, 200_000), rng.standard_normal(200_000)
    columns = np.cumsum(rng.standard_normal(200_000)), rng.uniform(0, 100, 200_000), rng.uniform(280, 300, 200_000)

    def points(blocks):
        sums = None
        for rows in blocks:
            variables = {str(at): column[rows] for at, column in enumerate(columns[:count])}
            keys = {"weight": None, "averaged": {}, "totalled": {}, "edges": np.log([1e4]), "variables": variables}
            part = moments_of(x[rows], y[rows], -0.25, **keys)
            sums = sums.merged([part]) if sums else part
        found = sums.points()
        assert found.count[found.centre < np.log(1e4)].sum() == pytest.approx(np.sum(x < np.log(1e4)))
        return np.sort([found.x, found.y, *found.variables.values()])

    whole = points([slice(None)])
    assert whole.shape[1] < 20_000
    np.testing.assert_allclose(
        points(np.split(np.arange(200_000), [50, 3000, 9000, 70_000])[::-1]), whole, rtol=1e-4, atol=1e-4
    )


def test_an_lmfit_hint_may_bound_a_tiny_coefficient():
    model = lmfit.Model(lambda reynolds, b, c: b * reynolds**-0.25 + c * reynolds**2)
    model.set_param_hint("c", min=1e-15, max=5e-14)
    run = simulated_run(REYNOLDS, lambda re: 0.079 * re**-0.25 + 2e-14 * re**2, noise=0)
    assert fitting.analyze(run, RIG, models=[model]).fits["model"].values["c"] == pytest.approx(2e-14, rel=1e-3, abs=0)


def test_an_lmfit_hint_that_leaves_no_room_says_so():
    model = lmfit.Model(lambda reynolds, a, b: a * reynolds**b)
    model.set_param_hint("b", min=-0.25, max=-0.25)
    assert "no room" in fitting.analyze(RUN, RIG, models=[model]).fits["model"].reason


def test_a_deeply_nested_formula_reaches_the_pdf(tmp_path):
    nested = "f_darcy = a*Re^b*" + "(1/1/1/" * 19 + "1" + ")" * 19
    analysis = fitting.analyze(RUN, RIG, formulas={"mine": nested}, models=["mine"])
    analysis.write(tmp_path, formats=["pdf"])
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
