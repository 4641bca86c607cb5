"""A published law or a stored fit as a source of friction factors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from fitting.comparison.laws import stated_range
from fitting.physics.arrays import Values
from fitting.physics.flow import LAMINAR_BELOW, ROUND_POISEUILLE
from fitting.physics.laws import Law
from fitting.regression.choice import defining_model
from fitting.regression.curves import Curve
from fitting.regression.models import Model, find_model
from fitting.sizing.line import State
from fitting.sizing.scale_up import ScaleUp
from fitting.storage.provenance import Provenance, Rheology
from fitting.storage.results import Fit, Group, Results
from fitting.vocabulary.phrases import plain, reynolds_span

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
    model: Model
    fit: Fit
    caveat: Callable[[State], str] = lambda state: ""
    """Why the fit may not carry over to this pipe."""

    @property
    def name(self) -> str:
        return f"fit {self.model.name}"

    @cached_property
    def _curve(self) -> Curve:
        return Curve(self.fit, self.model)

    @property
    def _along(self) -> str:
        return "shear_rate" if self.fit.flow_curve else "reynolds"

    @property
    def limits(self) -> str:
        span = reynolds_span(*self._curve.extent)
        return (
            f"The fit rests on {span.replace('Re', 'laminar flow at 8V/D') + ' 1/s' if self.fit.flow_curve else span}"
        )

    def __call__(self, state: State) -> Values:
        value = self._curve(state[self._along])
        return value / state["dynamic_pressure"] if self.fit.flow_curve else value

    def covers(self, state: State) -> Values:
        inside = self._curve.covers(state[self._along])
        return inside & (state["reynolds"] < LAMINAR_BELOW) if self.fit.flow_curve else inside

    def uncertainty(self, state: State) -> tuple[Values, Values, Values]:
        """The relative standard uncertainty of f, and the logarithms of its 95 % limits over it."""
        return self._curve.standard_error(state[self._along]), *self._curve.reach(state[self._along])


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


def fitted_regimes(results: Results, group: str | None, model: str | None) -> tuple[Regimes, Rheology | None]:
    """A named fit serves all flows. Otherwise each regime gets the best fit to its own rows."""
    chosen, best = results.choose_fit(group, model)

    def fitted(name: str) -> Fitted:
        return Fitted(find_model(name), chosen.fits[name], partial(_caveat, name, chosen, results.inputs))

    if model:
        return Regimes(*[fitted(best)] * 2), chosen.rheology
    usable = sorted(
        (name for name, fit in chosen.fits.items() if fit.status == "ok"), key=lambda name: chosen.fits[name].rank or 99
    )
    laminar_rows = "flow_curve" if chosen.rheology and chosen.rheology.kind != "newtonian" else "laminar"
    slow, fast = (
        next((fitted(name) for name in usable if find_model(name).rows == rows), None)
        for rows in (laminar_rows, "turbulent")
    )
    if chosen.rheology and chosen.rheology.herschel_bulkley:
        curve = chosen.fits.get(defining_model(chosen.rheology, chosen.fits) or "")
        return Regimes(slow, ScaleUp(chosen.rheology.herschel_bulkley, chosen.turbulent_rows, curve)), chosen.rheology
    return Regimes(slow, fast), chosen.rheology


def _caveat(name: str, group: Group, inputs: Provenance, state: State) -> str:
    bore = inputs.rig_si.get("diameter")
    if group.in_doubt:
        return "The rows behind this fit are in doubt. Settle the findings of its report before you use it."
    if name == "laminar" and ("poiseuille" in inputs.units or np.any(state["poiseuille"] != ROUND_POISEUILLE)):
        return "A laminar fit holds only for the shape of section that was measured."
    if group.rheology and group.rheology.herschel_bulkley and find_model(name).rows == "turbulent":
        return "With a yield stress, a curve of f against Re holds only in the bore measured. Leave out `model`."
    walls = [item.evidence for item in group.findings if item.code == "rough_wall" and not item.evidence.get("rival")]
    rough = [evidence["relative_roughness"] for evidence in walls]
    rough = (
        [group.fits[name].values["relative_roughness"]] if "relative_roughness" in group.fits[name].values else rough
    )
    same_bore = bore and np.allclose(state["hydraulic_diameter"], bore, rtol=0.05, equal_nan=True)
    if rough and rough[0] > _SMOOTH and not same_bore and find_model(name).rows == "turbulent":
        wall = f'`roughness = "{plain(1e3 * rough[0] * bore, 2)} mm"`' if bore else "`roughness`"
        return (
            f"The fit holds for ε/D of about {plain(rough[0], 2)}. For the same wall at another bore, use {wall} in "
            "its place."
        )
    return ""
