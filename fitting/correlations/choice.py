"""Fitting a group's forms, and choosing among them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fitting.correlations.fits import fit
from fitting.correlations.form import Form
from fitting.correlations.form_error import shows_a_pattern, with_band_widened_for_form
from fitting.correlations.rows.series import Series, series_named
from fitting.correlations.rows.trend import variables_matter
from fitting.rig.keys import Rig
from fitting.storage.provenance import Rheology
from fitting.storage.results import Fit


def fit_forms(
    forms: Sequence[Form], by_kind: Mapping[str, Series], rig: Rig, rheology: Rheology | None
) -> dict[str, Fit]:
    """Fit each form to the series that it is for, and rank the forms of each series.

    A form that selects its own rows has no rival, and so no rank.
    """
    series = {rows: series_named(rows, by_kind) for rows in dict.fromkeys(form.rows for form in forms)}
    fits = {form.name: fit(series[form.rows], form, rig) for form in forms}
    defining = defining_model(rheology, fits)
    for rows in series:
        of_series = [form for form in forms if form.rows == rows]
        fits |= _with_variables_left_out(of_series, fits, series[rows])
        fits |= _ranked([form for form in of_series if not form.selection], fits, series[rows], defining)
    return fits


def _with_variables_left_out(forms: Sequence[Form], fits: Mapping[str, Fit], series: Series) -> dict[str, Fit]:
    """Return the fits that lack a variable which matters, each with the names of those that it lacks."""
    matters = {given: variables_matter(series, given) for given in {form.variables for form in forms}}
    return {
        form.name: replace(
            fits[form.name], leaves_out=tuple(name for name in series.varied if name not in form.variables)
        )
        for form in forms
        if matters[form.variables]
    }


def _ranked(rivals: Sequence[Form], fits: Mapping[str, Fit], series: Series, defining: str | None) -> dict[str, Fit]:
    """Return the sound fits of one series with their ranks. Where there was a choice, the first one allows for that."""

    def merit(form: Form) -> tuple[bool, bool, bool, float, int]:
        """The flow curve that defines Re is first. Last are forms that lack a variable or turn unphysical.

        AICc is rounded, so that of two ways to write one form the first stays first. Without it, the simplest wins.
        """
        result = fits[form.name]
        aicc = math.inf if result.aicc is None else round(result.aicc, 5)
        return form.name != defining, bool(result.leaves_out), result.caution is not None, aicc, len(result.parameters)

    in_order = sorted((form for form in rivals if fits[form.name].status == "ok"), key=merit)
    ranked = {form.name: replace(fits[form.name], rank=rank) for rank, form in enumerate(in_order, 1)}
    if not in_order:
        return ranked
    best = in_order[0]
    if len(rivals) > 1 or shows_a_pattern(ranked[best.name]):
        ranked[best.name] = with_band_widened_for_form(ranked[best.name], best, series)
    return ranked


def defining_model(rheology: Rheology | None, fits: Mapping[str, Fit]) -> str | None:
    """Return the name of the non-Newtonian flow curve by which the group's Re is defined, if there is one."""
    if not rheology or not rheology.inferred or rheology.kind == "newtonian":
        return None
    name = "power_law_fluid"
    if rheology.herschel_bulkley:
        name = "herschel_bulkley" if "herschel_bulkley" in fits else "bingham"
    return name if name in fits and fits[name].status == "ok" else None


def best_model(fits: Mapping[str, Fit], main_kind: str) -> str | None:
    """Return the name of the first in rank among the forms of the rows that the group is mainly about.

    A form of all regimes comes after those. One that lacks a variable which matters is never the best.
    """

    def merit(name: str) -> tuple[bool, bool, bool, float]:
        fit = fits[name]
        return fit.rows not in (main_kind, "all"), bool(fit.leaves_out), fit.rows != main_kind, fit.rank or math.inf

    best = min((name for name in fits if fits[name].status == "ok"), key=merit, default=None)
    return None if best and fits[best].leaves_out else best
