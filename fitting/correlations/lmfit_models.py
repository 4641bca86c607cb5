"""A user's ``lmfit.Model`` as a form. Its parameter hints, constraints and ``guess`` are all honoured."""

import math
import sys
from collections.abc import Collection
from typing import Any

from fitting.correlations.form import Form
from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.regression.model import Coefficients, Inputs, Model
from fitting.regression.table import Table


def name_of_lmfit(model: Any, taken: Collection[str]) -> str:
    """Name a model after its function. A lambda, or a sum of models, is 'model', 'model2' and so on."""
    lmfit = sys.modules.get("lmfit")
    if not (lmfit and isinstance(model, lmfit.Model)):
        message = f"`models` takes names, fitting.Model and lmfit.Model objects, not a {type(model).__name__}."
        raise InputError(f"{message} Wrap a function as lmfit.Model(function)." if callable(model) else message)
    name = str(model._name)  # its public name is a text such as 'Model(mine)'
    if name.isidentifier() and not name.startswith("_"):
        return name
    numbered = ["model", *(f"model{number}" for number in range(2, len(taken) + 2))]
    return next(name for name in numbered if name not in taken)


def form_of_lmfit(name: str, model: Any, variables: Collection[str]) -> Form:
    """Make a form of a model that gives Fanning's f. Re is its first argument that is no variable of the rig."""
    hinted = model.make_params()
    independent = [str(key) for key in model.independent_vars if key not in model.independent_vars_defvals]
    abscissa, *others = sorted(independent, key=lambda key: key in variables)
    for key in others:
        if key not in variables:
            raise InputError(f"The model '{name}' takes {key}. Say which column that is, with `variables`.")
    taken_for_parameters = [key for key in hinted if key in variables]  # lmfit cannot know that these are variables
    inputs = (abscissa, *others, *taken_for_parameters)
    coefficients = {key: hint for key, hint in hinted.items() if key not in variables and not hint.expr}

    trial = model.make_params()  # lmfit refuses to copy bounds that lie within 1e-13 of each other
    for key in coefficients:
        trial[key].set(min=-math.inf, max=math.inf)  # else lmfit would move a value beyond them in silence
    for key in taken_for_parameters:
        del trial[key]

    def function(known: Inputs, values: Coefficients) -> Values:
        for key, value in values.items():
            trial[key].value = value
        return model.eval(trial, **{key: known[key] for key in inputs})

    def guess(table: Table) -> Coefficients:
        try:
            guessed = model.guess(table.response, table.abscissa)
        except (NotImplementedError, TypeError):
            guessed = hinted
        starts = {key: guessed[key] for key in coefficients if key in guessed}
        # lmfit puts a parameter that was given no value on its lower bound, which is no guess.
        return {key: start.value for key, start in starts.items() if start.min < start.value < start.max}

    bounds = {key: (hint.min, hint.max) for key, hint in coefficients.items()}
    return Form(
        name=name,
        model=Model(function, inputs, tuple(coefficients), guess, bounds),
        formula=f"f = {name}({', '.join(('Re', *inputs[1:], *coefficients))})",
        fixed={key: hint.value for key, hint in coefficients.items() if not hint.vary},
    )
