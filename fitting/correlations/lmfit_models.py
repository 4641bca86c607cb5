"""A user's ``lmfit.Model`` as a form. Its parameter hints, constraints and ``guess`` are all honoured."""

import math
import sys
from collections.abc import Collection
from itertools import count
from typing import Any

from fitting.correlations.form import Form
from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.regression.model import Coefficients, Inputs, Model
from fitting.regression.table import Table


def name_of_lmfit(model: Any, taken: Collection[str]) -> str:
    """That of its function. A lambda, or a sum of models, is 'model'."""
    lmfit = sys.modules.get("lmfit")
    if not (lmfit and isinstance(model, lmfit.Model)):
        advice = " Wrap a function as lmfit.Model(function)." * callable(model)
        raise InputError(
            f"`models` takes names, fitting.Model and lmfit.Model objects, not a {type(model).__name__}.{advice}"
        )
    name = str(model._name)  # its public name is a text such as 'Model(mine)'
    if name.isidentifier() and not name.startswith("_"):
        return name
    return next(name for number in count(1) if (name := f"model{number}" if number > 1 else "model") not in taken)


def form_of_lmfit(name: str, model: Any, variables: Collection[str]) -> Form:
    """The function's first independent variable is Re, and it gives Fanning's f."""
    hinted = model.make_params()
    independent = [str(own) for own in model.independent_vars if own not in model.independent_vars_defvals]
    abscissa, *others = sorted(independent, key=lambda own: own in variables)
    for other in (other for other in others if other not in variables):
        raise InputError(f"The model '{name}' takes {other}. Say which column that is, with `variables`.")
    as_parameters = [own for own in hinted if own in variables]
    coefficients = {key: own for key, own in hinted.items() if key not in variables and not own.expr}
    working = hinted.copy()
    for key in coefficients:
        working[key].set(min=-math.inf, max=math.inf)  # else lmfit would move a value beyond them in silence
    for key in as_parameters:
        del working[key]

    def function(inputs: Inputs, values: Coefficients) -> Values:
        for key, value in values.items():
            working[key].value = value
        return model.eval(working, **{key: inputs[key] for key in (abscissa, *others, *as_parameters)})

    def guess(table: Table) -> Coefficients:
        try:
            guessed = model.guess(table.response, table.abscissa)
        except (NotImplementedError, TypeError):
            guessed = hinted
        return {key: own.value for key, own in guessed.items() if key in coefficients and math.isfinite(own.value)}

    bounds = {key: (own.min, own.max) for key, own in coefficients.items()}
    return Form(
        name=name,
        model=Model(function, (abscissa, *others, *as_parameters), tuple(coefficients), guess, bounds),
        formula=f"f = {name}({', '.join(('Re', *others, *as_parameters, *coefficients))})",
        fixed={key: own.value for key, own in coefficients.items() if not own.vary},
    )
