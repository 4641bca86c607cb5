"""Drag reduction: how far friction lies below the solvent's at the same Re."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fitting.correlations.rows.series import Series, join
from fitting.correlations.rows.trend import Basis, local_slope, regress
from fitting.errors import InputError, suggest
from fitting.physics.arrays import Array
from fitting.physics.laws import LAWS
from fitting.storage.results import DragReduction, load_results
from fitting.vocabulary.phrases import percent, plain, quoted, reynolds_span

_REACH = math.log(1.5)
"""How far in ln Re a solvent's curve is trusted beyond its own rows."""


@dataclass(frozen=True)
class Reference:
    name: str
    curve: Callable[[Array], Array]
    """ln f at ln Re."""
    extent: tuple[float, float] = (-math.inf, math.inf)
    solvent: Series | None = None
    error: float = 0.0
    """The standard error of ln f, for a stored fit."""


def find_reference(name: str, groups: Mapping[str, Series]) -> Reference:
    def prandtl(x: Array) -> Array:
        return np.asarray(np.log(LAWS["prandtl"].fanning(np.exp(x))))

    if name in groups:
        solvent = groups[name]
        if solvent.n < 3:
            raise InputError(
                f"The solvent run {quoted(name)} has fewer than 3 turbulent rows. Set `drag_reduction` to prandtl."
            )
        return Reference(name, prandtl, (solvent.x.min() - _REACH, solvent.x.max() + _REACH), solvent)
    if name.lower() == "prandtl":
        return Reference("Prandtl's law", prandtl)
    if not name.endswith(".json"):
        raise InputError(
            f"drag_reduction: {quoted(name)} is not prandtl, a group or a results.json. "
            f"{suggest(name, ['prandtl', *groups])}"
        )
    group, model = load_results(Path(name)).choose_fit(None, None)
    band = group.fits[model].band
    if group.fits[model].rank is None or not band.reynolds:
        raise InputError(
            f"{name} has no turbulent fit to measure drag reduction against. Set `drag_reduction` to prandtl."
        )
    at, gap = np.log(band.reynolds), np.log(band.f_fanning) - prandtl(np.log(band.reynolds))
    error = float(np.mean(np.log(np.divide(band.upper, band.f_fanning)))) / 2
    return Reference(
        f"the {model} fit in {Path(name).name}",
        lambda x: prandtl(x) + np.interp(x, at, gap),
        (at[0] - _REACH, at[-1] + _REACH),
        error=error,
    )


def drag_reduction(points: Series, reference: Reference) -> DragReduction | None:
    points = points.take((points.centre >= reference.extent[0]) & (points.centre <= reference.extent[1]))
    if points.n < 3:
        return None
    own, grid = Basis.of(points, 3), np.linspace(points.x.min(), points.x.max(), 25)
    both, design, slope = points, own(points.x), local_slope(points)
    baseline = reference.curve(grid)
    if solvent := reference.solvent:  # one fit of both runs, so that the errors they share cancel
        shape = Basis.of(solvent, 1)
        both, slope = join([points, solvent]), np.concatenate((slope, local_slope(solvent)))
        design = np.hstack((np.vstack((design, np.zeros((len(solvent), own.degree + 1)))), shape(both.x)))
    fit = regress(both, both.y - reference.curve(both.x), design, slope)
    if solvent:
        baseline = baseline + shape(grid) @ fit.coefficients[own.degree + 1 :]
    gradients = np.vstack((own(grid), np.average(own(points.x), axis=0, weights=points.count)))
    gradients = np.pad(gradients, ((0, 0), (0, design.shape[1] - own.degree - 1)))
    gap, reach = gradients @ fit.coefficients, np.hypot(fit.covariance.half_width(gradients), 2 * reference.error)
    middle, lower, upper = (-100 * np.expm1(gap + side * reach) for side in (0, 1, -1))
    virk = 100 * (1 - LAWS["virk"].fanning(np.exp(grid)) / np.exp(baseline))

    peak = int(np.argmax(middle[:-1]))
    verdict = (
        f"Drag reduction against {quoted(reference.name) if solvent else reference.name} averages "
        f"{percent(middle[-1])} "
        f"(95 %: {percent(lower[-1])} to {percent(upper[-1])}) over {reynolds_span(*np.exp(grid[[0, -1]]))}. That is "
        "from the geometric mean of the measured f over the reference's. By a polynomial through the rows, it is "
        f"greatest at Re {plain(math.exp(grid[peak]), 3)}: {percent(middle[peak])}, "
        f"where Virk's limit is {percent(virk[peak])}."
    )
    if np.any(lower[:-1] > virk + 2):
        verdict += " Part of it is beyond that limit: check the viscosity, and whether the flow is turbulent."
    series = (np.exp(grid), middle[:-1], lower[:-1], upper[:-1], virk)
    reynolds, percents, lowers, uppers, limits = (tuple(values.tolist()) for values in series)
    return DragReduction(
        reference.name,
        float(middle[-1]),
        (float(lower[-1]), float(upper[-1])),
        reynolds,
        percents,
        lowers,
        uppers,
        limits,
        verdict,
    )
