"""Plain least squares as the referee of every allowance. PIPEFIT_SEEDS=100:400 tries fresh draws."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import fitting
from benchmarks.simulation import DROP, FLOW, RIG, colebrook, simulated_run

SEEDS = range(*map(int, os.environ.get("PIPEFIT_SEEDS", "0:16").split(":")))

# Each form gives Fanning's f from Re, the variable and its coefficients. The starts are near the truths.
BUILT_IN = {
    "blasius": (lambda re, _, b: b * re**-0.25, [0.079]),
    "power": (lambda re, _, b, c: b * re**c, [0.079, -0.25]),
    "offset_power": (lambda re, _, a, b, c: a + b * re**c, [1.8e-3, 0.152, -0.35]),
    "log_law": (lambda re, _, slope, intercept: log_law(re, slope, intercept), [4, -0.4]),
}
FORMULAS = {
    "a * Re^b * C^c": (lambda re, z, a, b, c: a * re**b * z**c, [0.1, -0.25, -0.1]),
    "a * Re^b * (1 + C)^c": (lambda re, z, a, b, c: a * re**b * (1 + z) ** c, [0.1, -0.25, -0.1]),
    "a * Re^b / (1 + k*C)": (lambda re, z, a, b, k: a * re**b / (1 + k * z), [0.08, -0.25, 2e-3]),
    "a * Re^(b + c*ln(C))": (lambda re, z, a, b, c: a * re ** (b + c * np.log(z)), [0.1, -0.25, -0.01]),
    "(a + b * Re^c) * C^d": (lambda re, z, a, b, c, d: (a + b * re**c) * z**d, [2e-3, 0.2, -0.35, -0.1]),
}
EXPLAINING = {"uneven_scatter"}
"""Findings which say that the rows do not weigh alike."""


def log_law(reynolds, slope, intercept):
    root = 14.0
    for _ in range(30):
        root = slope * np.log10(reynolds / root) + intercept
    return root**-2


@dataclass(frozen=True)
class Draw:
    table: pd.DataFrame
    rig: dict
    shared: dict
    """Further systematic errors, for all rows."""
    formula: str | None
    effect: float
    """Of the variable and its levels on ln f, rms, over the noise of a row."""


def draw(seed):
    """Colebrook's curve times a power of a variable, so that most forms are a little off."""
    rng = np.random.default_rng([31, seed])
    kind = ("none", "set", "jittering", "wandering")[seed % 4]
    noise, lowest = np.exp(rng.uniform(np.log([5e-4, 6e3]), np.log([0.03, 2e4])))
    levels = 1 if kind == "none" else rng.integers(3, 7)
    sizes = rng.integers(7, 15, levels)
    starts = lowest * np.exp(rng.choice([0, 0.7]) * rng.random(levels))
    span = rng.uniform(5, 25)
    reynolds = np.concatenate([np.geomspace(start, span * start, n) for start, n in zip(starts, sizes, strict=True)])
    true = read = np.repeat(10 * rng.uniform(1.6, 2.5) ** np.arange(levels), sizes)
    if kind == "jittering":
        read = true * (1 + rng.choice([2e-4, 5e-3, 0.02]) * rng.standard_normal(len(true)))
        true = read if rng.random() < 0.3 else true
    if kind == "wandering":
        walk = np.cumsum(rng.standard_normal(len(true)))
        true = read = 10 * 12 ** ((walk - walk.min()) / np.ptp(walk))
    effect = rng.choice([-0.12, -0.04, 0.02]) * np.log(true / 10)
    of_levels = np.repeat(rng.choice([0, 0.01]) * rng.standard_normal(levels), sizes) if kind != "wandering" else 0
    roughness = rng.choice([0, 2e-4])
    table = simulated_run(
        reynolds, lambda re: colebrook(re, roughness) * np.exp(effect + of_levels), seed=rng, noise=noise
    )

    rig, formula = dict(RIG), None
    if kind != "none":
        formula = str(rng.choice(list(FORMULAS)))
        table["Conc"] = read
        rig |= {"variables": {"C": "Conc"}, "formulas": {"mine": f"f_fanning = {formula}"}}
    if rng.random() < 0.3:
        rig["models"] = ["mine" if formula else str(rng.choice(list(BUILT_IN)))]
    if rng.random() < 0.5:
        rig["random"] = {"pressure_drop": f"{100 * noise * rng.choice([0.5, 1, 2]):.3g} %"}
    share = rng.choice([0.002, 0.02, 0.1])
    errors = {
        "pressure_drop": f"{share * table[DROP].min():.3g} Pa",
        "flow": f"{share / 2 * table[FLOW].min():.3g} L/min",
        "diameter": f"{10 * share:.3g} %",
        "viscosity": "2 %",
    }
    first, second = map(str, rng.permutation(list(errors))[:2])
    if rng.random() < 0.3:
        rig["systematic"] = {first: errors[first]}
    return Draw(table, rig, {second: errors[second]}, formula, np.std(effect + of_levels) / noise)


def rms_of_plain_fit(form, start, rows):
    """In per cent, about the rows that were fitted."""
    rows = rows[rows["flags"] == ""]
    reynolds, variable = rows["reynolds"].to_numpy(), np.asarray(rows.get("Conc", 1.0))

    def residuals(values):
        with np.errstate(all="ignore"):
            return np.log(rows["f_fanning"].to_numpy() / form(reynolds, variable, *values))

    return 100 * np.sqrt(np.mean(optimize.least_squares(residuals, start, x_scale="jac").fun ** 2))


@pytest.fixture(scope="module", params=SEEDS)
def run(request):
    drawn = draw(request.param)
    return drawn, fitting.analyze(drawn.table, drawn.rig)


def test_the_headline_is_as_close_to_the_rows_as_a_plain_fit(run):
    drawn, analysis = run
    name = analysis.groups["all"].best_model
    if name is None:
        assert all(fit.reason or fit.leaves_out for fit in analysis.fits.values())
        return
    if drawn.effect > 2 and analysis.fits["mine"].status == "ok":
        assert name == "mine"
    plain = rms_of_plain_fit(*(FORMULAS[drawn.formula] if name == "mine" else BUILT_IN[name]), analysis.rows)
    is_explained = any(finding.code in EXPLAINING for finding in analysis.findings)
    assert analysis.fits[name].rms_pct <= 1.1 * plain or is_explained


@pytest.mark.filterwarnings("ignore::fitting.RangeWarning")
def test_a_shared_uncertainty_widens_every_band_and_changes_nothing_else(run):
    drawn, before = run
    after = fitting.analyze(drawn.table, drawn.rig | {"systematic": drawn.rig.get("systematic", {}) | drawn.shared})
    assert after.groups["all"].best_model == before.groups["all"].best_model
    for name, narrow in before.fits.items():
        wide = after.fits[name]
        assert (wide.status, wide.rank) == (narrow.status, narrow.rank)
        if narrow.status != "ok":
            continue
        assert wide.values == pytest.approx(narrow.values, rel=1e-9)
        for coefficient, parameter in narrow.parameters.items():
            assert_encloses(wide.parameters[coefficient].ci95, parameter.ci95)
        reynolds = np.geomspace(narrow.band.reynolds[0] / 1.5, 3 * narrow.band.reynolds[-1], 30)
        for at in [{"C": 10}, {"C": 25}] if narrow.variables else [{}]:
            assert_encloses(*(fit.interval(reynolds, convention="fanning", **at) for fit in (wide, narrow)))


def assert_encloses(wide, narrow):
    slack = 1e-6 * np.subtract(narrow[1], narrow[0])
    assert np.all(wide[0] <= narrow[0] + slack)
    assert np.all(wide[1] >= narrow[1] - slack)
