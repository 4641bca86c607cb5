"""The forms of a fitting's, a meter's or a bed's coefficient, and how one that may be below zero is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from fitting.correlations.form import Form, model_of
from fitting.correlations.rows.points import PIECE, Points
from fitting.physics.arrays import Array
from fitting.physics.friction import offset_power
from fitting.regression.model import Coefficients
from fitting.storage.results import Band, Fit, Live

TITLES = {"constant": "constant form", "offset_inverse": "form a + b/Re"}
"""Of the forms that a pipe does not have."""
_IN_PER_CENT = ("rms_pct", "weighted_rms_pct", "lack_of_fit_pct", "lack_of_fit_rms_pct", "mean_absolute_pct")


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
            model=model_of(offset_power, lambda reynolds, measured: {}),
            advice=lambda points, scatter: "Use a simpler form, or hold c at a known value, as with `fix.c = -1`.",
        ),
    )
    return {own.name: own for own in forms}


def raised(forms: Sequence[Form], datum: float) -> list[Form]:
    """Forms for points that are ln(coefficient + datum). Their coefficients keep their meaning."""

    def one(form: Form) -> Form:
        model, imbalance = form.model, form.model.imbalance
        lifted = replace(
            model,
            function=lambda inputs, values: model.function(inputs, values) + datum,
            guess=lambda table: model.guess(replace(table, response=table.response - datum)),
            imbalance=imbalance and (lambda inputs, measured, values: imbalance(inputs, measured - datum, values)),
        )
        return replace(form, model=lifted)

    return list(map(one, forms)) if datum else list(forms)


def magnification(points: Points, datum: float) -> float:
    """From a share of coefficient + datum to a share of the coefficient's own size."""
    return points.mean(np.exp(points.y)) / max(points.mean(np.abs(np.exp(points.y) - datum)), 1e-300) if datum else 1.0


def as_stored(fits: Mapping[str, Fit], forms: Sequence[Form], points: Points, datum: float) -> dict[str, Fit]:
    """With the datum taken off again, and each curve under ``coefficient``, since it is no friction factor."""

    def lowered(band: Band) -> Band:
        names = {name: name for name in ("lower", "upper", "random_lower", "random_upper")} | {
            "coefficient": "f_fanning"
        }
        series = {name: tuple(value - datum for value in getattr(band, own)) for name, own in names.items()}
        return Band(band.reynolds, **series)

    def one(fit: Fit, form: Form) -> Fit:
        fit = replace(
            fit,
            quantity=form.quantity,
            convention="",
            datum=datum,
            band=lowered(fit.band),
            levels=tuple(replace(level, band=lowered(level.band)) for level in fit.levels),
            live=fit.live and Live(form, fit.live.found),
        )
        if not datum or not fit.parameters:
            return fit
        scale = magnification(points, datum)
        shares = {name: getattr(fit, name) and scale * getattr(fit, name) for name in _IN_PER_CENT}
        return replace(fit, within_10_pct=None, **shares)

    return {form.name: one(fits[form.name], form) for form in forms}
