"""Errors that rows share, and variables with levels, may widen an interval but not lead a fit astray."""

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks import rigs
from benchmarks.simulation import DROP, FLOW, RIG, blasius, colebrook, simulated_run
from fitting.statistics.levels import level_edges
from tests.support import CASES

REYNOLDS = np.geomspace(6e3, 6e4, 12)
LINE = {"diameter": "10 mm", "length": "1.5 m", "density": "997 kg/m3", "viscosity": "0.89 mPa s"}
MINE = {"variables": {"C": "Conc"}, "formulas": {"mine": "f_fanning = a * Re^b * C^c"}}


def case(name, **keys):
    return fitting.analyze(CASES / "fit" / f"{name}.csv", CASES / "fit" / f"{name}.toml", **keys)


def plain_fit(rows, *columns):
    """The exponents of a product of powers."""
    design = np.column_stack([np.ones(len(rows)), *(np.log(rows[name]) for name in columns)])
    return np.linalg.lstsq(design, np.log(rows["f_fanning"]))[0][1:]


def test_a_stated_zero_leaves_the_curve_and_its_band_holds_the_truth():
    analysis = case("zero-bends-the-curve")
    assert analysis.fits["power"].values["c"] == pytest.approx(plain_fit(analysis.rows, "reynolds")[0])
    low, high = fitting.predict(results=analysis, flow="2.5 L/min", **LINE).ci95["pressure_drop"]
    assert low < 749 < high


@pytest.mark.parametrize(("models", "assumes_the_form"), [(["power"], True), (["power", "blasius"], False)])
def test_the_band_of_a_form_with_no_rival_is_said_to_assume_it(models, assumes_the_form):
    conclusion = fitting.analyze(simulated_run(REYNOLDS, blasius), RIG, models=models).groups["all"].conclusion
    assert ("if its form is right" in conclusion) == assumes_the_form


def test_a_zero_error_is_propagated_as_the_gum_has_it():
    table = simulated_run(REYNOLDS, blasius, noise=0.01)
    fit = fitting.analyze(table, RIG, models="power", systematic={"pressure_drop": "20 Pa"}).fits["power"]
    moved = abs(np.polyfit(np.log(REYNOLDS), 20 / table[DROP], 1)[0])
    assert fit.parameters["c"].stderr_systematic == pytest.approx(moved, rel=1e-3)
    assert fit.to_lmfit().params["c"].stderr == pytest.approx(np.hypot(moved, fit.parameters["c"].stderr_random), 1e-3)


def test_a_real_zero_error_that_is_stated_is_no_lack_of_fit():
    table = simulated_run(REYNOLDS, blasius, noise=0.002)
    table[DROP] += 50
    keys = {"models": "power", "random": {"pressure_drop": "0.2 %"}, "systematic": {"pressure_drop": "50 Pa"}}
    assert fitting.analyze(table, RIG | keys).findings == ()


def test_the_error_of_a_tare_does_not_bend_the_curve():
    at_rest = pd.DataFrame({FLOW: 0.0, DROP: [-40.0, 40.0]})
    table = pd.concat([at_rest, simulated_run(REYNOLDS, colebrook)])
    fit = fitting.analyze(table, RIG, tare=True, models="power").fits["power"]
    assert fit.values["c"] == pytest.approx(np.polyfit(np.log(REYNOLDS), np.log(colebrook(REYNOLDS)), 1)[0], 1e-3)
    assert fit.parameters["c"].stderr_systematic > 0.01


@pytest.mark.parametrize("rig", [rigs.fitting, rigs.meter, rigs.bed, rigs.rheology])
def test_nor_does_a_zero_error_move_a_piece_or_a_flow_curve(rig):
    table, keys, _ = rig(np.random.default_rng(0))
    zero = {"pressure_drop": f"{0.05 * table['Pressure drop [kPa]'].min():.6f} kPa"}
    before, after = (fitting.analyze(table, keys, systematic=errors).fits for errors in ({}, zero))
    for name, fit in before.items():
        assert (after[name].rank, after[name].values) == (fit.rank, pytest.approx(fit.values))
        if fit.status == "ok":
            narrow, wide = (each.flow_curve or each.band for each in (fit, after[name]))
            assert np.all(np.less(wide.lower, narrow.lower) & np.greater(wide.upper, narrow.upper))


def test_the_bores_of_several_pipes_still_weigh_their_rows():
    """One bore is 1 % off. Its pipe has the faster rows, so a plain fit takes that for slope."""
    slow, fast = simulated_run(REYNOLDS, blasius), simulated_run(3 * REYNOLDS, blasius, diameter=0.0101)
    table = pd.concat([slow.assign(Pipe="A"), fast.assign(Pipe="B")])
    analysis = fitting.analyze(table, RIG, models="power", systematic={"diameter": "1 %"})
    assert plain_fit(analysis.rows, "reynolds")[0] < -0.26
    assert analysis.fits["power"].values["c"] == pytest.approx(-0.25, abs=1e-4)


def test_a_variable_that_is_read_in_each_row_keeps_its_effect():
    analysis = case("variable-read-in-each-row")
    fit = analysis.fits["m"]
    assert fit.values["c"] == pytest.approx(plain_fit(analysis.rows, "reynolds", "Conc")[1], abs=1e-4)
    assert -0.125 < fit.parameters["c"].ci95[0] < -0.12 < fit.parameters["c"].ci95[1] < -0.115


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize("jitter", [0, 2e-4, 0.02])
def test_so_does_one_whose_levels_have_errors_however_exact_the_rows(jitter, noise):
    held_at = np.repeat([10, 30, 100, 300], 12)
    factor = held_at**-0.12 * np.repeat([1.01, 0.99, 0.99, 1.01], 12)
    table = simulated_run(np.tile(REYNOLDS, 4), lambda re: blasius(re) * factor, noise=noise)
    table["Conc"] = held_at * (1 + jitter * np.random.default_rng(1).standard_normal(48))
    analysis = fitting.analyze(table, RIG | MINE)
    exponent = analysis.fits["mine"].parameters["c"]
    assert (analysis.groups["all"].best_model, exponent.value) == ("mine", pytest.approx(-0.12, abs=1e-3))
    # A line through the four means has this standard error.
    assert exponent.stderr == pytest.approx(0.01 * np.sqrt(2 / np.var(np.log([10, 30, 100, 300])) / 4), rel=0.15)


def test_the_headline_has_the_variable_that_matters():
    group = case("headline-without-variable").groups["all"]
    assert (group.best_model, group.fits["mine"].rms_pct) == ("mine", pytest.approx(0.8, abs=0.05))
    assert (group.fits["power"].leaves_out, group.fits["mine"].leaves_out) == (("phi",), ())


def test_the_headline_is_also_the_prediction_and_the_export():
    analysis = case("headline-without-variable")
    prediction = fitting.predict(results=analysis, flow="8 L/min", variables={"phi": 0.5}, **LINE)
    assert prediction.law == "fit mine"
    assert fitting.export(analysis, "python", convention="darcy") == fitting.export(
        analysis, "python", convention="darcy", model="mine"
    )


@pytest.mark.parametrize(("exponent", "is_headline"), [(0.005, True), (0, False)])
def test_even_where_a_law_without_it_lies_closer_to_the_rows(exponent, is_headline):
    held_at, reynolds = np.repeat([10, 30, 100, 300], 12), np.tile(np.geomspace(5e3, 5e5, 12), 4)
    table = simulated_run(reynolds, lambda re: colebrook(re) * held_at**exponent, noise=0.002).assign(Conc=held_at)
    group = fitting.analyze(table, RIG | MINE).groups["all"]
    assert group.fits["log_law"].rms_pct < group.fits["mine"].rms_pct
    assert (group.best_model == "mine") == is_headline


def test_there_is_no_headline_where_no_sound_fit_has_the_variable():
    path = CASES / "fit" / "headline-without-variable"
    two_levels = pd.read_csv(path.with_suffix(".csv"))[:24]
    analysis = fitting.analyze(two_levels, path.with_suffix(".toml"))
    group = analysis.groups["all"]
    assert (group.best_model, group.fits["mine"].status, group.fits["power"].status) == (None, "not_identifiable", "ok")
    with pytest.raises(fitting.InputError, match="change with phi"):
        fitting.export(analysis, "python", convention="darcy")
    with pytest.raises(fitting.InputError, match="change with phi"):
        fitting.predict(results=analysis, flow="8 L/min", **LINE)
    assert fitting.predict(results=analysis, model="power", flow="8 L/min", **LINE).law == "fit power"


def test_nor_is_a_form_that_selects_its_rows_the_headline_without_the_variable():
    held_at, reynolds = np.repeat([10, 30, 100, 300], 12), np.tile(np.geomspace(2e5, 2e6, 12), 4)
    table = simulated_run(reynolds, lambda re: 0.008 * held_at**0.05, noise=0.002).assign(Conc=held_at)
    group = fitting.analyze(table, RIG, variables={"C": "Conc"}, models=["power", "fully_rough"]).groups["all"]
    assert (group.fits["fully_rough"].status, group.best_model) == ("ok", None)


def test_coarse_readings_of_four_solutions_are_four_levels():
    held_at, counts = np.repeat([10, 20, 40, 80], 8), []
    for seed in range(200):
        read = held_at * np.exp(0.06 * np.random.default_rng(seed).standard_normal(32))
        counts.append(len(level_edges(read, 32)) + 1)
    assert np.mean(np.equal(counts, 4)) > 0.95


def test_values_drawn_at_random_seldom_have_a_few_levels():
    edges = [level_edges(np.random.default_rng(seed).uniform(10, 80, 32), 32) for seed in range(200)]
    assert np.mean([own is not None and len(own) < 5 for own in edges]) < 0.01
