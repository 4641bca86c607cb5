"""The built-in forms. Each is a function, a start taken from the data, and the ways to write it."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from fitting.correlations.form import Form, Selection, model_of
from fitting.correlations.rows.points import PIECE, Points
from fitting.physics import friction, rheology
from fitting.physics.arrays import Array, Mask
from fitting.regression.model import Coefficients
from fitting.vocabulary.phrases import reynolds_span

_WANTED_ERROR_OF_C = 0.05


def _line(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    return slope, float(y.mean() - slope * x.mean())


def _level(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))


def _power_start(x: Array, y: Array) -> tuple[float, float]:
    exponent, log_factor = _line(np.log(x), np.log(y))
    return math.exp(min(log_factor, 700)), exponent


def _settling_range(points: Points, scatter: float) -> str:
    """How far Re must reach for this many rows, at this scatter, to fix c if the truth is like Hermann's law."""
    low, advice = math.exp(points.x.min()), "Use f = b Re^c instead"
    for span in (3, 5, 10, 20, 50):
        reynolds = np.geomspace(low, low * span, 25)
        power = 0.099 * reynolds**-0.3
        design = np.column_stack((np.ones(25), power, power * np.log(reynolds))) / (1.35e-3 + power)[:, None]
        error_of_c = scatter * np.linalg.norm(np.linalg.pinv(design)[2]) * math.sqrt(25 / points.n)
        if error_of_c < _WANTED_ERROR_OF_C and span > 1.5 * points.span:
            wider = reynolds_span(low, low * span)
            return (
                f"{advice}. If f falls as it does in a smooth pipe, {points.n:,} rows spread over {wider} would "
                "determine all three, and c to about ±0.1."
            )
    if 1.5 * points.span > 50:
        return f"{advice}, or reduce the scatter."
    return f"{advice}: at this scatter, even a fiftyfold range of flow would not determine all three coefficients."


def _fully_rough(points: Points) -> Mask:
    """The rows with ε u_τ/ν above 70, for the ε that those same rows give."""
    rows = points.x >= np.quantile(points.x, 0.9)
    for _ in range(20):
        roughness = friction.von_karman_roughness(math.exp(points.take(rows).mean(points.y[rows])))
        rough = friction.roughness_reynolds(np.exp(points.centre), np.exp(points.y), roughness) > friction.FULLY_ROUGH
        if not rough.any() or np.array_equal(rough, rows):
            break
        rows = rough
    return np.asarray(rough)


def _log_law_caution(values: Mapping[str, float]) -> str | None:
    return (
        "It is chosen only if no other fit is left, as its slope is near zero or below, "
        "where a smooth pipe's is about 4."
        if values["slope"] < 0.01
        else None
    )


def _log_law_start(reynolds: Array, f_fanning: Array) -> dict[str, float]:
    slope, intercept = _line(np.log10(reynolds * np.sqrt(f_fanning)), f_fanning**-0.5)
    if slope < 0.05:  # with a slope far below zero the law may have no solution
        slope, intercept = 0.05, float(np.mean(f_fanning**-0.5 - 0.05 * np.log10(reynolds * np.sqrt(f_fanning))))
    return {"slope": slope, "intercept": intercept}


def _colebrook_start(reynolds: Array, f_fanning: Array) -> dict[str, float]:
    root = np.sqrt(4 * f_fanning)
    each = 3.7 * (10 ** (-0.5 / root) - 2.51 / (reynolds * root))
    return {"relative_roughness": float(np.clip(np.median(each[reynolds >= np.median(reynolds)]), 1e-7, 0.4))}


def _scaled(*factors: float) -> Callable[[Array], Array]:
    return lambda values: values * np.array(factors)


def _herschel_bulkley_start(shear_rate: Array, shear: Array) -> dict[str, float]:
    names = ("yield_stress", "consistency", "flow_index")
    return dict(zip(names, rheology.herschel_bulkley_start(shear_rate, shear), strict=True))


def _bingham_start(shear_rate: Array, shear: Array) -> dict[str, float]:
    yield_stress, plastic_viscosity, _ = rheology.herschel_bulkley_start(shear_rate, shear, [1.0])
    return {"yield_stress": yield_stress, "plastic_viscosity": plastic_viscosity}


_POSITIVE = (0.0, math.inf)
BINGHAM = model_of(
    lambda shear_rate, yield_stress, plastic_viscosity: rheology.herschel_bulkley_shear(
        shear_rate, yield_stress, plastic_viscosity, 1.0
    ),
    _bingham_start,
    {"yield_stress": _POSITIVE, "plastic_viscosity": _POSITIVE},
)
HERSCHEL_BULKLEY = model_of(
    rheology.herschel_bulkley_shear,
    _herschel_bulkley_start,
    {"yield_stress": _POSITIVE, "consistency": _POSITIVE, "flow_index": (0.02, 5.0)},
)
BUILT_IN = (
    Form(
        name="laminar",
        title="laminar law",
        rows="laminar",
        formula="f = Po / Re",
        model=model_of(
            lambda reynolds, poiseuille: poiseuille / reynolds,
            lambda reynolds, f_fanning: {"poiseuille": _level(f_fanning * reynolds)},
        ),
        expression="{poiseuille} / Re",
        latex=r"@f = \frac{{{poiseuille}}}{{\mathrm{{Re}}}}",
        to_darcy=_scaled(4),
        needs_slope=False,
    ),
    Form(
        name="blasius",
        title="Blasius form",
        formula="f = b Re^−0.25",
        model=model_of(
            lambda reynolds, b: b * reynolds**-0.25,
            lambda reynolds, f_fanning: {"b": _level(f_fanning * reynolds**0.25)},
        ),
        as_offset_power={"a": 0.0, "c": -0.25},
        expression="{b} * Re^(-0.25)",
        latex=r"@f = {b}\,\mathrm{{Re}}^{{-0.25}}",
        to_darcy=_scaled(4),
        needs_slope=False,
    ),
    Form(
        name="power",
        title="power law",
        formula="f = b Re^c",
        model=model_of(
            lambda reynolds, b, c: b * reynolds**c,
            lambda reynolds, f_fanning: dict(zip("bc", _power_start(reynolds, f_fanning), strict=True)),
        ),
        as_offset_power={"a": 0.0},
        advice=lambda points, scatter: (
            "Measure over a wider range, or hold c at a known value, as with `fix.c = -0.25`."
        ),
        expression="{b} * Re^{c}",
        latex=r"@f = {b}\,\mathrm{{Re}}^{{{c}}}",
        to_darcy=_scaled(4, 1),
    ),
    Form(
        name="offset_power",
        title="offset power law",
        formula="f = a + b Re^c",
        model=model_of(friction.offset_power, lambda reynolds, f_fanning: {}),  # the profile over c needs no start
        as_offset_power={},
        advice=_settling_range,
        expression="{a} + {b} * Re^{c}",
        latex=r"@f = {a} + {b}\,\mathrm{{Re}}^{{{c}}}",
        to_darcy=_scaled(4, 4, 1),
    ),
    Form(
        name="log_law",
        title="logarithmic law",
        formula="1/√f = slope log10(Re √f) + intercept",
        model=model_of(friction.log_law, _log_law_start),
        caution=_log_law_caution,
        expression="{slope} * log10(Re / y) + {intercept}",
        iterated=True,
        latex=r"\frac{{1}}{{\sqrt{{@f}}}} = {slope}\,\log_{{10}}\left(\mathrm{{Re}}\sqrt{{@f}}\right) + {intercept}",
        to_darcy=lambda values: np.array([values[0], values[1] - math.log10(2) * values[0]]) / 2,
    ),
    Form(
        name="colebrook",
        title="Colebrook equation",
        formula="1/√f_Darcy = −2 log10(ε/(3.7 D) + 2.51/(Re √f_Darcy))",
        model=model_of(friction.colebrook, _colebrook_start, {"relative_roughness": (0.0, 0.5)}),
        expression="-4 * log10({relative_roughness} / 3.7 + 1.255 * y / Re)",
        iterated=True,
        latex=r"\frac{{1}}{{\sqrt{{@f}}}} = -@k\log_{{10}}\left(\frac{{{relative_roughness}}}{{3.7}}"
        r" + \frac{{@m}}{{\mathrm{{Re}}\sqrt{{@f}}}}\right)",
        to_darcy=_scaled(1),
        needs_slope=False,
    ),
    Form(
        name="fully_rough",
        title="fully rough law",
        formula="1/√f_Darcy = 1.14 − 2 log10(ε/D)",
        model=model_of(
            lambda reynolds, relative_roughness: friction.von_karman(relative_roughness),
            lambda reynolds, f_fanning: {"relative_roughness": friction.von_karman_roughness(_level(f_fanning))},
            {"relative_roughness": (1e-12, 0.5)},
        ),
        selection=Selection(_fully_rough, "fully rough row", "ε u_τ/ν above 70"),
        expression="(2.28 - 4 * log10({relative_roughness}))^(-2)",
        latex=r"\frac{{1}}{{\sqrt{{@f}}}} = @r - @k\log_{{10}}\left({relative_roughness}\right)",
        to_darcy=_scaled(1),
        needs_slope=False,
    ),
    Form(
        name="viscosity",
        title="Newtonian model",
        rows="flow_curve",
        formula="τw = μ (8V/D)",
        model=model_of(
            lambda shear_rate, viscosity: viscosity * shear_rate,
            lambda shear_rate, shear: {"viscosity": _level(shear / shear_rate)},
        ),
        expression="{viscosity} * Re",
        latex=r"\tau_w = {viscosity}\,\frac{{8V}}{{D}}",
        needs_slope=False,
    ),
    Form(
        name="power_law_fluid",
        title="power-law fluid model",
        rows="flow_curve",
        formula="τw = K′ (8V/D)^n′",
        model=model_of(
            rheology.power_law_shear,
            lambda shear_rate, shear: dict(zip(("k_prime", "n_prime"), _power_start(shear_rate, shear), strict=True)),
        ),
        expression="{k_prime} * Re^{n_prime}",
        latex=r"\tau_w = {k_prime}\left(\frac{{8V}}{{D}}\right)^{{{n_prime}}}",
    ),
    Form(
        name="bingham",
        title="Bingham model",
        rows="flow_curve",
        formula="τ = τy + μp γ̇",
        model=BINGHAM,
        latex=r"\tau = {yield_stress} + {plastic_viscosity}\,\dot\gamma",
    ),
    Form(
        name="herschel_bulkley",
        title="Herschel–Bulkley model",
        rows="flow_curve",
        formula="τ = τy + K γ̇^n",
        model=HERSCHEL_BULKLEY,
        latex=r"\tau = {yield_stress} + {consistency}\,\dot\gamma^{{{flow_index}}}",
    ),
)
TITLES = {"constant": "constant form", "offset_inverse": "form a + b/Re"}
"""Of the forms that a pipe does not have."""


def _inverse_start(reynolds: Array, measured: Array) -> Coefficients:
    """By least squares relative to each row, and as a constant where that curve would cross zero."""
    terms = np.column_stack((np.ones(len(reynolds)), reynolds.min() / reynolds))
    a, b = np.linalg.lstsq(terms / measured[:, None], np.ones(len(reynolds)))[0]
    return {"a": a, "b": b * reynolds.min()} if np.all(terms @ (a, b) > 0) else {"a": np.median(measured), "b": 0.0}


@cache
def forms_of(symbol: str) -> dict[str, Form]:
    def form(name: str, text: str, expression: str, latex: str, **more: Any) -> Form:
        shown: dict[str, Any] = {"formula": f"{symbol} = {text}", "expression": expression, "latex": f"@f = {latex}"}
        return Form(name=name, rows=PIECE, quantity=symbol, **shown, **more)

    forms = (
        form(
            "constant",
            "a",
            "{a} + 0 * Re",
            "{a}",
            model=model_of(lambda reynolds, a: a, lambda reynolds, measured: {"a": np.median(measured)}),
            needs_slope=False,
        ),
        form(
            "offset_inverse",
            "a + b/Re",
            "{a} + {b} / Re",
            r"{a} + \frac{{{b}}}{{\mathrm{{Re}}}}",
            model=model_of(lambda reynolds, a, b: a + b / reynolds, _inverse_start),
        ),
        form(
            "power",
            "b Re^c",
            "{b} * Re^{c}",
            r"{b}\,\mathrm{{Re}}^{{{c}}}",
            model=model_of(lambda reynolds, b, c: b * reynolds**c, lambda reynolds, measured: {}),
        ),
        form(
            "offset_power",
            "a + b Re^c",
            "{a} + {b} * Re^{c}",
            r"{a} + {b}\,\mathrm{{Re}}^{{{c}}}",
            model=model_of(friction.offset_power, lambda reynolds, measured: {}),
            advice=lambda points, scatter: "Use a simpler form, or hold c at a known value, as with `fix.c = -1`.",
        ),
    )
    return {own.name: own for own in forms}
