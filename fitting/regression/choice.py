"""Fitting a group's models, and choosing among them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fitting.regression.fits import fit_model
from fitting.regression.form import allowing_for_form, misses
from fitting.regression.models import MODELS
from fitting.regression.points import Points
from fitting.rig.keys import Rig
from fitting.storage.provenance import Rheology
from fitting.storage.results import Fit


def fit_models(
    names: Sequence[str], points: Mapping[str, Points], rig: Rig, rheology: Rheology | None
) -> dict[str, Fit]:
    """Models of the same rows are ranked by AICc, and those that turn unphysical come last.

    The flow curve that defines Re is first among its kind. With too few rows for AICc, the simplest is.
    Where there was a choice, the first one's band allows for that.
    """
    fits = {name: fit_model(MODELS[name], points[MODELS[name].rows], rig) for name in names}
    for rows in ("turbulent", "laminar", "flow_curve"):
        asked = [name for name in fits if MODELS[name].rows == rows and name != "fully_rough"]
        rivals = sorted((name for name in asked if fits[name].status == "ok"), key=lambda name: _merit(fits[name]))
        rivals.sort(key=lambda name: name != defining_model(rheology, fits))
        fits |= {name: replace(fits[name], rank=rank) for rank, name in enumerate(rivals, 1)}
        for name in rivals[:1]:
            if len(asked) > 1 or misses(fits[name]):
                fits[name] = allowing_for_form(fits[name], MODELS[name], points[rows])
    return fits


def _merit(fit: Fit) -> tuple[bool, float, int]:
    return fit.caution is not None, math.inf if fit.aicc is None else fit.aicc, len(fit.parameters)


def defining_model(rheology: Rheology | None, fits: Mapping[str, Fit]) -> str | None:
    """The non-Newtonian flow curve by which the group's Re is defined."""
    if not rheology or not rheology.inferred or rheology.kind == "newtonian":
        return None
    name = (
        "power_law_fluid"
        if not rheology.herschel_bulkley
        else "herschel_bulkley"
        if "herschel_bulkley" in fits
        else "bingham"
    )
    return name if name in fits and fits[name].status == "ok" else None


def best_model(fits: Mapping[str, Fit], main_kind: str) -> str | None:
    fitted = [name for name, fit in fits.items() if fit.status == "ok"]
    return min(fitted, key=lambda name: (MODELS[name].rows != main_kind, fits[name].rank or math.inf), default=None)
