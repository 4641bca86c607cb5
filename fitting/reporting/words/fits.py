"""The words for what was fitted: a curve with its scatter and band, a flow curve, and a minor loss."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fitting.correlations.choice import defining_model
from fitting.correlations.form import Form
from fitting.correlations.form_error import lacks_fit
from fitting.correlations.models import title_of
from fitting.rig.keys import Rig
from fitting.storage.provenance import MinorLoss
from fitting.storage.results import Fit, Group, variables_left_out
from fitting.vocabulary.phrases import counted, listing, number, percent, plain, reynolds_span, rounded_to

_FLOW_CURVES = {
    "power_law_fluid": "n′ = {n_prime} and K′ = {k_prime} Pa s^n′.",
    "bingham": "a yield stress of {yield_stress} Pa and a plastic viscosity of {plastic_viscosity} Pa s.",
    "herschel_bulkley": "a yield stress of {yield_stress} Pa, n = {flow_index} and K = {consistency} Pa s^n.",
}


def best_fit_in_words(group: Group) -> str:
    name = group.best_model
    if not name:
        return why_no_best_fit(group.fits)
    fit = group.fits[name]
    span = f" over {reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1])}" if fit.band.reynolds else ""
    has_rivals = sum(bool(other.rank) and other.rows == fit.rows for other in group.fits.values()) > 1
    lead = f"The best model is the {title_of(name)}, which fits" if has_rivals else f"The {title_of(name)} fits"
    return f"{lead} {counted(fit.n, 'row')}{span} with a scatter of {scatter_in_words(fit)}; {band_in_words(fit)}."


def why_no_best_fit(fits: Mapping[str, Fit]) -> str:
    lacking = variables_left_out(fits)
    if lacking:
        return f"The rows change with {listing(lacking)}, and no model that allows for it was fitted, so none is given."
    return "No model could be fitted."


def scatter_in_words(fit: Fit) -> str:
    rms, weighted = fit.rms_pct or 0.0, fit.weighted_rms_pct or 0.0
    if 0.005 < weighted < 0.7 * rms:
        return f"{percent(rms)} rms ({percent(weighted)} when the noisier rows are given less weight)"
    return f"{percent(rms)} rms"


def band_in_words(fit: Fit) -> str:
    """Say how far the truth may lie from a fitted curve, at worst."""
    sureness = "at 95 %" if fit.allows_for_form else "at 95 % and if its form is right"
    if fit.datum:
        reach = np.abs(np.subtract((fit.band.lower, fit.band.upper), fit.band.curve)).max()
        return f"{sureness}, the true K is within ±{plain(reach, 2)} of the fitted K"
    bands = [(band.curve, band.lower, band.upper) for band in (fit.band, *(level.band for level in fit.levels))]
    if flow_curve := fit.flow_curve:
        bands = [(flow_curve.wall_shear, flow_curve.lower, flow_curve.upper)]
    curve, lower, upper = np.hstack(bands)
    low, high = 100 * (np.min(lower / curve) - 1), 100 * (np.max(upper / curve) - 1)
    if high > 900:
        return "the curve is too uncertain for a useful 95 % band"
    if max(-low, high) < 0.01:
        return f"{sureness}, the true curve is within 0.01 % of it"
    limits = f"{percent(low, signed=True).removesuffix(' %')} to {percent(high, signed=True)}"
    return f"{sureness}, the true curve is within {limits} of it"


def rheology_in_words(group: Group) -> str:
    """Say what the laminar rows show of the fluid, if anything was fitted to them."""
    fits = group.fits
    if group.rheology and group.rheology.solutions:
        solutions = listing(
            f"{name}: n′ {plain(n_prime, 3)}, K′ {plain(k_prime, 3)}"
            for name, (n_prime, k_prime) in group.rheology.solutions.items()
        )
        return f"Each solution has its own flow curve, with K′ in Pa s^n′ ({solutions})."
    if "viscosity" in fits and fits["viscosity"].status == "ok":
        viscosity = fits["viscosity"].parameters["viscosity"]
        stderr = 1e3 * (viscosity.stderr or 0.0)
        value, low, high = (rounded_to(1e3 * (end or 0.0), stderr) for end in (viscosity.value, *viscosity.ci95))
        text = f"The laminar rows give a viscosity of {value} mPa s (95 %: {low} to {high})."
        if lacks_fit(fits["viscosity"]):
            text += " They do not quite follow the laminar law, so this may be biased."
        return text
    name = defining_model(group.rheology, fits) or "power_law_fluid"
    if name in fits and fits[name].status == "ok":
        values = {key: rounded_to(fitted.value, fitted.stderr) for key, fitted in fits[name].parameters.items()}
        return "The laminar rows give " + _FLOW_CURVES[name].format(**values)
    return ""


def minor_loss_in_words(loss: MinorLoss) -> str:
    value, low, high = (rounded_to(end, loss.stderr) for end in (loss.value, *loss.ci95))
    text = f"The {loss.regime} rows give a loss coefficient K = {value} (95 %: {low} to {high})"
    if loss.kv and loss.equivalent_length:
        text += f", equivalent to {number(loss.equivalent_length)} m of the pipe, or to Kv = {number(loss.kv)} m³/h"
    if loss.dominates:
        return f"{text}. This loss is nearly all of the pressure drop, so f is not fitted."
    if not loss.assumed_law:
        return f"{text}. No law is assumed for that."
    if loss.assumed_law == "laminar":
        return f"{text}. That assumes the laminar law, which therefore gets no verdict."
    return (
        f"{text}. That assumes Colebrook's law, so no turbulent law gets a verdict. With a second length of pipe, "
        "no law would be needed."
    )


def notes_on_formulas(rig: Rig, forms: Sequence[Form]) -> Iterator[str]:
    """Say where `models`, `fix` or `bounds` may not do to a typed formula what its author meant."""
    coefficients = {form.name: form.model.coefficients for form in forms}
    if unpicked := [name for name in rig.formulas if name not in coefficients]:
        yield f"`models` names some formulas but not {listing(unpicked, 'or')}, which is therefore not fitted."
    for key in (*rig.fix, *rig.bounds):
        having = [name for name in coefficients if key in coefficients[name]]
        typed = [name for name in having if name in rig.formulas]
        if typed and len(having) > 1:
            yield f"What is set for {key} applies to {listing(having)}. For your formula alone, write {typed[0]}.{key}."
