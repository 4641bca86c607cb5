"""Turbulent friction of a yield-stress fluid in any bore: Wilson and Thomas's law, adjusted to measured rows."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.physics import rheology, yielding
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import ROUND_POISEUILLE, TURBULENT_ABOVE
from fitting.prediction.line import State
from fitting.statistics.distributions import t_quantile
from fitting.storage.results import Fit, TurbulentRows

_LAWS = (yielding.wilson_thomas, yielding.torrance)
_CLEAR_OF_TRANSITION = 1.2
_LAW_DOUBT = 0.08
"""At 95 %: how far the laws themselves may both be off, far from any measured row."""
_FAR = math.log(5)
"""At this factor in D or in V from the measured rows, they say no more about which law holds."""


@dataclass(frozen=True)
class ScaleUp:
    constants: tuple[float, ...]
    """τy, K and n."""
    rows: TurbulentRows | None = None
    flow_curve: Fit | None = None

    @property
    def name(self) -> str:
        return "wilson_thomas" + ", adjusted to the turbulent rows" * bool(len(self._measured[0]))

    @property
    def limits(self) -> str:
        return "Wilson–Thomas holds for turbulent flow"

    def covers(self, state: State) -> Values:
        return state["reynolds"] >= TURBULENT_ABOVE

    @cached_property
    def _measured(self) -> tuple[Array, Array, Array]:
        """8V/D, ½ρV² and f of the rows that are well into turbulent flow."""
        reynolds, f_fanning, shear = map(np.array, vars(self.rows).values()) if self.rows else np.zeros((3, 0))
        kept = (reynolds > _CLEAR_OF_TRANSITION * TURBULENT_ABOVE) & (f_fanning * reynolds > 1.1 * ROUND_POISEUILLE)
        dynamic = (shear / f_fanning)[kept]
        yield_stress, consistency, flow_index = self.constants
        laminar = np.maximum(ROUND_POISEUILLE * dynamic / reynolds[kept], yield_stress * (1 + 1e-9))
        at_wall = ((laminar - yield_stress) / consistency) ** (1 / flow_index)
        return at_wall * rheology.nominal_over_wall_rate(yield_stress / laminar, flow_index), dynamic, f_fanning[kept]

    def _published(self, law: int, constants: tuple[float, ...], rate: Values, dynamic: Values) -> Values:
        reynolds = ROUND_POISEUILLE * dynamic / rheology.herschel_bulkley_shear(rate, *constants)
        return _LAWS[law](reynolds, constants[0] / dynamic, constants[2])

    def _gaps(self, law: int, constants: tuple[float, ...]) -> Array:
        rate, dynamic, f_fanning = self._measured
        return np.asarray(np.log(f_fanning / self._published(law, constants, rate, dynamic)))

    def _adjusted(self, law: int, constants: tuple[float, ...], state: State) -> Values:
        factor = math.exp(self._gaps(law, constants).mean()) if len(self._measured[0]) else 1.0
        return factor * self._published(law, constants, state["shear_rate"], state["dynamic_pressure"])

    def __call__(self, state: State) -> Values:
        return np.maximum(self._adjusted(0, self.constants, state), ROUND_POISEUILLE / state["reynolds"])

    def uncertainty(self, state: State) -> tuple[Values, Values, Values]:
        """As a fit's. The range holds both laws, as adjusted and, the further from the rows, as published."""
        rate, dynamic, _ = self._measured
        middle, far, variance = self(state), 1.0, 0.0
        if len(rate):
            size = np.log(np.sqrt(state["dynamic_pressure"]) / state["shear_rate"])[..., None] - np.log(
                np.sqrt(dynamic) / rate
            )
            speed = np.log(state["dynamic_pressure"])[..., None] / 2 - np.log(dynamic) / 2
            far = np.minimum(np.hypot(size, speed).min(axis=-1) / _FAR, 1)
            gaps = self._gaps(0, self.constants)
            spread = gaps.std(ddof=1) * t_quantile(len(gaps) - 1) if len(gaps) > 2 else 0.06
            variance = spread**2 * (1 / len(gaps) + 0.25)  # the gaps are partly a trend, which no mean removes
        for changed in self._within_the_flow_curve():
            variance = (
                variance
                + (2 * np.log(self._adjusted(0, changed, state) / self._adjusted(0, self.constants, state))) ** 2
            )
        others = [np.zeros(np.shape(middle))]
        for law in range(len(_LAWS)):
            adjusted = np.log(self._adjusted(law, self.constants, state) / middle)
            published = np.log(
                self._published(law, self.constants, state["shear_rate"], state["dynamic_pressure"]) / middle
            )
            others.append(far * np.array([adjusted, published]).max(axis=0))
            others.append(far * np.array([adjusted, published]).min(axis=0))
        doubt = np.sqrt(variance + (far * _LAW_DOUBT) ** 2)
        below, above = (np.hypot(end, doubt) for end in (np.min(others, axis=0), np.max(others, axis=0)))
        below = np.minimum(below, np.log(middle * state["reynolds"] / ROUND_POISEUILLE) + 0.02)
        return (below + above) / 3.92, -below, above

    def _within_the_flow_curve(self) -> list[tuple[float, ...]]:
        """The constants, one standard error away along each axis of their covariance."""
        if not self.flow_curve:
            return []
        values = np.array(list(self.flow_curve.values.values()))
        scale = np.where(values > 0, values, np.inf)
        sizes, axes = np.linalg.eigh(np.array(self.flow_curve.covariance) / np.outer(scale, scale))
        steps = np.pad(np.clip(axes * np.sqrt(np.maximum(sizes, 0)), -1, 1), ((0, 3 - len(values)), (0, 0)))
        return [tuple((np.array(self.constants) * np.exp(step)).tolist()) for step in steps.T]
