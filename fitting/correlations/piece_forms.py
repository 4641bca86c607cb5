"""How a fitting's, a meter's or a bed's coefficient is fitted where it may be below zero."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fitting.correlations.form import Form
from fitting.correlations.rows.points import Points
from fitting.storage.results import Band, Fit, Live

_IN_PER_CENT = ("rms_pct", "weighted_rms_pct", "lack_of_fit_pct", "lack_of_fit_rms_pct", "mean_absolute_pct")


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
