"""The curves that charts draw. They come from the results as stored, so a model need not be at hand."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fitting.correlations.models import form_of
from fitting.physics.arrays import Array
from fitting.physics.laws import CLASSIC, LAWS
from fitting.reporting.chart_rows import variables_in
from fitting.storage.results import Comparison, Fit, Group

ALWAYS_DRAWN = ("blasius", *CLASSIC, "laminar")
_CROWDING = ("prandtl", "drew_koo_mcadams", "mckeon")
"""Laws that lie so close to the classic ones that they are drawn only when they are the best, or alone."""
MOST_CURVES = 30


def curves_of(group: Group) -> Iterator[tuple[str, Fit]]:
    """Return the best fit of each set of rows that has a curve of f against Re."""
    ranked = [(name, fit) for name, fit in group.fits.items() if fit.band.reynolds and fit.rank == 1]
    ranked.sort(key=lambda pair: pair[1].rows == "all")
    return iter(ranked or [(name, fit) for name, fit in group.fits.items() if fit.band.reynolds][:1])


def laws_of(groups: Sequence[Group]) -> list[tuple[int, Comparison]]:
    """Return the laws to draw, each with a number that fixes its dashes. One that differs by group is the first's."""
    drawn: dict[str, Comparison] = {}
    for group in groups:
        lacks_classic_laws = group.drag_reduction or not group.comparisons.keys() & {"blasius", *CLASSIC}
        for name, law in group.comparisons.items():
            is_needed = name == groups[0].best_law or (name == "prandtl" and lacks_classic_laws)
            if not law.reynolds or min(law.curve) <= 0 or (name in _CROWDING and not is_needed):
                continue
            if name not in drawn:
                drawn[name] = law
            elif name in LAWS and set(LAWS[name].needs) <= {"poiseuille"}:
                drawn[name] = _over_both_ranges(drawn[name], law)
    order = [*ALWAYS_DRAWN, *(name for name in drawn if name not in ALWAYS_DRAWN)]
    return [(order.index(name), law) for name, law in drawn.items()]


def _over_both_ranges(first: Comparison, second: Comparison) -> Comparison:
    points = sorted({point for law in (first, second) for point in zip(law.reynolds, law.f_fanning, strict=True)})
    reynolds, friction = zip(*points[:: max(len(points) // 40, 1)], points[-1], strict=True)
    return Comparison(0, "", second.title, reynolds=reynolds, f_fanning=friction)


def interpolated(x: Any, known_x: Any, known_y: Any, reach: float = 1.0) -> Array:
    """Read a stored curve at other x: straight between its points in logarithms, and on to a factor ``reach``."""
    at, nodes, values = np.log(np.asarray(x, float)), np.log(known_x), np.log(known_y)
    span = max(nodes[1] - nodes[0], 1e-12)
    beyond = np.minimum(at - nodes[0], 0) * (values[1] - values[0]) + np.maximum(at - nodes[-1], 0) * (
        values[-1] - values[-2]
    )
    inside = (at >= nodes[0] - np.log(reach) - 1e-9) & (at <= nodes[-1] + np.log(reach) + 1e-9)
    return np.asarray(np.where(inside, np.exp(np.interp(at, nodes, values) + beyond / span), np.nan))


def fitted_coefficient(groups: Sequence[Group], frame: Any, reach: float = 1.0) -> Array:
    """Return each row's coefficient by its own group's best fit, or NaN where no fit is near."""
    expected = np.full(len(frame), np.nan)
    positions, reynolds = frame.groupby("group").indices, frame["reynolds"].to_numpy()
    settled = (frame["regime"] != "transitional").to_numpy() | (reach > 1)
    for group in groups:
        rows = positions.get(group.name, np.zeros(0, int))
        for name, fit in (pair for pair in curves_of(group) if not pair[1].datum):  # a ratio to those means nothing
            values = interpolated(reynolds[rows], fit.band.reynolds, fit.band.curve, reach)
            if fit.variables:  # no stored curve runs through every row
                form, variables = form_of(name, fit), variables_in(frame.iloc[rows], fit)
                values = form(reynolds[rows], fit.values, variables) + 0 * values if form else np.nan * values
            values = np.where(settled[rows] | (fit.rows == "all"), values, np.nan)
            expected[rows] = np.where(np.isnan(expected[rows]), values, expected[rows])
    return expected
