"""Choosing the correlations of a prediction: those that the caller names, a run's best fits, or the published ones."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from fitting.correlations.choice import defining_model
from fitting.correlations.laws import find_law, typed_law_in
from fitting.correlations.models import required_form, rows_of
from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.physics.laws import LAWS
from fitting.prediction.correlations import ByFit, ByLaw, Correlation, Regimes
from fitting.prediction.scale_up import ScaleUp
from fitting.rig.setup import Setup
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Group, Results


@dataclass(frozen=True)
class Grounds:
    """What the caller wants the prediction to rest on."""

    law: str | None = None
    results: Results | None = None
    group_name: str | None = None
    model: str | None = None
    variables: Mapping[str, Values] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (self.group_name or self.model) and (self.results is None or self.law):
            raise InputError("A group or a model is chosen from stored results. Add `results`, and give no `law`.")
        if self.results and self.law and self.law not in self.results.inputs.rig.get("laws", {}):
            raise InputError("Give either a law or results to take a fit from, not both.")

    @property
    def group(self) -> Group | None:
        """Return the group whose fits are used, if any are."""
        return self.results.group(self.group_name) if self.results and not self.law else None

    @property
    def record(self) -> PieceRecord | None:
        """Return that group's fitting, meter or bed, if it is one."""
        return self.results.inputs.pieces.get(self.group.name) if self.results and self.group else None

    @property
    def pipe_label(self) -> str:
        """Return the label under which a rig's [pipes] may have that group's settings."""
        if self.record:
            return self.record.pipe
        return self.group.name if self.group else ""


def choose(grounds: Grounds, setup: Setup, sizes: Mapping[str, Values]) -> Regimes:
    """``sizes`` are those that the caller gave, which may be arrays."""
    if grounds.law:
        written = grounds.results.inputs.rig if grounds.results else setup.rig.written
        if not setup.piece.is_pipe:
            raise InputError(f"A law gives the friction of a pipe, and this is a {setup.piece.name}. Leave out `law`.")
        law = typed_law_in(written, grounds.law) if grounds.law in written.get("laws", {}) else find_law(grounds.law)
        return Regimes.of_one(ByLaw(law))
    if not grounds.results:
        return _usual_laws(setup) if setup.piece.is_pipe else Regimes.of_one(_published_value(setup, sizes))
    group, model = grounds.results.choose_fit(grounds.group_name, grounds.model)
    if grounds.model or not setup.piece.is_pipe:
        return Regimes.of_one(_by_fit(group, model))
    return _best_fits(group, setup, grounds.variables)


def _usual_laws(setup: Setup) -> Regimes:
    rig, laminar = setup.rig, ByLaw(LAWS["laminar"])
    if rig.yielding:
        return Regimes(laminar, ScaleUp(rig.yielding))
    return Regimes(laminar, ByLaw(LAWS["colebrook" if rig.n_prime in (None, 1) else "dodge_metzner"]))


def _published_value(setup: Setup, sizes: Mapping[str, Values]) -> Correlation:
    """Return the first source that holds for a fitting, a meter or a bed of this kind and size."""
    piece = setup.piece
    instead = f"Give `results` from a run of this {piece.name}"
    kind = setup.rig.kind or piece.kind_by_geometry(setup.constants)
    if not kind:
        raise InputError(f"No value is published for a {piece.name} of unknown kind. {instead}, or its `kind`.")
    has_several_sizes = any(
        np.ndim(values) for name, values in sizes.items() if name in ("diameter", "outlet_diameter", "throat")
    )
    if not piece.is_published_for_any_size and (has_several_sizes or setup.shape != ("diameter",)):
        raise InputError(f"The published values are for one round {piece.name} at a time. {instead}.")
    sources = piece.kinds[kind](setup.constants)
    for source in sources:
        if not source.beyond_limits:
            return ByLaw(source.as_law())
    raise InputError(f"{sources[0].title} gives no value here: {sources[0].beyond_limits}. {instead}.")


def _by_fit(group: Group, model: str) -> ByFit:
    return ByFit(required_form(model, group.fits[model]), group.fits[model])


def has_its_fluid(group: Group, setup: Setup) -> bool:
    """Tell whether a prediction has the flow curve that gave the group its Re."""
    rheology, rig = group.rheology, setup.rig
    return bool(rheology and (rheology.n_prime, rheology.k_prime) == (rig.n_prime, rig.k_prime))


def _best_fits(group: Group, setup: Setup, variables: Collection[str]) -> Regimes:
    """Give each regime its best fit, or the usual law where it has none."""
    rheology, usual = group.rheology, _usual_laws(setup)
    laminar = _best_fit(group, "laminar", variables)
    if rheology and rheology.kind != "newtonian" and has_its_fluid(group, setup):  # it says nothing of another fluid
        laminar = _best_fit(group, "flow_curve", variables) or laminar
    turbulent = _best_fit(group, "turbulent", variables)
    if rheology and rheology.herschel_bulkley:  # its f is no function of Re alone
        if not setup.rig.yielding:
            raise InputError("The results are of a fluid with a yield stress. Leave out the viscosity, or the results.")
        scale_up = usual.turbulent
        if setup.rig.yielding == rheology.herschel_bulkley:
            flow_curve = group.fits.get(defining_model(rheology, group.fits) or "")
            scale_up = ScaleUp(rheology.herschel_bulkley, group.turbulent_rows, flow_curve)
        return Regimes(laminar or usual.laminar, scale_up)
    if laminar and turbulent and laminar.fit is turbulent.fit:
        return Regimes.of_one(turbulent)  # one formula for all regimes, so transition has a single answer
    return Regimes(laminar or usual.laminar, turbulent or usual.turbulent)


def _best_fit(group: Group, rows: str, variables: Collection[str]) -> ByFit | None:
    """Return the headline's model if it is for these rows, and else their best ranked.

    To give a variable is to name the fits that use it.
    """

    def demerit(name: str) -> tuple[bool, bool, bool, int]:
        fit = group.fits[name]
        ignores_them = fit.variables.keys().isdisjoint(variables)
        return ignores_them, name != group.best_model, rows_of(name, fit) != rows, fit.rank or 99

    sound = {name: fit for name, fit in group.fits.items() if fit.status == "ok" and not fit.leaves_out}
    usable = [name for name, fit in sound.items() if rows_of(name, fit) in (rows, "all")]
    return _by_fit(group, min(usable, key=demerit)) if usable else None
