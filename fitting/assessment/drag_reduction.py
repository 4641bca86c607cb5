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
from fitting.vocabulary.error_sources import OF_EACH_GROUP
from fitting.vocabulary.phrases import quoted

_REACH = math.log(1.5)
"""How far in ln Re a solvent's curve is trusted beyond its own rows."""
_BEYOND_VIRK = 2.0
"""In per cent of drag reduction. Virk's limit is itself no surer than this."""


@dataclass(frozen=True)
class DragVerdict:
    """A drag reduction that has no sentence yet. It is None where too few rows lie in the reference's range."""

    reduction: DragReduction | None
    against_a_group: bool = False
    exceeds_virks_limit: bool = False


@dataclass(frozen=True)
class Reference:
    """The solvent's curve: Prandtl's law, a stored fit, or a group of the same run."""

    name: str
    curve: Callable[[Array], Array]
    """ln f at ln Re."""
    extent: tuple[float, float] = (-math.inf, math.inf)
    solvent: Series | None = None
    error: float = 0.0
    """The standard error of ln f, for a stored fit."""

    @property
    def group(self) -> str | None:
        return self.name if self.solvent else None


def find_reference(name: str, groups: Mapping[str, Mapping[str, Series]]) -> Reference:
    """Return the reference that `drag_reduction` names. ``groups`` has the series of each."""

    def prandtl(x: Array) -> Array:
        return np.asarray(np.log(LAWS["prandtl"].fanning(np.exp(x))))

    if name in groups:
        solvent = groups[name]["turbulent"].owning(OF_EACH_GROUP, name)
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


def drag_reduction(series: Series, reference: Reference) -> DragVerdict:
    """Fit a polynomial to ln(f / the reference's f), and give it as a drag reduction along Re and on average."""
    series = series.take((series.centre >= reference.extent[0]) & (series.centre <= reference.extent[1]))
    if series.n < 3:
        return DragVerdict(None)
    basis, grid = Basis.of(series, 3), np.linspace(series.x.min(), series.x.max(), 25)
    baseline, solvent = reference.curve(grid), reference.solvent
    if solvent:  # one fit of both runs, so that the errors they share cancel
        both, of_solvent = join([series, solvent]), Basis.of(solvent, 1)
        design = np.hstack((np.pad(basis(series.x), ((0, len(solvent)), (0, 0))), of_solvent(both.x)))
        slope = np.concatenate((local_slope(series), local_slope(solvent)))
        fit = regress(both, both.y - reference.curve(both.x), design, slope)
        baseline = baseline + of_solvent(grid) @ fit.coefficients[basis.degree + 1 :]
    else:
        fit = regress(series, series.y - reference.curve(series.x), basis(series.x), local_slope(series))

    def percent_with_limits(terms: Array) -> list[list[float]]:
        gradients = np.pad(terms, ((0, 0), (0, len(fit.coefficients) - terms.shape[1])))
        gap = gradients @ fit.coefficients
        reach = np.hypot(fit.covariance.half_width(gradients), 2 * reference.error)
        return [(-100 * np.expm1(gap + side * reach)).tolist() for side in (0, 1, -1)]

    percent, lower, upper = percent_with_limits(basis(grid))
    (mean,), (least,), (most,) = percent_with_limits(np.average(basis(series.x), 0, series.count, keepdims=True))
    virk = 100 * (1 - LAWS["virk"].fanning(np.exp(grid)) / np.exp(baseline))
    reduction = DragReduction(
        reference=reference.name,
        mean_pct=mean,
        mean_ci95=(least, most),
        reynolds=tuple(np.exp(grid).tolist()),
        percent=tuple(percent),
        lower=tuple(lower),
        upper=tuple(upper),
        virk_percent=tuple(virk.tolist()),
        verdict="",
    )
    return DragVerdict(reduction, solvent is not None, bool(np.any(lower > virk + _BEYOND_VIRK)))
