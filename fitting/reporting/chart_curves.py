"""The curves that charts draw. They come from the results as stored, so a model need not be at hand."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fitting.correlations.models import form_of
from fitting.physics.arrays import Array
from fitting.physics.laws import CLASSIC, LAWS
from fitting.reporting.chart_rows import variables_in
from fitting.reporting.subject import Subject
from fitting.storage.results import Comparison, Fit, Group

ALWAYS_DRAWN = ("blasius", *CLASSIC, "laminar")
_CROWDING = ("prandtl", "drew_koo_mcadams", "mckeon")
"""Laws that lie so close to the classic ones that they are drawn only when they are the best, or alone."""
MOST_CURVES = 30


def curves_of(group: Group) -> Iterator[tuple[str, Fit]]:
    """The best fit of each set of rows that has a curve of f against Re."""
    ranked = [(name, fit) for name, fit in group.fits.items() if fit.band.reynolds and fit.rank == 1]
    ranked.sort(key=lambda pair: pair[1].rows == "all")
    return iter(ranked or [(name, fit) for name, fit in group.fits.items() if fit.band.reynolds][:1])


def laws_of(subject: Subject) -> list[tuple[int, Comparison]]:
    """Laws to draw, each with a number that fixes its dashes. One that differs by group is drawn for the first."""
    found: dict[str, Comparison] = {}
    best = {group.best_law for group in subject.results.groups[:1]}
    for group in subject.results.groups:
        alone = not group.comparisons.keys() & set(ALWAYS_DRAWN[:4]) or group.drag_reduction
        for name, item in group.comparisons.items():
            if (
                not item.reynolds
                or min(item.curve) <= 0
                or (name in _CROWDING and name not in best and not (alone and name == "prandtl"))
            ):
                continue
            before = found.setdefault(name, item)
            if before is not item and name in LAWS and not set(LAWS[name].needs) - {"poiseuille"}:
                points = sorted(
                    {
                        *zip(before.reynolds, before.f_fanning, strict=True),
                        *zip(item.reynolds, item.f_fanning, strict=True),
                    }
                )
                points = points[:: max(len(points) // 40, 1)] + points[-1:]
                found[name] = Comparison(
                    0, "", item.title, reynolds=tuple(x for x, _ in points), f_fanning=tuple(y for _, y in points)
                )
    order = [*ALWAYS_DRAWN, *(name for name in found if name not in ALWAYS_DRAWN)]
    return [(order.index(name), item) for name, item in found.items()]


def interpolated(x: Any, known_x: Any, known_y: Any, reach: float = 1.0) -> Array:
    """A stored curve at other x: straight between its points in logarithms, and along its ends out to ``reach``."""
    at, nodes, values = np.log(np.asarray(x, float)), np.log(known_x), np.log(known_y)
    span = max(nodes[1] - nodes[0], 1e-12)
    beyond = np.minimum(at - nodes[0], 0) * (values[1] - values[0]) + np.maximum(at - nodes[-1], 0) * (
        values[-1] - values[-2]
    )
    inside = (at >= nodes[0] - np.log(reach) - 1e-9) & (at <= nodes[-1] + np.log(reach) + 1e-9)
    return np.asarray(np.where(inside, np.exp(np.interp(at, nodes, values) + beyond / span), np.nan))


def fitted_friction(subject: Subject, frame: Any, reach: float = 1.0) -> Array:
    """Each row's friction factor or other coefficient by its own group's best fit; NaN where no fit is near."""
    expected = np.full(len(frame), np.nan)
    positions, reynolds = frame.groupby("group").indices, frame["reynolds"].to_numpy()
    settled = (frame["regime"] != "transitional").to_numpy() | (reach > 1)
    for group in subject.results.groups:
        rows = positions.get(group.name, np.zeros(0, int))
        for name, fit in (pair for pair in curves_of(group) if not pair[1].datum):  # a ratio to those means nothing
            values = interpolated(reynolds[rows], fit.band.reynolds, fit.band.curve, reach)
            if fit.variables:  # no stored curve runs through every row
                form, variables = form_of(name, fit), variables_in(frame.iloc[rows], fit)
                values = form(reynolds[rows], fit.values, variables) + 0 * values if form else np.nan * values
            values = np.where(settled[rows] | (fit.rows == "all"), values, np.nan)
            expected[rows] = np.where(np.isnan(expected[rows]), values, expected[rows])
    return expected
