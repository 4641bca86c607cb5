"""Many groups in one chart: the fitted coefficient of each, at one Re."""

import numpy as np

from fitting.reporting import style
from fitting.reporting.canvas import Canvas
from fitting.reporting.subject import Subject
from fitting.storage.results import Band
from fitting.vocabulary.phrases import plain

FEWEST_GROUPS = 7
"""With fewer, the table of groups says it all."""
_MOST_NAMED = 12


def _bands_at_one_reynolds(subject: Subject) -> tuple[float, dict[int, Band]]:
    """Return the middle of the groups' ranges, and by its position the band of each group that covers it."""
    fits = {at: group.fits.get(group.best_model or "") for at, group in enumerate(subject.results.groups)}
    bands = {at: fit.band for at, fit in fits.items() if fit and fit.band.reynolds and not fit.variables}
    middles = [np.sqrt(band.reynolds[0] * band.reynolds[-1]) for band in bands.values()]
    reynolds = float(f"{np.median(middles):.2g}") if middles else np.nan
    return reynolds, {at: band for at, band in bands.items() if band.reynolds[0] <= reynolds <= band.reynolds[-1]}


def applies(subject: Subject) -> bool:
    return len(subject.results.groups) >= FEWEST_GROUPS and len(_bands_at_one_reynolds(subject)[1]) >= FEWEST_GROUPS


def by_group(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    (reynolds, bands), groups, axes = _bands_at_one_reynolds(subject), subject.results.groups, canvas.axes
    middle, lower, upper = subject.coefficient.scale * np.transpose(
        [
            [np.interp(np.log(reynolds), np.log(band.reynolds), line) for line in (band.curve, band.lower, band.upper)]
            for band in bands.values()
        ]
    )
    places = np.array(list(bands)) + 1
    axes.vlines(places, lower, upper, color=style.COLOURS[0], linewidth=0.8)
    axes.plot(places, middle, "o", color=style.COLOURS[0], ms=3.4)
    style.plain_axis(axes.yaxis)
    if len(groups) > _MOST_NAMED or any(len(group.name) > 6 or not group.name.isascii() for group in groups):
        style.plain_axis(axes.xaxis, whole=True)
        return "Group, in the order of the tables", f"{subject.coefficient.symbol} at Re {plain(reynolds)}"
    axes.set_xticks(range(1, len(groups) + 1), [group.name for group in groups], parse_math=False)
    return "Group", f"{subject.coefficient.symbol} at Re {plain(reynolds)}"
