"""The cases of a prediction, and what the reduction of a run gives for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.columns import Columns
from fitting.evaluation.corrections.correction import Correction
from fitting.evaluation.readings import Readings
from fitting.evaluation.reduction import reduce
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import dynamic_pressure
from fitting.rig.setup import Setup
from fitting.storage.columns import Rows


@dataclass(frozen=True)
class Cases:
    """Rows that nobody has measured. Each array has one value for each case, in SI."""

    setup: Setup
    corrections: Sequence[Correction] = ()
    readings: Mapping[str, Array] = field(default_factory=dict)
    """The flow, the drop and any sizes. They win over the setup's constants."""
    variables: Mapping[str, Array] = field(default_factory=dict)
    """Of a fit or a law. They win over the column of the same name."""
    shape: tuple[int, ...] = ()
    """That which the caller's arrays broadcast to. Here they are flat."""

    @classmethod
    def of(
        cls,
        setup: Setup,
        corrections: Sequence[Correction],
        readings: Mapping[str, Values],
        variables: Mapping[str, Values],
    ) -> "Cases":
        try:
            shape = np.broadcast_shapes(*map(np.shape, (*readings.values(), *variables.values())))
        except ValueError:
            raise InputError("flow, pressure_drop, the sizes and the variables must have shapes that match.") from None

        def flat(arrays: Mapping[str, Values]) -> dict[str, Array]:
            return {name: np.broadcast_to(values, shape).astype(float).ravel() for name, values in arrays.items()}

        return cls(setup, corrections, flat(readings), flat(variables), shape)

    @property
    def count(self) -> int:
        return len(next(iter(self.readings.values())))

    def take(self, rows: Rows) -> "Cases":
        readings = {name: values[rows] for name, values in self.readings.items()}
        return replace(
            self, readings=readings, variables={name: values[rows] for name, values in self.variables.items()}
        )

    def at(self, **readings: Values) -> "Cases":
        """Return the cases with these readings in place of their own."""
        changed = {name: np.broadcast_to(values, self.count) for name, values in readings.items()}
        return replace(self, readings={**self.readings, **changed})

    def shaped(self, values: Values) -> Values:
        """Return one value for each case in the caller's shape: a plain number or text where that is a scalar."""
        array = np.array(np.broadcast_to(values, self.count)).reshape(self.shape)
        return array if self.shape else array.item()


class ReducedCases:
    """Cases after their reduction. It has each name that a fit or a law may use, with its meaning in a run."""

    def __init__(self, cases: Cases) -> None:
        self.cases = cases
        self.reduction = reduce(Readings(cases.setup, cases.readings), cases.corrections)
        self.columns = Columns(self.reduction)

    def __getitem__(self, name: str) -> Values:
        rig = self.cases.setup.rig
        if name in self.cases.variables:
            return self.cases.variables[name]
        if name == "dynamic_pressure":
            return dynamic_pressure(self.columns["velocity"], self.columns["density"])
        if name == "yield_ratio":
            return (rig.yield_stress or 0.0) / self["dynamic_pressure"]
        if name == "flow_index":
            return rig.flow_index if rig.yielding else self.columns["n_prime"]
        self.reduction.readings.use(name)
        return self.columns[name]

    def knows(self, name: str) -> bool:
        """Tell whether an input of a fit or a law has a value. Neither a smooth wall nor 1 atm is taken for granted."""
        if name in (*self.cases.variables, "dynamic_pressure", "yield_ratio", "flow_index"):
            return True
        return name in self.columns.names and (name != "pressure" or self.cases.setup.line_pressure_known)

    @cached_property
    def cannot_flow(self) -> Mask:
        """Return the cases in which a gas would choke, change its phase or have no pressure left."""
        line = self.reduction.line
        if not line.expansion:
            return np.zeros(self.cases.count, bool)
        return np.asarray((line.expansion.flags != 0) | self.columns["is_choked"])
