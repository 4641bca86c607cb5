"""Turbulent friction of a yield-stress fluid in any bore: Wilson and Thomas's law, adjusted to measured rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.physics import rheology
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import ROUND_POISEUILLE, TURBULENT_ABOVE
from fitting.physics.yielding import torrance, wilson_thomas
from fitting.prediction.cases import ReducedCases
from fitting.prediction.correlations import Correlation
from fitting.statistics.distributions import t_quantile
from fitting.storage.results import Fit, TurbulentRows

YieldingLaw = Callable[[Values, Values, Values], Values]
Constants = tuple[float, ...]
"""τy, K and n."""
_CLEAR_OF_TRANSITION = 1.2
_LAW_DOUBT = 0.08
"""At 95 %: how far the laws themselves may both be off, far from any measured row."""
_FAR = math.log(5)
"""At this factor in D or in V from the measured rows, they say no more about which law holds."""


def _published(law: YieldingLaw, constants: Constants, shear_rate: Values, dynamic_pressure: Values) -> Values:
    yield_stress, _, flow_index = constants
    reynolds = ROUND_POISEUILLE * dynamic_pressure / rheology.herschel_bulkley_shear(shear_rate, *constants)
    return law(reynolds, yield_stress / dynamic_pressure, flow_index)


@dataclass(frozen=True)
class ScaleUp(Correlation):
    constants: Constants
    rows: TurbulentRows | None = None
    flow_curve: Fit | None = None

    @property
    def name(self) -> str:
        return "wilson_thomas, adjusted to the turbulent rows" if len(self._measured[0]) else "wilson_thomas"

    def extrapolation(self, state: ReducedCases) -> tuple[str, Values]:
        return "Wilson–Thomas holds for turbulent flow", state["reynolds"] < TURBULENT_ABOVE

    @cached_property
    def _measured(self) -> tuple[Array, Array, Array]:
        """Return 8V/D, ½ρV² and f of the rows that are well into turbulent flow."""
        rows = self.rows or TurbulentRows((), (), ())
        reynolds, f_fanning, shear = np.array([rows.reynolds, rows.f_fanning, rows.wall_shear])
        kept = (reynolds > _CLEAR_OF_TRANSITION * TURBULENT_ABOVE) & (f_fanning * reynolds > 1.1 * ROUND_POISEUILLE)
        dynamic = (shear / f_fanning)[kept]
        yield_stress, consistency, flow_index = self.constants
        laminar = np.maximum(ROUND_POISEUILLE * dynamic / reynolds[kept], yield_stress * (1 + 1e-9))
        at_wall = ((laminar - yield_stress) / consistency) ** (1 / flow_index)
        return at_wall * rheology.nominal_over_wall_rate(yield_stress / laminar, flow_index), dynamic, f_fanning[kept]

    def _gaps(self, law: YieldingLaw, constants: Constants) -> Array:
        """Return ln(measured f / the law's f) for each turbulent row."""
        rate, dynamic, f_fanning = self._measured
        return np.asarray(np.log(f_fanning / _published(law, constants, rate, dynamic)))

    def _adjusted(self, law: YieldingLaw, constants: Constants, state: ReducedCases) -> Values:
        factor = math.exp(self._gaps(law, constants).mean()) if len(self._measured[0]) else 1.0
        return factor * _published(law, constants, state["shear_rate"], state["dynamic_pressure"])

    def __call__(self, state: ReducedCases) -> Values:
        return np.maximum(self._adjusted(wilson_thomas, self.constants, state), ROUND_POISEUILLE / state["reynolds"])

    def uncertainty(self, state: ReducedCases) -> tuple[Values, Values, Values]:
        """The range holds both laws, as adjusted and, the further from the rows, as published."""
        middle, remoteness = self(state), self._remoteness(state)
        rivals = [np.zeros(np.shape(middle))]
        for law in (wilson_thomas, torrance):
            as_published = _published(law, self.constants, state["shear_rate"], state["dynamic_pressure"])
            for rival in (self._adjusted(law, self.constants, state), as_published):
                rivals.append(remoteness * np.log(rival / middle))
        doubt = np.sqrt(self._variance_of_adjustment(state) + (remoteness * _LAW_DOUBT) ** 2)
        below, above = np.hypot(np.min(rivals, axis=0), doubt), np.hypot(np.max(rivals, axis=0), doubt)
        below = np.minimum(below, np.log(middle * state["reynolds"] / ROUND_POISEUILLE) + 0.02)  # not under laminar
        return (below + above) / 3.92, -below, above

    def _remoteness(self, state: ReducedCases) -> Values:
        """Return 0 at a measured row, and up to 1 far from all of them in bore or in velocity."""
        rate, dynamic, _ = self._measured
        if not len(rate):
            return 1.0
        in_speed = np.log(state["dynamic_pressure"][..., None] / dynamic) / 2
        in_bore = in_speed - np.log(state["shear_rate"][..., None] / rate)
        return np.minimum(np.hypot(in_bore, in_speed).min(axis=-1) / _FAR, 1)

    def _variance_of_adjustment(self, state: ReducedCases) -> Values:
        """Return the square of its 95 % reach in ln f: from the rows' scatter, and from the flow curve's errors."""
        variance: Values = 0.0
        if len(self._measured[0]):
            gaps = self._gaps(wilson_thomas, self.constants)
            spread = gaps.std(ddof=1) * t_quantile(len(gaps) - 1) if len(gaps) > 2 else 0.06
            variance = spread**2 * (1 / len(gaps) + 0.25)  # the gaps are partly a trend, which no mean removes
        adjusted = self._adjusted(wilson_thomas, self.constants, state)
        for constants in self._within_the_flow_curve():
            variance = variance + (2 * np.log(self._adjusted(wilson_thomas, constants, state) / adjusted)) ** 2
        return variance

    def _within_the_flow_curve(self) -> list[tuple[float, ...]]:
        """Return the constants, one standard error away along each axis of their covariance."""
        if not self.flow_curve:
            return []
        values = np.array(list(self.flow_curve.values.values()))
        scale = np.where(values > 0, values, np.inf)
        sizes, axes = np.linalg.eigh(np.array(self.flow_curve.covariance) / np.outer(scale, scale))
        steps = np.pad(np.clip(axes * np.sqrt(np.maximum(sizes, 0)), -1, 1), ((0, 3 - len(values)), (0, 0)))
        return [tuple((np.array(self.constants) * np.exp(step)).tolist()) for step in steps.T]
