"""The one registry of models that can be fitted. A model is a formula and a start taken from the data."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from fitting.errors import InputError, suggest
from fitting.physics import friction, rheology
from fitting.physics.arrays import Array, Values

Start = Callable[[Array, Array], Mapping[str, float]]


@dataclass(frozen=True, kw_only=True)
class Model:
    """A family of curves, for ``register_model``.

    Parameters
    ----------
    name, title, formula : str
        The name that ``models`` uses, and the words and the formula that reports show.
    function : callable
        ``function(reynolds, **parameters)`` returns Fanning's factor.
    start : callable
        ``start(reynolds, f_fanning)`` returns a first value for each parameter.
    rows : "turbulent" or "laminar"
    bounds : dict of (low, high)
    expression : str
        The formula for export, in ``Re``, the parameters in braces, ``^`` and ``log10``.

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
    rows: Literal["turbulent", "laminar", "flow_curve"] = "turbulent"
    """On 'flow_curve' the function gives the laminar rows' wall shear from 8V/D."""
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    expression: str = ""
    iterated: bool = False
    """The expression gives y = 1/√f from an earlier ``y``."""
    latex: str = ""
    to_darcy: Callable[[Array], Array] | None = None
    """The linear map of the parameters that makes the same formula give Darcy's factor."""
    typical: Mapping[str, float] = field(default_factory=dict)
    """The size of a parameter that may be zero, for numerical steps."""
    needs_slope: bool = True

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.function).parameters)[1:]

    def __call__(self, x: Values, values: Mapping[str, float]) -> Values:
        with np.errstate(all="ignore"):
            return self.function(x, **values) + np.zeros_like(x)

    def gradient(self, x: Array, values: Mapping[str, float], names: tuple[str, ...]) -> Array:
        """∂ ln(value) / ∂ parameter, one column for each name, by central differences."""
        columns = []
        for name in names:
            step = 1e-6 * max(abs(values[name]), self.typical.get(name, 0.0)) or 1e-8
            low = max(values[name] - step, self.bounds.get(name, (-math.inf,))[0])
            high = values[name] + step
            columns.append((self(x, {**values, name: high}) - self(x, {**values, name: low})) / (high - low))
        return np.reshape(columns, (len(names), len(x))).T / self(x, values)[:, None]

    def slope(self, x: Array, values: Mapping[str, float]) -> Array:
        """d ln(value) / d ln x."""
        with np.errstate(all="ignore"):
            return np.asarray(np.log(self(x * math.exp(1e-4), values) / self(x / math.exp(1e-4), values)) / 2e-4)


def _line(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    return slope, float(y.mean() - slope * x.mean())


def _level(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))


def _power_start(x: Array, y: Array) -> tuple[float, float]:
    exponent, log_factor = _line(np.log(x), np.log(y))
    return math.exp(min(log_factor, 700)), exponent


def _offset_power_start(reynolds: Array, f_fanning: Array) -> dict[str, float]:
    b, c = _power_start(reynolds, f_fanning)
    return {"a": 0.0, "b": b, "c": c}  # refined by the profile over c


def _log_law_start(reynolds: Array, f_fanning: Array) -> dict[str, float]:
    slope, intercept = _line(np.log10(reynolds * np.sqrt(f_fanning)), f_fanning**-0.5)
    if slope < 0.05:  # no fall with Re; the law needs a positive slope to have a solution
        slope, intercept = 0.05, float(np.mean(f_fanning**-0.5 - 0.05 * np.log10(reynolds * np.sqrt(f_fanning))))
    return {"slope": slope, "intercept": intercept}


def _colebrook_start(reynolds: Array, f_fanning: Array) -> dict[str, float]:
    root = np.sqrt(4 * f_fanning)
    each = 3.7 * (10 ** (-0.5 / root) - 2.51 / (reynolds * root))
    return {"relative_roughness": float(np.clip(np.median(each[reynolds >= np.median(reynolds)]), 1e-7, 0.4))}


def _scaled(*factors: float) -> Callable[[Array], Array]:
    return lambda values: values * np.array(factors)


_POSITIVE = (0.0, math.inf)
_BUILT_IN = (
    Model(
        name="laminar",
        title="laminar law",
        rows="laminar",
        formula="f = Po / Re",
        function=lambda reynolds, poiseuille: poiseuille / reynolds,
        start=lambda reynolds, f_fanning: {"poiseuille": _level(f_fanning * reynolds)},
        expression="{poiseuille} / Re",
        latex=r"@f = \frac{{{poiseuille}}}{{\mathrm{{Re}}}}",
        to_darcy=_scaled(4),
        needs_slope=False,
    ),
    Model(
        name="blasius",
        title="Blasius form",
        formula="f = b Re^−0.25",
        function=lambda reynolds, b: b * reynolds**-0.25,
        start=lambda reynolds, f_fanning: {"b": _level(f_fanning * reynolds**0.25)},
        expression="{b} * Re^(-0.25)",
        latex=r"@f = {b}\,\mathrm{{Re}}^{{-0.25}}",
        to_darcy=_scaled(4),
        needs_slope=False,
    ),
    Model(
        name="power",
        title="power law",
        formula="f = b Re^c",
        function=lambda reynolds, b, c: b * reynolds**c,
        start=lambda reynolds, f_fanning: dict(zip("bc", _power_start(reynolds, f_fanning), strict=True)),
        expression="{b} * Re^{c}",
        latex=r"@f = {b}\,\mathrm{{Re}}^{{{c}}}",
        to_darcy=_scaled(4, 1),
        typical={"c": 0.1},
    ),
    Model(
        name="offset_power",
        title="offset power law",
        formula="f = a + b Re^c",
        function=friction.offset_power,
        start=_offset_power_start,
        expression="{a} + {b} * Re^{c}",
        latex=r"@f = {a} + {b}\,\mathrm{{Re}}^{{{c}}}",
        to_darcy=_scaled(4, 4, 1),
        typical={"a": 1e-3, "c": 0.01},
    ),
    Model(
        name="log_law",
        title="logarithmic law",
        formula="1/√f = slope log10(Re √f) + intercept",
        function=friction.log_law,
        start=_log_law_start,
        expression="{slope} * log10(Re / y) + {intercept}",
        iterated=True,
        latex=r"\frac{{1}}{{\sqrt{{@f}}}} = {slope}\,\log_{{10}}\left(\mathrm{{Re}}\sqrt{{@f}}\right) + {intercept}",
        to_darcy=lambda values: np.array([values[0], values[1] - math.log10(2) * values[0]]) / 2,
        typical={"intercept": 1.0},
    ),
    Model(
        name="colebrook",
        title="Colebrook equation",
        formula="Colebrook's equation, for ε/D",
        function=friction.colebrook,
        start=_colebrook_start,
        bounds={"relative_roughness": (0.0, 0.5)},
        expression="-4 * log10({relative_roughness} / 3.7 + 1.255 * y / Re)",
        iterated=True,
        latex=r"\frac{{1}}{{\sqrt{{@f}}}} = -@k\log_{{10}}\left(\frac{{{relative_roughness}}}{{3.7}}"
        r" + \frac{{@m}}{{\mathrm{{Re}}\sqrt{{@f}}}}\right)",
        to_darcy=_scaled(1),
        typical={"relative_roughness": 1e-5},
        needs_slope=False,
    ),
    Model(
        name="fully_rough",
        title="fully rough law",
        formula="von Kármán's law, for ε/D",
        function=lambda reynolds, relative_roughness: friction.von_karman(relative_roughness),
        start=lambda reynolds, f_fanning: {"relative_roughness": friction.von_karman_roughness(_level(f_fanning))},
        bounds={"relative_roughness": (1e-12, 0.5)},
        expression="(2.28 - 4 * log10({relative_roughness}))^(-2)",
        latex=r"\frac{{1}}{{\sqrt{{@f}}}} = @r - @k\log_{{10}}\left({relative_roughness}\right)",
        to_darcy=_scaled(1),
        needs_slope=False,
    ),
    Model(
        name="viscosity",
        title="constant viscosity",
        rows="flow_curve",
        formula="τw = μ (8V/D)",
        function=lambda rate, viscosity: viscosity * rate,
        start=lambda rate, shear: {"viscosity": _level(shear / rate)},
        expression="{viscosity} * Re",
        latex=r"\tau_w = {viscosity}\,\frac{{8V}}{{D}}",
        needs_slope=False,
    ),
    Model(
        name="power_law_fluid",
        title="power-law fluid",
        rows="flow_curve",
        formula="τw = K′ (8V/D)^n′",
        function=rheology.power_law_shear,
        start=lambda rate, shear: dict(zip(("k_prime", "n_prime"), _power_start(rate, shear), strict=True)),
        expression="{k_prime} * Re^{n_prime}",
        latex=r"\tau_w = {k_prime}\left(\frac{{8V}}{{D}}\right)^{{{n_prime}}}",
    ),
    Model(
        name="bingham",
        title="Bingham plastic",
        rows="flow_curve",
        formula="τ = τy + μp γ̇",
        function=lambda rate, yield_stress, plastic_viscosity: rheology.herschel_bulkley_shear(
            rate, yield_stress, plastic_viscosity, 1.0
        ),
        start=lambda rate, shear: dict(
            zip(
                ("yield_stress", "plastic_viscosity"),
                rheology.herschel_bulkley_start(rate, shear, [1.0])[:2],
                strict=True,
            )
        ),
        bounds={"yield_stress": _POSITIVE, "plastic_viscosity": _POSITIVE},
        latex=r"\tau = {yield_stress} + {plastic_viscosity}\,\dot\gamma",
        typical={"yield_stress": 0.1},
    ),
    Model(
        name="herschel_bulkley",
        title="Herschel–Bulkley fluid",
        rows="flow_curve",
        formula="τ = τy + K γ̇^n",
        function=rheology.herschel_bulkley_shear,
        start=lambda rate, shear: dict(
            zip(
                ("yield_stress", "consistency", "flow_index"), rheology.herschel_bulkley_start(rate, shear), strict=True
            )
        ),
        bounds={"yield_stress": _POSITIVE, "consistency": _POSITIVE, "flow_index": (0.02, 5.0)},
        latex=r"\tau = {yield_stress} + {consistency}\,\dot\gamma^{{{flow_index}}}",
        typical={"yield_stress": 0.1},
    ),
)

MODELS: dict[str, Model] = {model.name: model for model in _BUILT_IN}
DEFAULT_MODELS = ("blasius", "power", "offset_power", "log_law", "laminar")


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model named '{name}'. {suggest(name, MODELS)}")
    return MODELS[name]


def title_of(name: str) -> str:
    """In words that can follow 'the'. A stored fit may be of a model that is no longer registered."""
    return (name in MODELS and MODELS[name].title) or f"{name} model"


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
    if not model.parameters:
        raise InputError(f"Model '{model.name}': its function must take Re and then each parameter by name.")
    MODELS[model.name] = model
