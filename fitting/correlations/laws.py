"""Laws by name: look-up and registration."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fitting.correlations.typed import piece_of, typed_law
from fitting.correlations.typed_checks import check_texts
from fitting.errors import InputError, about_setting, setting_error, suggest
from fitting.physics.flow import TURBULENT_ABOVE
from fitting.physics.friction import DARCY_PER_FANNING, colebrook
from fitting.physics.laws import LAWS, PER_FANNING, Law
from fitting.rig.keys import Rig
from fitting.rig.loading import parse_rig
from fitting.rig.typed_entries import from_lines
from fitting.vocabulary.phrases import reynolds_span

_SMOOTH_ONLY = {"Blasius": (3e3, 2e5, None, None), "Prandtl_von_Karman_Nikuradse": (None, None, None, None)}
"""Correlations in ``fluids`` that take no roughness, and that its table of ranges of Re and ε/D therefore lacks."""
_REACHES_SMOOTH_WITHIN = 0.03
"""The ranges in ``fluids`` start above ε = 0 even for laws that hold there. Those are this close to Colebrook's."""


def register_law(law: Law) -> None:
    """Add a law, so that it can be evaluated, compared, drawn and used to predict, for as long as the process lasts.

    Parameters
    ----------
    law : Law
        Its name must be new.

    Examples
    --------
    >>> fitting.register_law(
    ...     fitting.Law(name="mcadams", function=lambda reynolds: 0.046 * reynolds**-0.2, convention="fanning",
    ...                 reynolds_range=(3e4, 1e6), source="McAdams, Heat Transmission (1954)")
    ... )
    >>> round(fitting.friction_factor(1e5, law="mcadams", convention="darcy"), 4)
    0.0184
    """
    if law.name in LAWS:
        raise InputError(f"There is already a law named '{law.name}'. Choose another name.")
    if law.convention not in PER_FANNING:
        raise InputError(f"Law '{law.name}': the convention must be 'fanning' or 'darcy'.")
    unknown = set(law.needs) - {"relative_roughness", "n_prime", "poiseuille"}
    if unknown:
        raise InputError(
            f"Law '{law.name}' needs {sorted(unknown)}; it can have relative_roughness, n_prime, poiseuille."
        )
    LAWS[law.name] = law


def laws_for(rig: Rig) -> dict[str, Law]:
    """Return the laws that may join a pipe's comparison: the registered, the named and the typed ones."""
    for name in rig.laws:
        if name in LAWS:
            message = f"laws.{name}: there is already a law named '{name}'. Choose another name."
            raise setting_error(message, "laws", name)
    registered = {name: law for name, law in LAWS.items() if law.compared}
    with about_setting("compare"):
        named = {name: find_law(name) for name in rig.compare if name not in rig.laws}
    return registered | named | typed_laws_for(rig, "pipe")


def typed_laws_for(rig: Rig, piece: str) -> dict[str, Law]:
    return {name: typed_law(name, law) for name, law in rig.laws.items() if piece_of(law.text) == piece}


def typed_law_in(written: Mapping[str, Any], name: str | None = None) -> Law:
    """Return one entry of a written rig's laws, by default the first, as a law of a pipe."""
    rig = parse_rig({"laws": written["laws"]})
    check_texts(rig)
    name = name or next(iter(rig.laws))
    piece = piece_of(rig.laws[name].text)
    if piece != "pipe":
        raise InputError(f"The law '{name}' is for a {piece}, and gives no friction factor. Predict from a fit of it.")
    return typed_law(name, rig.laws[name])


def find_law(name: str) -> Law:
    """Return a registered law, or a correlation of the ``fluids`` package such as 'Haaland' or 'fluids.Blasius'.

    ``name`` may also be the text of a law, with or without a name before it.
    """
    if "=" in name:
        return typed_law_in({"laws": from_lines("laws", [name])})
    return LAWS.get(name) or LAWS.get(name.lower().replace("-", "_").replace(" ", "_")) or _law_from_fluids(name)


def _law_from_fluids(name: str) -> Law:
    from fluids import friction

    ranges = {**friction.fmethods, **_SMOOTH_ONLY}
    wanted = name.lower().removeprefix("fluids.").removeprefix("fluids:")
    method = next((method for method in ranges if method.lower() == wanted), None)
    if method is None:
        raise InputError(f"There is no law named '{name}'. {suggest(name, [*LAWS, *ranges])} See `pipefit laws`.")
    # The correlation is called itself, because fluids.friction_factor switches to 64/Re whichever method is named.
    correlation, takes_roughness = getattr(friction, method), method not in _SMOOTH_ONLY

    def f_darcy(reynolds: float, relative_roughness: float = 0.0) -> float:
        try:
            value = correlation(reynolds, relative_roughness) if takes_roughness else correlation(reynolds)
        except (ValueError, ArithmeticError):
            return math.nan
        return float(value) if isinstance(value, float) and value > 0 else math.nan

    low, high, least_rough, most_rough = ranges[method]
    if abs(f_darcy(1e5) / colebrook(1e5, 0.0) / DARCY_PER_FANNING - 1) < _REACHES_SMOOTH_WITHIN:
        least_rough = 0.0
    spans_all_regimes = method == "Churchill_1977"
    return Law(
        name=name,
        title=method.replace("_", " "),
        function=np.vectorize(f_darcy, otypes=[float]),
        needs=("relative_roughness",) if takes_roughness else (),
        convention="darcy",
        reynolds_range=(0.0 if spans_all_regimes else low or TURBULENT_ABOVE, high or math.inf),
        regime="any" if spans_all_regimes else "turbulent",
        roughness_range=(least_rough or 0.0, most_rough or math.inf),
        source=f"fluids.friction.{method}",
        compared=False,
    )


def stated_range(law: Law) -> str:
    """Say in words where a law holds."""
    if law.fully_rough_only:
        return "fully rough flow, ε u_τ/ν above 70"
    span, (least_rough, most_rough) = reynolds_span(*law.reynolds_range), law.roughness_range
    return f"{span}, ε/D {least_rough:g} to {most_rough:g}" if math.isfinite(most_rough) else span
