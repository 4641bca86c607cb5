"""What every source of properties provides."""

from dataclasses import dataclass
from typing import Protocol

from fitting.physics.arrays import Values


@dataclass(frozen=True)
class State:
    """Properties in SI, NaN where ``flags`` holds the bit that says why."""

    density: Values
    viscosity: Values
    flags: Values = 0


class Fluid(Protocol):
    @property
    def title(self) -> str: ...

    @property
    def reference(self) -> str:
        """The publication to cite, if there is one."""

    @property
    def description(self) -> str:
        """The fluid and the source of its properties, for the report."""

    def state(self, temperature: Values, pressure: Values) -> State: ...
