"""Fitting a group's forms, and choosing among them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fitting.correlations.fits import fit_form
from fitting.correlations.form import Form
from fitting.correlations.form_error import allowing_for_form, lacks_fit
from fitting.correlations.rows.points import Points, rows_named
from fitting.rig.keys import Rig
from fitting.storage.provenance import Rheology
from fitting.storage.results import Fit


def fit_forms(
    forms: Sequence[Form], points: Mapping[str, Points], rig: Rig, rheology: Rheology | None
) -> dict[str, Fit]:
    """Forms of the same rows are ranked by AICc, and those that turn unphysical come last.

    The flow curve that defines Re is first among its kind. With too few rows for AICc, the simplest is.
    Where there was a choice, the first one's band allows for that. A form that ignores the variables is no real
    rival to one that uses them.
    """
    fits = {form.name: fit_form(form, rows_named(form.rows, points), rig) for form in forms}
    defining = defining_model(rheology, fits)
    for rows in dict.fromkeys(form.rows for form in forms):
        asked = [form for form in forms if form.rows == rows and not form.selection]
        ranked = [form for form in asked if fits[form.name].status == "ok"]
        ranked.sort(key=lambda form: (form.name != defining, *_merit(fits[form.name])))
        fits |= {form.name: replace(fits[form.name], rank=rank) for rank, form in enumerate(ranked, 1)}
        for best in ranked[:1]:
            rivals = [form for form in asked if form is not best and (form.variables or not best.variables)]
            if rivals or lacks_fit(fits[best.name]):
                fits[best.name] = allowing_for_form(fits[best.name], best, rows_named(rows, points))
    return fits


def _merit(fit: Fit) -> tuple[bool, float, int]:
    """AICc is rounded, so that of two ways to write one form the first stays first."""
    return fit.caution is not None, math.inf if fit.aicc is None else round(fit.aicc, 5), len(fit.parameters)


def defining_model(rheology: Rheology | None, fits: Mapping[str, Fit]) -> str | None:
    """The non-Newtonian flow curve by which the group's Re is defined."""
    if not rheology or not rheology.inferred or rheology.kind == "newtonian":
        return None
    name = "power_law_fluid"
    if rheology.herschel_bulkley:
        name = "herschel_bulkley" if "herschel_bulkley" in fits else "bingham"
    return name if name in fits and fits[name].status == "ok" else None


def best_model(fits: Mapping[str, Fit], main_kind: str) -> str | None:
    """The first in rank among the forms of the rows that the group is mainly about."""

    def merit(name: str) -> tuple[bool, bool, float]:
        return fits[name].rows != main_kind, fits[name].rows != "all", fits[name].rank or math.inf

    return min((name for name, fit in fits.items() if fit.status == "ok"), key=merit, default=None)
