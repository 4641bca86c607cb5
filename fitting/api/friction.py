"""A published law evaluated for whole arrays, with its range checked."""

import sys
import warnings
from typing import Any

import numpy as np

from fitting.comparison.laws import find_law, stated_range
from fitting.errors import InputError, RangeWarning
from fitting.physics.arrays import Values
from fitting.physics.laws import N_PRIME_RANGE, PER_FANNING, Convention
from fitting.storage.parallel import ordered_map
from fitting.vocabulary.conventions import per_fanning
from fitting.vocabulary.phrases import counted

_BLOCK = 131_072
_BLOCKED_PIPE = 0.5
"""At this ε/D the roughness meets on the axis."""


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
