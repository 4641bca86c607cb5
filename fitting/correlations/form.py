"""A form of correlation: a model of the core, with what pipefit needs to know to fit, show and export it."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from fitting.correlations.formulas.relation import Relation
from fitting.correlations.rows.series import Series
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.laws import PER_FANNING
from fitting.regression.model import Bounds, Coefficients, Model

Start: TypeAlias = Callable[[Array, Array], Coefficients]
"""First values of the coefficients, from the abscissa and the response. Any that it leaves out are searched for."""


@dataclass(frozen=True)
class Selection:
    """A part of a regime's rows, to which alone a form applies."""

    choose: Callable[[Series], Mask]
    noun: str
    criterion: str


@dataclass(frozen=True, kw_only=True)
class Form:
    """A family of curves, whether it is built in, typed as a formula or written in Python."""

    name: str
    model: Model
    relation: Relation | None = None
    """Its formula as a tree, from which every export is written. A model from Python may have none."""
    title: str = ""
    formula: str = ""
    """The formula as reports print it."""
    typed: bool = False
    """``formula`` is the user's own text, from which the form can be made again."""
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
    advice: Callable[[Series, float], str] | None = None
    """What to do if the rows, with this relative scatter, do not fix its coefficients."""
    caution: Callable[[Coefficients], str | None] = lambda values: None
    """Why it should rank last with these coefficients, if it should."""
    to_darcy: Callable[[Array], Array] | None = None
    """The linear map of the coefficients that makes the same formula give Darcy's factor."""
    latex: str = ""
    """A Python model's own way to typeset it, with its coefficients in braces and @f for the quantity."""

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.inputs[1:]

    def inputs(self, x: Values, variables: Mapping[str, Values]) -> dict[str, Values]:
        return {self.model.inputs[0]: x, **{name: variables[name] for name in self.variables}}

    def __call__(self, x: Values, values: Coefficients, variables: Mapping[str, Values] | None = None) -> Array:
        """Return Fanning's f or a piece's coefficient at Re or, for a flow curve, the wall shear at 8V/D."""
        return self.model(self.inputs(x, variables or {}), values) / PER_FANNING[self.convention]


def model_of(
    function: Callable[..., Values],
    start: Start,
    bounds: Bounds | None = None,
    variables: Collection[str] = (),
) -> Model:
    """Make a model of ``function(x, …)``, whose other arguments are variables or coefficients, and ``start(x, y)``."""
    abscissa, *others = inspect.signature(function).parameters
    used = [name for name in others if name in variables]
    return Model(
        function=lambda inputs, values: function(inputs[abscissa], **{name: inputs[name] for name in used}, **values),
        inputs=(abscissa, *used),
        coefficients=tuple(name for name in others if name not in used),
        guess=lambda table: start(table.abscissa, table.response),
        bounds=bounds or {},
    )
