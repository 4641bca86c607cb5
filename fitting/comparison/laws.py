"""Published laws by name: look-up and registration."""

import math

import numpy as np

from fitting.errors import InputError, suggest
from fitting.physics.flow import TURBULENT_ABOVE
from fitting.physics.friction import DARCY_PER_FANNING, colebrook
from fitting.physics.laws import LAWS, PER_FANNING, Law
from fitting.vocabulary.phrases import reynolds_span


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
    if abs(one(1e5, 0.0) / colebrook(1e5, 0.0) / DARCY_PER_FANNING - 1) < 0.03:
        least_rough = 0.0  # the package's ranges start above zero for laws that reach the smooth wall
    spans_all = method == "Churchill_1977"
    each = np.vectorize(one, otypes=[float])
    return Law(
        name=name,
        title=method.replace("_", " "),
        function=lambda reynolds, relative_roughness=0.0: each(reynolds, relative_roughness),
        needs=() if method in smooth else ("relative_roughness",),
        convention="darcy",
        reynolds_range=(0.0 if spans_all else low or TURBULENT_ABOVE, high or math.inf),
        regime="any" if spans_all else "turbulent",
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
