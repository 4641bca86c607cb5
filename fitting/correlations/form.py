"""A form of correlation: a model of the core, with what pipefit needs to know to fit, show and export it."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from fitting.correlations.formulas.syntax import Equation
from fitting.correlations.rows.points import Points
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.laws import PER_FANNING
from fitting.regression.model import Bounds, Coefficients, Model


@dataclass(frozen=True)
class Selection:
    """A part of a regime's rows, to which alone a form applies."""

    choose: Callable[[Points], Mask]
    noun: str
    criterion: str


@dataclass(frozen=True, kw_only=True)
class Form:
    name: str
    model: Model
    title: str = ""
    formula: str = ""
    rows: str = "turbulent"
    """Or 'laminar', 'all' or 'piece'. On 'flow_curve' the model gives the laminar rows' wall shear from 8V/D."""
    convention: str = "fanning"
    """Of what the model gives."""
    quantity: str = ""
    """The symbol of a piece's coefficient, if it gives that. Nothing scales it then."""
    fixed: Coefficients = field(default_factory=dict)
    selection: Selection | None = None
    needs_slope: bool = True
    """Whether it has a coefficient that rows at one flow cannot give."""
    as_offset_power: Coefficients | None = None
    """If it is a + b Re^c with some of those held, their values. It then stands beside the published coefficients."""
    advice: Callable[[Points, float], str] | None = None
    """What to do if the rows, with this relative scatter, do not fix its coefficients."""
    caution: Callable[[Coefficients], str | None] = lambda values: None
    """Why it should rank last with these coefficients, if it should."""
    to_darcy: Callable[[Array], Array] | None = None
    """The linear map of the coefficients that makes the same formula give Darcy's factor."""

    # For export: either the equation that the user typed, or templates with the coefficients in braces.
    equation: Equation | None = None
    expression: str = ""
    iterated: bool = False
    """The expression gives y = 1/√f from an earlier ``y``."""
    latex: str = ""

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.inputs[1:]

    def inputs(self, x: Values, variables: Mapping[str, Values]) -> dict[str, Values]:
        return {self.model.inputs[0]: x, **{name: variables[name] for name in self.variables}}

    def __call__(self, x: Values, values: Coefficients, variables: Mapping[str, Values] | None = None) -> Array:
        """Fanning's f or a piece's coefficient at Re or, for a flow curve, the wall shear at 8V/D."""
        return self.model(self.inputs(x, variables or {}), values) / PER_FANNING[self.convention]


def model_of(
    function: Callable[..., Values],
    start: Callable[[Array, Array], Coefficients],
    bounds: Bounds | None = None,
    variables: Collection[str] = (),
) -> Model:
    """From ``function(x, …)`` and ``start(x, y)``. Each further argument is one of the variables, or a coefficient."""
    abscissa, *others = inspect.signature(function).parameters
    used = [name for name in others if name in variables]
    return Model(
        function=lambda inputs, values: function(inputs[abscissa], **{name: inputs[name] for name in used}, **values),
        inputs=(abscissa, *used),
        coefficients=tuple(name for name in others if name not in used),
        guess=lambda table: start(table.abscissa, table.response),
        bounds=bounds or {},
    )
