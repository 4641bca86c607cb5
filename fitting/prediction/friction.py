"""A published law or a stored fit as a source of friction factors."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from fitting.correlations.choice import defining_model
from fitting.correlations.curves import Curve
from fitting.correlations.form import Form
from fitting.correlations.laws import stated_range
from fitting.correlations.models import required_form, rows_of
from fitting.physics.arrays import Values
from fitting.physics.flow import LAMINAR_BELOW, ROUND_POISEUILLE
from fitting.physics.laws import Law
from fitting.prediction.line import State
from fitting.prediction.scale_up import ScaleUp
from fitting.storage.provenance import Provenance, Rheology
from fitting.storage.results import Fit, Group, Results
from fitting.vocabulary.phrases import listing, plain, reynolds_span

_SMOOTH = 1e-5


class Friction(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def limits(self) -> str:
        """Where it holds, as a sentence without its full stop."""

    def __call__(self, state: State) -> Values: ...

    def covers(self, state: State) -> Values: ...


@dataclass(frozen=True)
class Published:
    law: Law

    @property
    def name(self) -> str:
        return self.law.name

    @property
    def limits(self) -> str:
        return f"{self.law.label} holds for {stated_range(self.law)}"

    def __call__(self, state: State) -> Values:
        return self.law.fanning(state["reynolds"], **{name: state[name] for name in self.law.needs})

    def covers(self, state: State) -> Values:
        return self.law.covers(state["reynolds"], state["relative_roughness"])


@dataclass(frozen=True)
class Fitted:
    form: Form
    fit: Fit
    caveat: Callable[[State], str] = lambda state: ""
    """Why the fit may not carry over to this pipe."""

    @property
    def name(self) -> str:
        return f"fit {self.form.name}"

    def _curve(self, state: State) -> Curve:
        return Curve(self.fit, self.form, {name: state[name] for name in self.fit.variables})

    @property
    def _along(self) -> str:
        return "shear_rate" if self.fit.flow_curve else "reynolds"

    @property
    def limits(self) -> str:
        span = reynolds_span(*Curve(self.fit, self.form).extent)
        return (
            f"The fit rests on {span.replace('Re', 'laminar flow at 8V/D') + ' 1/s' if self.fit.flow_curve else span}"
        )

    def __call__(self, state: State) -> Values:
        value = self._curve(state)(state[self._along])
        value = np.where(value > 0, value, np.nan)  # a formula may turn negative beyond its rows
        return value / state["dynamic_pressure"] if self.fit.flow_curve else value

    def covers(self, state: State) -> Values:
        inside = self._curve(state).covers(state[self._along])
        return inside & (state["reynolds"] < LAMINAR_BELOW) if self.fit.flow_curve else inside

    def uncertainty(self, state: State) -> tuple[Values, Values, Values]:
        """The relative standard uncertainty of f, and the logarithms of its 95 % limits over it."""
        curve = self._curve(state)
        return curve.standard_error(state[self._along]), *curve.reach(state[self._along])


@dataclass(frozen=True)
class Scaled:
    """Another source's friction at the end of its interval."""

    friction: Friction
    factor: Values

    @property
    def name(self) -> str:
        return self.friction.name

    @property
    def limits(self) -> str:
        return self.friction.limits

    def __call__(self, state: State) -> Values:
        return self.factor * self.friction(state)

    def covers(self, state: State) -> Values:
        return self.friction.covers(state)


@dataclass(frozen=True)
class Regimes:
    """What gives the friction in laminar and in turbulent flow. None leaves it to the usual published law."""

    laminar: Friction | None = None
    turbulent: Friction | None = None

    @property
    def inputs(self) -> dict[str, str]:
        """Each name that they need besides Re, with the name of one that needs it."""
        sources = [own for own in (self.laminar, self.turbulent) if isinstance(own, Fitted | Published)]
        needs = [own.fit.variables if isinstance(own, Fitted) else own.law.variables for own in sources]
        return {name: own.name for own, names in zip(sources, needs, strict=True) for name in names}


def fitted_regimes(
    results: Results, group: str | None, model: str | None, variables: Collection[str] = ()
) -> tuple[Regimes, Rheology | None]:
    """A named fit serves all flows. Otherwise each regime gets its best fit, among those that use the ``variables``."""
    chosen, best = results.choose_fit(group, model)

    def fitted(name: str) -> Fitted:
        fit = chosen.fits[name]
        return Fitted(required_form(name, fit), fit, partial(_caveat, name, chosen, results.inputs))

    def best_for(rows: str) -> Fitted | None:
        def merit(name: str) -> tuple[bool, bool, int]:
            fit = chosen.fits[name]
            return fit.variables.keys().isdisjoint(variables), rows_of(name, fit) != rows, fit.rank or 99

        usable = [
            name for name, fit in chosen.fits.items() if fit.status == "ok" and rows_of(name, fit) in (rows, "all")
        ]
        return fitted(min(usable, key=merit)) if usable else None

    if model:
        return Regimes(*[fitted(best)] * 2), chosen.rheology
    slow = best_for("flow_curve" if chosen.rheology and chosen.rheology.kind != "newtonian" else "laminar")
    fast = best_for("turbulent")
    if slow and fast and slow.fit is fast.fit:
        slow = fast  # one formula for all regimes, so transition has a single answer
    if chosen.rheology and chosen.rheology.herschel_bulkley:
        curve = chosen.fits.get(defining_model(chosen.rheology, chosen.fits) or "")
        return Regimes(slow, ScaleUp(chosen.rheology.herschel_bulkley, chosen.turbulent_rows, curve)), chosen.rheology
    return Regimes(slow, fast), chosen.rheology


def _caveat(name: str, group: Group, inputs: Provenance, state: State) -> str:
    bore, fit = inputs.rig_si.get("diameter"), group.fits[name]
    rows = rows_of(name, fit)
    if group.in_doubt:
        return "The rows behind this fit are in doubt. Settle the findings of its report before you use it."
    if fit.variables:
        return fit.reason or ""
    if group.varied:
        return (
            f"This fit is one curve through rows that differ in {listing(group.varied)}, and takes no account of that."
        )
    if rows == "laminar" and ("poiseuille" in inputs.units or np.any(state["poiseuille"] != ROUND_POISEUILLE)):
        return "A laminar fit holds only for the shape of section that was measured."
    if group.rheology and group.rheology.herschel_bulkley and rows == "turbulent":
        return "With a yield stress, a curve of f against Re holds only in the bore measured. Leave out `model`."
    walls = [item.evidence for item in group.findings if item.code == "rough_wall" and not item.evidence.get("rival")]
    rough = [evidence["relative_roughness"] for evidence in walls]
    rough = [fit.values["relative_roughness"]] if "relative_roughness" in fit.values else rough
    same_bore = bore and np.allclose(state["hydraulic_diameter"], bore, rtol=0.05, equal_nan=True)
    if rough and rough[0] > _SMOOTH and not same_bore and rows == "turbulent":
        wall = f'`roughness = "{plain(1e3 * rough[0] * bore, 2)} mm"`' if bore else "`roughness`"
        return (
            f"The fit holds for ε/D of about {plain(rough[0], 2)}. For the same wall at another bore, use {wall} in "
            "its place."
        )
    return ""
