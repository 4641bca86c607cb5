"""A formula or a law that the user typed, as a form to fit or a law to compare with."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fitting.correlations.form import Form
from fitting.correlations.formulas.arithmetic import explicit_side, solve_implicit, value_of
from fitting.correlations.formulas.syntax import Equation, Node, parse
from fitting.correlations.rows.points import PIECE
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import LAMINAR_BELOW, TURBULENT_ABOVE
from fitting.physics.laws import PER_FANNING, Convention, Law
from fitting.pieces.registry import BY_SYMBOL
from fitting.regression.model import Coefficients, Inputs, Model
from fitting.rig.keys import Formula, Rig, TypedLaw
from fitting.storage import schema

QUANTITIES: dict[str, Convention] = {"f_darcy": "darcy", "f_fanning": "fanning"}
REYNOLDS = ("Re", "reynolds")
_TYPICAL_FANNING = 0.005
"""Where the search for the root of an implicit formula starts."""


def quantity_of(equation: Equation) -> str:
    """What it gives, or ''. K, Cd and f_bed count only on the left or alone on the right, or are coefficients."""
    if friction := next((name for name in equation.names if name in QUANTITIES), None):
        return friction
    candidates = [node.text for node in equation.left.names()] + [equation.right.text] * (equation.right.kind == "name")
    return next((name for name in candidates if name in BY_SYMBOL), "")


def piece_of(text: str) -> str:
    """The name of the piece that a formula or a law is for."""
    quantity = quantity_of(parse(text))
    return BY_SYMBOL[quantity].name if quantity in BY_SYMBOL else "pipe"


@dataclass(frozen=True)
class Relation:
    """An equation that names one quantity, as a function for that quantity."""

    equation: Equation

    @cached_property
    def quantity(self) -> str:
        return quantity_of(self.equation)

    @property
    def convention(self) -> Convention:
        """That of Fanning, which scales nothing, for a piece's coefficient."""
        return QUANTITIES.get(self.quantity, "fanning")

    @property
    def is_of_pipe(self) -> bool:
        return self.quantity in QUANTITIES

    @cached_property
    def explicit(self) -> Node | None:
        return explicit_side(self.equation, self.quantity)

    @property
    def other_names(self) -> list[str]:
        """All but the quantity and Re: the inputs and the coefficients."""
        return [name for name in self.equation.names if name not in (self.quantity, *REYNOLDS)]

    def __call__(self, known: Mapping[str, Values]) -> Values:
        known = {**known, "Re": known["reynolds"]}
        if self.explicit:
            return value_of(self.explicit, known)
        start = _TYPICAL_FANNING * PER_FANNING[self.convention] if self.is_of_pipe else 1.0
        return solve_implicit(self.equation, self.quantity, known, start)

    def imbalance(self, inputs: Inputs, measured: Array, values: Coefficients) -> Values:
        known = {**inputs, **values, "Re": inputs["reynolds"], self.quantity: measured}
        return value_of(self.equation.left, known) - value_of(self.equation.right, known)


def typed_form(name: str, formula: Formula, inputs: Collection[str]) -> Form:
    """Every name that is not one of the ``inputs``, or that has a start, is a coefficient."""
    relation = Relation(parse(formula.text, f"formulas.{name}"))
    variables = [own for own in relation.other_names if own in inputs and own not in formula.start]
    model = Model(
        function=lambda inputs, values: relation({**inputs, **values}),
        inputs=("reynolds", *variables),
        coefficients=tuple(own for own in relation.other_names if own not in variables),
        guess=lambda table: formula.start,
        imbalance=None if relation.explicit else relation.imbalance,
    )
    return Form(
        name=name,
        model=model,
        formula=formula.text,
        rows=formula.rows if relation.is_of_pipe else PIECE,
        quantity="" if relation.is_of_pipe else relation.quantity,
        convention=relation.convention,
        equation=relation.equation,
        needs_slope=not relation.equation.names.keys().isdisjoint(REYNOLDS),
    )


def typed_law(name: str, law: TypedLaw) -> Law:
    """With no range, a pipe's law is one of turbulent flow. With one, it is for the regimes that this reaches."""
    relation = Relation(parse(law.text, f"laws.{name}"))
    low, high = law.reynolds_range or (TURBULENT_ABOVE if relation.is_of_pipe else 0.0, math.inf)
    regime: Any = "turbulent" if low >= LAMINAR_BELOW else "laminar" if high <= TURBULENT_ABOVE else "any"

    def function(reynolds: Values, **inputs: Values) -> Values:
        return relation({"reynolds": reynolds, **inputs}) + np.zeros(np.shape(reynolds))

    return Law(
        name=name,
        function=function,
        needs=tuple(relation.other_names),
        convention=relation.convention,
        reynolds_range=(low, high),
        regime=regime if relation.is_of_pipe else PIECE,
        formula=law.text,
        source=law.source,
    )


def formula_inputs(rig: Rig) -> dict[str, str]:
    """Return each name that a fitted formula or model may take as an input, with its evaluated column.

    A name for which the rows have no such column is a coefficient. The declared variables always count, since a model
    written in Python may take any of them. So does n′ beside them, as it may differ from one solution to the next.
    """
    columns = {name: schema.variable_column(name) for name in rig.variable_names}
    if rig.variable_names:
        columns.setdefault("n_prime", "n_prime")
    for formula in rig.formulas.values():
        for name in Relation(parse(formula.text)).other_names:
            if name not in formula.start:
                columns.setdefault(name, name)
    return columns


def input_columns(rig: Rig) -> dict[str, str]:
    """Return the inputs of the formulas and those of the typed laws: all that must be read from the rows."""
    columns = formula_inputs(rig)
    for law in rig.laws.values():
        for name in Relation(parse(law.text)).other_names:
            columns.setdefault(name, name)
    return columns
