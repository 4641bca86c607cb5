"""Published laws by name: look-up, registration and checked evaluation."""

import math
import sys
import warnings
from typing import Any

import numpy as np

from fitting.errors import InputError, RangeWarning, suggest
from fitting.parallel import ordered_map
from fitting.phrases import counted, reynolds_span
from fitting.physics.arrays import Values
from fitting.physics.flow import TURBULENT_ABOVE
from fitting.physics.laws import LAWS, N_PRIME_RANGE, PER_FANNING, Convention, Law

_BLOCK = 131_072
_BLOCKED_PIPE = 0.5
"""At this ε/D the roughness meets on the axis."""


def per_fanning(convention: str) -> float:
    """The friction factor of a convention over Fanning's."""
    if str(convention).lower() not in PER_FANNING:
        raise InputError(f"The convention must be 'fanning' or 'darcy', not {convention!r}.")
    return PER_FANNING[convention.lower()]


def register_law(law: Law) -> None:
    """Add a law, so that it can be evaluated, compared, drawn and used to predict."""
    if law.name in LAWS:
        raise InputError(f"There is already a law named '{law.name}'. Choose another name.")
    if law.convention not in PER_FANNING:
        raise InputError(f"Law '{law.name}': the convention must be 'fanning' or 'darcy'.")
    if unknown := set(law.needs) - {"relative_roughness", "n_prime", "poiseuille"}:
        raise InputError(
            f"Law '{law.name}' needs {sorted(unknown)}; it can have relative_roughness, n_prime, poiseuille."
        )
    LAWS[law.name] = law


def find_law(name: str) -> Law:
    """A registered law, or a correlation of the ``fluids`` package such as 'Haaland' or 'fluids.Blasius'."""
    if law := LAWS.get(name) or LAWS.get(name.lower().replace("-", "_").replace(" ", "_")):
        return law
    from fluids import friction

    smooth = {"Blasius": (3e3, 2e5, None, None), "Prandtl_von_Karman_Nikuradse": (None,) * 4}
    ranges = {**friction.fmethods, **smooth}
    wanted = name.lower().removeprefix("fluids.").removeprefix("fluids:")
    method = next((method for method in ranges if method.lower() == wanted), None)
    if method is None:
        raise InputError(f"There is no law named '{name}'. {suggest(name, [*LAWS, *ranges])} See `pipefit laws`.")

    # The correlation is called itself, because fluids.friction_factor switches to 64/Re whichever method is named.
    def one(reynolds: float, relative_roughness: float) -> float:
        try:
            value = getattr(friction, method)(*((reynolds,) if method in smooth else (reynolds, relative_roughness)))
        except (ValueError, ArithmeticError):
            return math.nan
        return float(value) if isinstance(value, float) and value > 0 else math.nan

    low, high, least_rough, most_rough = ranges[method]
    each = np.vectorize(one, otypes=[float])
    return Law(
        name=name,
        title=method.replace("_", " "),
        function=lambda reynolds, relative_roughness=0.0: each(reynolds, relative_roughness),
        needs=() if method in smooth else ("relative_roughness",),
        convention="darcy",
        reynolds_range=(low or TURBULENT_ABOVE, high or math.inf),
        roughness_range=(least_rough or 0.0, most_rough or math.inf),
        source=f"fluids.friction.{method}",
        compared=False,
    )


def stated_range(law: Law) -> str:
    """The law's range in words."""
    if law.fully_rough_only:
        return "fully rough flow, ε u_τ/ν above 70"
    low, high = law.roughness_range
    return reynolds_span(*law.reynolds_range) + (f", ε/D {low:g} to {high:g}" if math.isfinite(high) else "")


def friction_factor(
    reynolds: Any,
    relative_roughness: Any = 0.0,
    *,
    law: str = "colebrook",
    convention: Convention,
    n_prime: float | None = None,
) -> Any:
    """The friction factor of a published law, in the convention asked for.

    Scalars give a float, lists and arrays an array, and a Series a Series. Impossible input (Re not positive and
    finite, ε/D negative or 0.5 and more) gives NaN. Values outside the law's range are computed, with a
    ``RangeWarning``. ``n_prime`` is the flow index, for ``dodge_metzner``.
    """
    chosen, scale = find_law(law), per_fanning(convention)
    if "n_prime" in chosen.needs and n_prime is None:
        raise InputError(f"The law '{law}' needs the flow index: pass n_prime.")
    try:
        both = np.broadcast_arrays(np.asarray(reynolds, dtype=float), np.asarray(relative_roughness, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"reynolds and relative_roughness must be numbers of matching shapes: {error}") from None
    flat_reynolds, flat_roughness = (values.reshape(-1) for values in both)
    result = np.empty(flat_reynolds.size)

    def fill(start: int) -> int:
        part = slice(start, start + _BLOCK)
        re, rough = flat_reynolds[part], flat_roughness[part]
        value = chosen.as_published(re, relative_roughness=rough, n_prime=1.0 if n_prime is None else n_prime)
        np.multiply(value, scale / PER_FANNING[chosen.convention], out=result[part])
        corners = np.array([re.min(), re.max()]), np.array([rough.min(), rough.max()])
        if _possible(*corners).all() and chosen.covers(*corners).all():
            return 0
        possible = _possible(re, rough)
        result[part][~possible] = np.nan
        return int(np.count_nonzero(possible & ~chosen.covers(re, rough)))

    if outside := sum(ordered_map(fill, range(0, result.size, _BLOCK))):
        _warn(f"{chosen.label} holds for {stated_range(chosen)}; used outside that for {counted(outside, 'value')}.")
    if "relative_roughness" not in chosen.needs and np.any(flat_roughness > 0):
        _warn(f"{chosen.label} takes no account of roughness, so relative_roughness was ignored.")
    if "n_prime" in chosen.needs and n_prime is not None and not N_PRIME_RANGE[0] <= n_prime <= N_PRIME_RANGE[1]:
        _warn(f"{chosen.label} holds for n′ from {N_PRIME_RANGE[0]:g} to {N_PRIME_RANGE[1]:g}, not {n_prime:g}.")

    shaped = result.reshape(both[0].shape)
    pandas = sys.modules.get("pandas")
    for argument in (reynolds, relative_roughness):
        if pandas and isinstance(argument, pandas.Series) and argument.shape == shaped.shape:
            return pandas.Series(shaped, index=argument.index, name=f"f_{convention.lower()}")
    return shaped if shaped.ndim else float(shaped)


def _possible(reynolds: Values, relative_roughness: Values) -> Values:
    return (reynolds > 0) & (reynolds < np.inf) & (relative_roughness >= 0) & (relative_roughness < _BLOCKED_PIPE)


def _warn(message: str) -> None:
    warnings.warn(message, RangeWarning, stacklevel=3)
