"""What a prediction takes its coefficient from: a law, a published value or a stored fit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from fitting.correlations.curves import Curve
from fitting.correlations.form import Form
from fitting.correlations.laws import stated_range
from fitting.physics.arrays import Values
from fitting.physics.laws import Law
from fitting.prediction.cases import ReducedCases
from fitting.storage.results import Fit
from fitting.vocabulary.phrases import reynolds_span, shear_rate_span


class Correlation(ABC):
    """Gives Fanning's f, or the coefficient of another piece, for a state."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def __call__(self, state: ReducedCases) -> Values: ...

    @abstractmethod
    def extrapolation(self, state: ReducedCases) -> tuple[str, Values]:
        """Return where it holds, as a sentence without its full stop, and the cases that lie outside that."""

    @property
    def inputs(self) -> Collection[str]:
        """Return the names besides Re that it must be given a value of."""
        return ()

    @property
    def optional_inputs(self) -> Collection[str]:
        """Return those that it uses, but that have a usual value, such as the roughness of a smooth wall."""
        return ()

    @property
    def middle_reynolds(self) -> float | None:
        return None

    @property
    def datum(self) -> float:
        """Return what is added to the coefficient before its uncertainty is taken as a share of it."""
        return 0.0

    def uncertainty(self, state: ReducedCases) -> tuple[Values, Values, Values] | None:
        """Return its relative standard uncertainty and the logarithms of its 95 % limits over it, if they are known."""
        return None


@dataclass(frozen=True)
class ByLaw(Correlation):
    law: Law

    @property
    def name(self) -> str:
        return self.law.name

    @property
    def inputs(self) -> Collection[str]:
        return self.law.variables

    @property
    def optional_inputs(self) -> Collection[str]:
        return self.law.needs

    def __call__(self, state: ReducedCases) -> Values:
        return self.law.fanning(state["reynolds"], **{name: state[name] for name in self.law.needs})

    def extrapolation(self, state: ReducedCases) -> tuple[str, Values]:
        roughness = state["relative_roughness"] if "relative_roughness" in self.law.needs else 0.0
        return f"{self.law.label} holds for {stated_range(self.law)}", ~self.law.covers(state["reynolds"], roughness)


@dataclass(frozen=True)
class ByFit(Correlation):
    form: Form
    fit: Fit

    @property
    def name(self) -> str:
        return f"fit {self.form.name}"

    @property
    def inputs(self) -> Collection[str]:
        return self.fit.variables

    @property
    def middle_reynolds(self) -> float | None:
        return None if self.fit.flow_curve else math.sqrt(math.prod(Curve(self.fit, self.form).extent))

    @property
    def datum(self) -> float:
        return self.fit.datum

    def _curve(self, state: ReducedCases) -> tuple[Curve, Values]:
        """Return the curve at the state's variables, and the state's place along it."""
        along = np.broadcast_to(state["shear_rate" if self.fit.flow_curve else "reynolds"], state.cases.count)
        return Curve(self.fit, self.form, {name: state[name] for name in self.fit.variables}), along

    def __call__(self, state: ReducedCases) -> Values:
        curve, along = self._curve(state)
        return curve(along) / state["dynamic_pressure"] if self.fit.flow_curve else curve(along)

    def extrapolation(self, state: ReducedCases) -> tuple[str, Values]:
        curve, along = self._curve(state)
        span, is_outside = reynolds_span(*curve.extent), ~curve.covers(along)
        if self.fit.flow_curve:
            span = f"laminar flow at {shear_rate_span(*curve.extent)}"
            is_outside |= state["reynolds"] >= state.cases.setup.rig.laminar_below
        return f"The fit rests on {span}", is_outside

    def uncertainty(self, state: ReducedCases) -> tuple[Values, Values, Values]:
        curve, along = self._curve(state)
        return curve.standard_error(along), *curve.reach(along)


@dataclass(frozen=True)
class Regimes:
    """The correlations for laminar and for turbulent flow. Only a pipe may have two."""

    laminar: Correlation
    turbulent: Correlation

    @classmethod
    def of_one(cls, correlation: Correlation) -> "Regimes":
        return cls(correlation, correlation)

    @property
    def is_one(self) -> bool:
        return self.laminar is self.turbulent

    @property
    def main(self) -> Correlation:
        """Return the only one, or else the turbulent one."""
        return self.turbulent

    @property
    def both(self) -> tuple[Correlation, ...]:
        return (self.turbulent,) if self.is_one else (self.laminar, self.turbulent)
