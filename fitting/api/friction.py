"""A published law evaluated for whole arrays, with its range checked."""

import warnings
from typing import Any

import numpy as np

from fitting.api.containers import like
from fitting.correlations.laws import find_law, stated_range
from fitting.errors import InputError, RangeWarning
from fitting.physics.arrays import Values
from fitting.physics.laws import N_PRIME_RANGE, PER_FANNING, Convention
from fitting.storage.parallel import ordered_map
from fitting.vocabulary.conventions import per_fanning
from fitting.vocabulary.phrases import counted, listing
from fitting.vocabulary.quantities import by_label, in_si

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
    """The friction factor of a published law.

    Parameters
    ----------
    reynolds : float, list, array, Series or pint quantity
        On the hydraulic diameter and the mean velocity.
    relative_roughness : the same
        ε/D. A quantity such as mm/inch is reduced to a plain number.
    law : str
        A name that ``pipefit laws`` lists, a correlation of the ``fluids`` package, or a law as text.
    convention : "fanning" or "darcy"
        Darcy's factor is four times Fanning's.
    n_prime : float
        The flow index, for ``dodge_metzner``.

    Returns
    -------
    float, array or Series
        As the input. Impossible input (Re not positive and finite, ε/D negative or 0.5 and more) gives NaN. Values
        outside the law's range are computed, with a ``RangeWarning``.

    Examples
    --------
    >>> round(fitting.friction_factor(1e5, 1e-4, convention="darcy"), 5)
    0.01851
    """
    chosen, scale = find_law(law), per_fanning(convention)
    if "n_prime" in chosen.needs and n_prime is None:
        raise InputError(f"The law '{law}' needs the flow index: pass n_prime.")
    if chosen.variables:
        raise InputError(
            f"The law needs {listing(chosen.variables)}. Put in its value, or use predict with `variables`."
        )
    if "yield_ratio" in chosen.needs:
        raise InputError(
            f"{chosen.label}'s f depends on the yield stress as well as on Re. Use predict, with yield_stress."
        )
    if n_prime is not None and np.ndim(n_prime):
        raise InputError("n_prime must be one number. Call friction_factor once for each flow index.")
    n_prime = None if n_prime is None else float(in_si(n_prime, "number", "n_prime"))
    reynolds, relative_roughness = by_label(reynolds, relative_roughness)
    given = in_si(reynolds, "number", "reynolds"), in_si(relative_roughness, "number", "relative_roughness")
    try:
        both = np.broadcast_arrays(*given)
    except ValueError as error:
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
    if "n_prime" not in chosen.needs and n_prime not in (None, 1):
        _warn(f"{chosen.label} is for Newtonian fluids, so n_prime was ignored.")
    if "n_prime" in chosen.needs and n_prime is not None and not N_PRIME_RANGE[0] <= n_prime <= N_PRIME_RANGE[1]:
        _warn(f"{chosen.label} holds for n′ from {N_PRIME_RANGE[0]:g} to {N_PRIME_RANGE[1]:g}, not {n_prime:g}.")

    return like(result.reshape(both[0].shape), f"f_{convention.lower()}", reynolds, relative_roughness)


def _possible(reynolds: Values, relative_roughness: Values) -> Values:
    return (reynolds > 0) & (reynolds < np.inf) & (relative_roughness >= 0) & (relative_roughness < _BLOCKED_PIPE)


def _warn(message: str) -> None:
    warnings.warn(message, RangeWarning, stacklevel=3)
