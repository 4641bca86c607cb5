"""The registry of forms by name, and the models that a user writes in Python."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from fitting.correlations.built_in import BUILT_IN, PIECE_TITLES, forms_of
from fitting.correlations.form import Form, Start, model_of
from fitting.correlations.formulas.relation import Relation
from fitting.correlations.formulas.syntax import Node, parse
from fitting.correlations.lmfit_models import form_of_lmfit, name_of_lmfit
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.typed import piece_of, typed_form
from fitting.errors import InputError, setting_error, suggest
from fitting.physics.arrays import Array, Values
from fitting.pieces.registry import PIECES
from fitting.rig.keys import Formula, Rig
from fitting.storage.results import Fit
from fitting.vocabulary.phrases import listing


@dataclass(frozen=True, kw_only=True)
class Model:
    """A family of curves, to put into ``models`` or to give to ``register_model``.

    Parameters
    ----------
    name, title, formula : str
        The name that ``models`` uses, and the words and the formula that reports show.
    function : callable
        ``function(reynolds, **parameters)`` returns Fanning's factor. An argument that is named for a declared
        variable gets that variable's values.
    start : callable
        ``start(reynolds, f_fanning)`` returns a first value for each parameter.
    rows : "turbulent", "laminar" or "all"
    bounds : dict of (low, high)
    expression : str
        The formula for export, in ``Re``, the parameters in braces, and what a typed formula may have.

    Examples
    --------
    >>> fitting.Model(name="fifth_root", function=lambda reynolds, b: b * reynolds**-0.2,
    ...               start=lambda reynolds, f_fanning: {"b": 0.046}, expression="{b} * Re^(-0.2)").parameters
    ('b',)
    """

    name: str
    function: Callable[..., Values]
    start: Start
    formula: str = ""
    title: str = ""
    rows: Literal["turbulent", "laminar", "all", "flow_curve"] = "turbulent"
    """On 'flow_curve' the function gives the laminar rows' wall shear from 8V/D."""
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    expression: str = ""
    iterated: bool = False
    """The expression gives y = 1/√f from an earlier ``y``."""
    latex: str = ""
    to_darcy: Callable[[Array], Array] | None = None
    """The linear map of the parameters that makes the same formula give Darcy's factor."""
    typical: Mapping[str, float] = field(default_factory=dict)
    """Accepted and not needed: the steps of numerical derivatives find their own size."""
    needs_slope: bool = True

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.function).parameters)[1:]

    def __call__(self, x: Values, values: Mapping[str, float]) -> Values:
        with np.errstate(all="ignore"):
            return self.function(x, **values) + np.zeros_like(x)


MODELS: dict[str, Form | Model] = dict(BUILT_IN)


def register_model(model: Model) -> None:
    """Add a model, so that it can be named in ``models``, for as long as the process lasts.

    Parameters
    ----------
    model : Model
        Its name must be new.

    Examples
    --------
    >>> fitting.register_model(
    ...     fitting.Model(name="fifth_root", function=lambda reynolds, b: b * reynolds**-0.2,
    ...                   start=lambda reynolds, f_fanning: {"b": 0.046})
    ... )
    >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml", models="fifth_root").fits["fifth_root"].n
    21
    """
    if model.name in MODELS:
        raise InputError(f"There is already a model named '{model.name}'. Choose another name.")
    _check_parameters(model)
    MODELS[model.name] = model


def _check_parameters(model: Model) -> None:
    if not model.parameters:
        raise InputError(f"Model '{model.name}': its function must take Re and then each parameter by name.")
    for name in model.bounds:
        if name not in model.parameters:
            advice = suggest(name, model.parameters)
            raise InputError(f"Model '{model.name}': it has no parameter '{name}' to bound. {advice}")


def name_of(model: Any, taken: Collection[str]) -> str:
    """Return the name of an object in ``models``: a ``Model``, or one of lmfit's."""
    if isinstance(model, Model):
        _check_parameters(model)
        name = model.name
    else:
        name = name_of_lmfit(model, taken)
    if name in taken or MODELS.get(name, model) is not model:
        raise InputError(f"`models`: there is already a model named '{name}'. Give yours another name.")
    return name


def _form_of_model(name: str, model: Model, variables: Collection[str]) -> Form:
    return Form(
        name=name,
        model=model_of(model.function, model.start, model.bounds, variables),
        relation=_relation_of(model),
        title=model.title,
        formula=model.formula,
        rows=model.rows,
        needs_slope=model.needs_slope,
        to_darcy=model.to_darcy,
        latex=model.latex,
    )


def _relation_of(model: Model) -> Relation | None:
    """Read a model's expression into a tree. Without one that can be read, the model is fitted but not exported."""
    quantity, abscissa = ("wall_shear", "shear_rate") if model.rows == "flow_curve" else ("f_fanning", "reynolds")
    left = f"1/sqrt({quantity})" if model.iterated else quantity
    right = re.sub(r"\{(\w+)\}", r"_\1", model.expression)  # so that a parameter may be named e, exp or pi
    try:
        equation = parse(f"{left} = {right}")
    except InputError:
        return None
    meanings = {f"_{name}": Node("name", name) for name in model.parameters} | {"Re": Node("name", abscissa)}
    if model.iterated:
        meanings["y"] = equation.left
    return Relation(equation.substituted(meanings), quantity)


def names_to_fit(rig: Rig, piece: str = "pipe") -> list[str]:
    """Return the names in ``models`` that suit the piece, or else its usual models.

    All the piece's formulas join them, unless ``models`` picks among those.
    """
    formulas = [name for name, formula in rig.formulas.items() if piece_of(formula.text) == piece]
    named = [name for name in rig.models if _suits(name, piece, rig)]
    if any(name in formulas for name in named):
        return named
    return [*(named or PIECES[piece].models), *formulas]


def _suits(name: str, piece: str, rig: Rig) -> bool:
    if name in rig.formulas:
        return piece_of(rig.formulas[name].text) == piece
    if name in PIECES[piece].models:
        return True
    if name in rig.model_objects or isinstance(MODELS.get(name), Model):
        # A model from Python is for the pipes or, in a run that has none, for its only sort of piece.
        return piece == "pipe" or rig.pieces == (piece,)
    return piece == "pipe" and name in MODELS


def check_names_of_models(rig: Rig) -> None:
    """Refuse a model, a formula or a law that suits no piece of the run."""
    for table, entries in (("formulas", rig.formulas), ("laws", rig.laws)):
        for name, entry in entries.items():
            piece = piece_of(entry.text)
            if piece not in rig.pieces:
                symbols = ["f_darcy" if present == "pipe" else PIECES[present].symbol for present in rig.pieces]
                advice = f"Write it for {listing(symbols, 'or')}, or set `piece`."
                raise setting_error(f"{table}.{name} is for a {piece}, and this run has none. {advice}", table, name)
    fitted = {name for piece in rig.pieces for name in names_to_fit(rig, piece)}
    for name in rig.models:
        if name not in fitted:
            raise _unknown_model(name, rig)


def _unknown_model(name: str, rig: Rig) -> InputError:
    known: list[str] = []
    for piece in rig.pieces:
        known += MODELS if piece == "pipe" else PIECES[piece].models
    advice = suggest(name, [*known, *rig.formulas])
    if "=" in name:
        advice = 'To fit a formula of your own, set `formulas = { mine = "f_darcy = a * Re^b" }`.'
    whose = f" for a {listing(rig.pieces, 'or')}" if _is_known(name) else ""
    return setting_error(f"There is no model named '{name}'{whose}. {advice}", "models")


def _is_known(name: str) -> bool:
    return name in MODELS or name in PIECE_TITLES


def find_form(name: str, rig: Rig, inputs: Collection[str] = (), piece: str = "pipe") -> Form:
    """Return the form that a rig means by a name. ``inputs`` are the names, besides Re, with a value in each row."""
    if name in rig.formulas:
        if _is_known(name) or name in rig.model_objects:
            message = f"formulas.{name}: there is already a model named '{name}'. Choose another name."
            raise setting_error(message, "formulas", name)
        return typed_form(name, rig.formulas[name], inputs)
    symbol = "" if piece == "pipe" else PIECES[piece].symbol
    return _named_form(name, rig.model_objects.get(name), rig.variable_names, symbol)


def _named_form(name: str, given: Any, variables: Collection[str], symbol: str) -> Form:
    """Return the form of an object ``given`` in ``models``, or else the registered one. ``symbol`` is a piece's."""
    if symbol and not given and name in forms_of(symbol):
        return forms_of(symbol)[name]
    model = given or MODELS[name]
    if isinstance(model, Form):
        return model
    form = _form_of_model(name, model, variables) if isinstance(model, Model) else form_of_lmfit(name, model, variables)
    if not symbol:
        return form
    formula = re.sub("^f =", f"{symbol} =", form.formula)
    return replace(form, rows=PIECE, quantity=symbol, formula=formula, to_darcy=None)


def form_of(name: str, fit: Fit) -> Form | None:
    """Return a fit's form, or None for a stored fit of a Python model that this process has not registered."""
    if fit.live:
        return fit.live.form
    if fit.typed:
        return typed_form(name, Formula(fit.formula, rows=fit.rows), fit.variables)
    if name in MODELS or (fit.quantity and name in PIECE_TITLES):
        return _named_form(name, None, fit.variables, fit.quantity)
    return None


def required_form(name: str, fit: Fit) -> Form:
    """Return a fit's form, or say how to get it back."""
    if form := form_of(name, fit):
        return form
    raise InputError(
        f"The model '{name}' was written in Python, and is not stored with the results. Register it again with "
        "fitting.register_model, or fit it as a formula, which is stored."
    )


def rows_of(name: str, fit: Fit) -> str:
    """Return which rows a fit was made to. Results of the first two releases leave that to the registry."""
    if fit.rows:
        return fit.rows
    if fit.flow_curve:
        return "flow_curve"
    return MODELS[name].rows if name in MODELS else "turbulent"


def title_of(name: str) -> str:
    """Name a model in words that can follow 'the'."""
    if name in MODELS and MODELS[name].title:
        return MODELS[name].title
    return PIECE_TITLES.get(name, f"model '{name}'")
