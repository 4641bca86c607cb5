"""The built-in forms. Each is a formula, which is fitted, printed and exported, and a start taken from the rows."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fitting.correlations.form import Form, Selection, Start, model_of
from fitting.correlations.formulas.notation import as_text
from fitting.correlations.formulas.relation import Relation
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.series import Series
from fitting.physics import friction, rheology
from fitting.physics.arrays import Array, Mask, Values
from fitting.regression.model import Bounds, Coefficients, Model
from fitting.vocabulary.phrases import reynolds_span

_POSITIVE = (0.0, math.inf)
_WANTED_ERROR_OF_C = 0.05
"""The standard error at which the advice can promise c to ±0.1."""
_LEAST_START_SLOPE = 0.05
"""Of the logarithmic law, which may have no solution with a slope far below zero."""
_FLAT_SLOPE = 0.01


def _form(
    name: str,
    text: str,
    start: Start = lambda x, y: {},
    *,
    solver: Callable[..., Values] | None = None,
    bounds: Bounds | None = None,
    coefficients: tuple[str, ...] = (),
    **fields: Any,
) -> Form:
    """Make a form of a formula, written as a user would type it. ``fields`` are further fields of the form.

    A formula that is not explicit in what is fitted names its ``solver`` in ``physics``, which the laws use too.
    ``coefficients`` gives the order in which they are stored, where that is not the order in which they are written.
    """
    relation, abscissa = Relation.of(text), "reynolds"
    if fields.get("rows") == "flow_curve":
        relation, abscissa = Relation(relation.equation, relation.equation.left.text), "shear_rate"
    if solver:
        model = model_of(solver, start, bounds)
    else:
        model = Model(
            function=lambda inputs, values: relation({**inputs, **values}),
            inputs=(abscissa,),
            coefficients=coefficients or tuple(symbol for symbol in relation.other_names if symbol != abscissa),
            guess=lambda table: start(table.abscissa, table.response),
            bounds=bounds or {},
        )
    fields.setdefault("formula", f"{as_text(relation.equation.left)} = {as_text(relation.equation.right)}")
    return Form(name=name, model=model, relation=relation, needs_slope=len(model.coefficients) > 1, **fields)


def _slope_and_intercept(x: Array, y: Array) -> tuple[float, float]:
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    return slope, float(y.mean() - slope * x.mean())


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))


def _power_start(factor: str, exponent: str) -> Start:
    """Start y = factor × x^exponent from a straight line through the logarithms."""

    def start(x: Array, y: Array) -> Coefficients:
        slope, intercept = _slope_and_intercept(np.log(x), np.log(y))
        return {factor: math.exp(min(intercept, 700)), exponent: slope}  # exp overflows above 709

    return start


def _log_law_start(reynolds: Array, f_fanning: Array) -> Coefficients:
    x, y = np.log10(reynolds * np.sqrt(f_fanning)), f_fanning**-0.5
    slope, intercept = _slope_and_intercept(x, y)
    if slope < _LEAST_START_SLOPE:
        slope, intercept = _LEAST_START_SLOPE, float(np.mean(y - _LEAST_START_SLOPE * x))
    return {"slope": slope, "intercept": intercept}


def _colebrook_start(reynolds: Array, f_fanning: Array) -> Coefficients:
    """Start from the median roughness of the faster half of the rows, which feel the wall most."""
    root = np.sqrt(4 * f_fanning)
    roughness = 3.7 * (10 ** (-0.5 / root) - 2.51 / (reynolds * root))
    return {"relative_roughness": float(np.clip(np.median(roughness[reynolds >= np.median(reynolds)]), 1e-7, 0.4))}


def _bingham_start(shear_rate: Array, shear: Array) -> Coefficients:
    yield_stress, plastic_viscosity, _ = rheology.herschel_bulkley_start(shear_rate, shear, [1.0])
    return {"yield_stress": yield_stress, "plastic_viscosity": plastic_viscosity}


def _herschel_bulkley_start(shear_rate: Array, shear: Array) -> Coefficients:
    yield_stress, consistency, flow_index = rheology.herschel_bulkley_start(shear_rate, shear)
    return {"yield_stress": yield_stress, "consistency": consistency, "flow_index": flow_index}


def _offset_inverse_start(reynolds: Array, measured: Array) -> Coefficients:
    """Start a + b/Re by least squares relative to each row, or as a constant if that curve would cross zero."""
    if measured.all():  # nothing is relative to a reading of zero
        terms = np.column_stack((np.ones(len(reynolds)), reynolds.min() / reynolds))
        a, b = np.linalg.lstsq(terms / measured[:, None], np.ones(len(reynolds)))[0]
        if np.all(terms @ (a, b) > 0):
            return {"a": a, "b": b * reynolds.min()}
    return {"a": np.median(measured), "b": 0.0}


def _offset_power_advice(points: Series, scatter: float) -> str:
    """Say how far Re must reach for this many rows, at this scatter, to fix c if the truth is like Hermann's law."""
    low, advice = math.exp(points.x.min()), "Use f = b Re^c instead"
    least_span = 1.5 * points.span  # a range that is hardly wider than the present one is no advice
    for span in (3, 5, 10, 20, 50):
        reynolds = np.geomspace(low, low * span, 25)
        offset, power = 1.35e-3, 0.099 * reynolds**-0.3
        gradients = np.column_stack((np.ones(25), power, power * np.log(reynolds))) / (offset + power)[:, None]
        error_of_c = scatter * np.linalg.norm(np.linalg.pinv(gradients)[2]) * math.sqrt(25 / points.n)
        if error_of_c < _WANTED_ERROR_OF_C and span > least_span:
            wider = reynolds_span(low, low * span)
            return (
                f"{advice}. If f falls as it does in a smooth pipe, {points.n:,} rows spread over {wider} would "
                "determine all three, and c to about ±0.1."
            )
    if least_span > 50:
        return f"{advice}, or reduce the scatter."
    return f"{advice}: at this scatter, even a fiftyfold range of flow would not determine all three coefficients."


def _log_law_caution(values: Coefficients) -> str | None:
    if values["slope"] < _FLAT_SLOPE:
        return (
            "It is chosen only if no other fit is left, as its slope is near zero or below, "
            "where a smooth pipe's is about 4."
        )
    return None


def _fully_rough_rows(points: Series) -> Mask:
    """Find the rows with ε u_τ/ν above 70, for the ε that those same rows give. The fastest tenth make a start."""
    rows = points.x >= np.quantile(points.x, 0.9)
    for _ in range(20):
        roughness = friction.von_karman_roughness(math.exp(points.take(rows).mean(points.y[rows])))
        rough = friction.roughness_reynolds(np.exp(points.centre), np.exp(points.y), roughness) > friction.FULLY_ROUGH
        if not rough.any() or np.array_equal(rough, rows):
            break
        rows = rough
    return np.asarray(rough)


def _scaled(*factors: float) -> Callable[[Array], Array]:
    return lambda values: values * np.array(factors)


_FRICTION = (
    _form(
        "laminar",
        "f_fanning = poiseuille / Re",
        lambda reynolds, f_fanning: {"poiseuille": _geometric_mean(f_fanning * reynolds)},
        title="laminar law",
        formula="f = Po / Re",
        rows="laminar",
        to_darcy=_scaled(4),
    ),
    _form(
        "blasius",
        "f_fanning = b * Re^-0.25",
        lambda reynolds, f_fanning: {"b": _geometric_mean(f_fanning * reynolds**0.25)},
        title="Blasius form",
        as_offset_power={"a": 0.0, "c": -0.25},
        to_darcy=_scaled(4),
    ),
    _form(
        "power",
        "f_fanning = b * Re^c",
        _power_start("b", "c"),
        title="power law",
        as_offset_power={"a": 0.0},
        advice=lambda points, scatter: (
            "Measure over a wider range, or hold c at a known value, as with `fix.c = -0.25`."
        ),
        to_darcy=_scaled(4, 1),
    ),
    _form(
        "offset_power",
        "f_fanning = a + b * Re^c",  # the profile over c needs no start
        title="offset power law",
        as_offset_power={},
        advice=_offset_power_advice,
        to_darcy=_scaled(4, 4, 1),
    ),
    _form(
        "log_law",
        "1/sqrt(f_fanning) = slope * log10(Re * sqrt(f_fanning)) + intercept",
        _log_law_start,
        solver=friction.log_law,
        title="logarithmic law",
        caution=_log_law_caution,
        to_darcy=lambda values: np.array([values[0], values[1] - math.log10(2) * values[0]]) / 2,
    ),
    _form(
        "colebrook",
        "1/sqrt(f_darcy) = -2 * log10(relative_roughness/3.7 + 2.51/(Re * sqrt(f_darcy)))",
        _colebrook_start,
        solver=friction.colebrook,
        bounds={"relative_roughness": (0.0, 0.5)},
        title="Colebrook equation",
        formula="1/√f_Darcy = −2 log10(ε/(3.7 D) + 2.51/(Re √f_Darcy))",
        to_darcy=_scaled(1),
    ),
    _form(
        "fully_rough",
        "1/sqrt(f_darcy) = 1.14 - 2 * log10(relative_roughness)",
        lambda reynolds, f_fanning: {"relative_roughness": friction.von_karman_roughness(_geometric_mean(f_fanning))},
        solver=lambda reynolds, relative_roughness: friction.von_karman(relative_roughness),
        bounds={"relative_roughness": (1e-12, 0.5)},
        title="fully rough law",
        selection=Selection(_fully_rough_rows, "fully rough row", "ε u_τ/ν above 70"),
        to_darcy=_scaled(1),
    ),
)
_FLOW_CURVES = (
    _form(
        "viscosity",
        "wall_shear = viscosity * shear_rate",
        lambda shear_rate, shear: {"viscosity": _geometric_mean(shear / shear_rate)},
        title="Newtonian model",
        rows="flow_curve",
    ),
    _form(
        "power_law_fluid",
        "wall_shear = k_prime * shear_rate^n_prime",
        _power_start("k_prime", "n_prime"),
        coefficients=("n_prime", "k_prime"),
        title="power-law fluid model",
        rows="flow_curve",
    ),
    # The next two formulas are the fluid's own. Their solvers integrate them over the pipe's section.
    _form(
        "bingham",
        "shear_stress = yield_stress + plastic_viscosity * true_shear_rate",
        _bingham_start,
        solver=lambda shear_rate, yield_stress, plastic_viscosity: rheology.herschel_bulkley_shear(
            shear_rate, yield_stress, plastic_viscosity, 1.0
        ),
        bounds={"yield_stress": _POSITIVE, "plastic_viscosity": _POSITIVE},
        title="Bingham model",
        rows="flow_curve",
    ),
    _form(
        "herschel_bulkley",
        "shear_stress = yield_stress + consistency * true_shear_rate^flow_index",
        _herschel_bulkley_start,
        solver=rheology.herschel_bulkley_shear,
        bounds={"yield_stress": _POSITIVE, "consistency": _POSITIVE, "flow_index": (0.02, 5.0)},
        title="Herschel–Bulkley model",
        rows="flow_curve",
    ),
)
BUILT_IN = {form.name: form for form in (*_FRICTION, *_FLOW_CURVES)}
"""The forms of a pipe."""
BINGHAM, HERSCHEL_BULKLEY = BUILT_IN["bingham"].model, BUILT_IN["herschel_bulkley"].model
PIECE_TITLES = {"constant": "constant form", "offset_inverse": "form a + b/Re"}
"""Of the forms that a pipe does not have."""


@cache
def forms_of(symbol: str) -> dict[str, Form]:
    """Return the forms of a fitting's, a meter's or a bed's coefficient, which has this symbol."""
    of_piece: dict[str, Any] = {"rows": PIECE, "quantity": symbol}
    forms = (
        _form("constant", f"{symbol} = a", lambda reynolds, measured: {"a": np.median(measured)}, **of_piece),
        _form("offset_inverse", f"{symbol} = a + b/Re", _offset_inverse_start, **of_piece),
        _form("power", f"{symbol} = b * Re^c", **of_piece),
        _form(
            "offset_power",
            f"{symbol} = a + b * Re^c",
            advice=lambda points, scatter: "Use a simpler form, or hold c at a known value, as with `fix.c = -1`.",
            **of_piece,
        ),
    )
    return {form.name: form for form in forms}
