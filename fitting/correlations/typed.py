"""A formula or a law that the user typed, as a form to fit or a law to compare with."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from fitting.correlations.form import Form
from fitting.correlations.formulas.relation import Relation, quantity_of
from fitting.correlations.formulas.syntax import parse
from fitting.correlations.rows.axes import PIECE
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import LAMINAR_BELOW, TURBULENT_ABOVE
from fitting.physics.laws import Law
from fitting.pieces.registry import BY_SYMBOL
from fitting.regression.model import Coefficients, Inputs, Model
from fitting.rig.keys import Formula, Rig, TypedLaw
from fitting.storage import schema


def piece_of(text: str) -> str:
    """Return the name of the piece that a formula or a law is for."""
    quantity = quantity_of(parse(text))
    return BY_SYMBOL[quantity].name if quantity in BY_SYMBOL else "pipe"


def typed_form(name: str, formula: Formula, inputs: Collection[str]) -> Form:
    """Make a form of a formula. Every name that is not one of the ``inputs``, or that has a start, is a coefficient."""
    relation = Relation.of(formula.text, f"formulas.{name}")
    variables = [symbol for symbol in relation.other_names if symbol in inputs and symbol not in formula.start]

    def imbalance(inputs: Inputs, measured: Array, values: Coefficients) -> Values:
        return relation.gap_at(measured, {**inputs, **values})

    model = Model(
        function=lambda inputs, values: relation({**inputs, **values}),
        inputs=("reynolds", *variables),
        coefficients=tuple(symbol for symbol in relation.other_names if symbol not in variables),
        guess=lambda table: formula.start,
        imbalance=None if relation.explicit else imbalance,
    )
    return Form(
        name=name,
        model=model,
        relation=relation,
        formula=formula.text,
        typed=True,
        rows=formula.rows if relation.is_of_pipe else PIECE,
        quantity="" if relation.is_of_pipe else relation.quantity,
        convention=relation.convention,
        needs_slope="reynolds" in relation.equation.names,
    )


def typed_law(name: str, law: TypedLaw) -> Law:
    """Make a law of a formula. With no range, a pipe's law is for turbulent flow, and a piece's for any."""
    relation = Relation.of(law.text, f"laws.{name}")
    low, high = law.reynolds_range or (TURBULENT_ABOVE if relation.is_of_pipe else 0.0, math.inf)

    def function(reynolds: Values, **inputs: Values) -> Values:
        return relation({"reynolds": reynolds, **inputs}) + np.zeros(np.shape(reynolds))

    regime: Any = _regime_of(low, high) if relation.is_of_pipe else PIECE
    return Law(
        name=name,
        function=function,
        needs=tuple(relation.other_names),
        convention=relation.convention,
        reynolds_range=(low, high),
        regime=regime,
        formula=law.text,
        source=law.source,
    )


def _regime_of(lowest_reynolds: float, highest_reynolds: float) -> str:
    if lowest_reynolds >= LAMINAR_BELOW:
        return "turbulent"
    return "laminar" if highest_reynolds <= TURBULENT_ABOVE else "any"


def formula_inputs(rig: Rig) -> dict[str, str]:
    """Return each name that a fitted formula or model may take as an input, with its evaluated column.

    A name for which the rows have no such column is a coefficient. The declared variables always count, since a model
    written in Python may take any of them. So does n′ beside them, as it may differ from one solution to the next.
    """
    columns = {name: schema.variable_column(name) for name in rig.variable_names}
    if rig.variable_names:
        columns.setdefault("n_prime", "n_prime")
    for formula in rig.formulas.values():
        for name in Relation.of(formula.text).other_names:
            if name not in formula.start:
                columns.setdefault(name, name)
    return columns


def input_columns(rig: Rig) -> dict[str, str]:
    """Return the inputs of the formulas and those of the typed laws: all that must be read from the rows."""
    columns = formula_inputs(rig)
    for law in rig.laws.values():
        for name in Relation.of(law.text).other_names:
            columns.setdefault(name, name)
    return columns
