"""A fitting, a meter or a bed beside its published values, and beside the user's own laws."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitting.assessment.verdicts import compare, covered, law_curve, ranked
from fitting.correlations.laws import typed_laws_for
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.trend import regress
from fitting.physics.laws import Law
from fitting.pieces.piece import Published
from fitting.pieces.registry import PIECES
from fitting.rig.keys import Rig
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Comparison
from fitting.vocabulary.phrases import number, plain


def compare_piece(record: PieceRecord, points: Series, rig: Rig) -> dict[str, Comparison]:
    """Each source has a tolerance of its own, unless the rig states one."""
    if not len(points):
        return {}
    laws = typed_laws_for(rig, record.piece)
    tolerances, refused = dict.fromkeys(laws, rig.tolerance), {}
    for source in _published(record):
        if source.beyond_limits:
            verdict = f"{source.title} is not compared: {source.beyond_limits}."
            refused[source.name] = Comparison(0, verdict, source.title, agreement="undecided", source=source.source)
        elif source.name not in laws:
            laws[source.name] = _as_law(source)
            tolerances[source.name] = rig.tolerance if "tolerance" in rig.written else source.tolerance

    extent = math.exp(points.x.min()), math.exp(points.x.max())
    found = {name: compare(law, points, None, {}, extent, tolerances[name]) for name, law in laws.items()}
    if record.datum:
        found = {name: _by_difference(found[name], law, points, record) for name, law in laws.items()}
    else:
        found = ranked(found, laws, points, None)
    return {name: replace(own, f_fanning=(), coefficient=own.f_fanning) for name, own in found.items()} | refused


def _published(record: PieceRecord) -> Iterator[Published]:
    """Nothing is published for rows that differ in size, or for a bore that is not round."""
    piece = PIECES[record.piece]
    kind = record.kind or piece.kind_by_geometry(record.sizes)
    is_one_round_size = "diameter" in record.sizes and set(record.varying) <= {"length"}
    if kind and (is_one_round_size or piece.is_published_for_any_size):
        yield from piece.kinds[kind](record.sizes)


def _as_law(source: Published) -> Law:
    return Law(
        name=source.name,
        title=source.title,
        function=lambda reynolds: source.curve(reynolds) + np.zeros(np.shape(reynolds)),
        convention="fanning",  # so that nothing scales it
        reynolds_range=source.reynolds_range,
        regime=PIECE,
        source=source.source,
    )


def _by_difference(drawn: Comparison, law: Law, points: Series, record: PieceRecord) -> Comparison:
    """A ratio to a coefficient near or below zero means nothing, so the means are compared, on the law's scale."""
    points = points.take(covered(law, points, None))
    kept = ("title", "tolerance_pct", "formula", "source", "reynolds", "f_fanning", "reynolds_range")
    blank = Comparison(points.n, drawn.verdict, agreement="undecided", **{name: getattr(drawn, name) for name in kept})
    if points.n < 2:
        return replace(blank, n=0)
    level = regress(points, points.y, np.ones((len(points), 1)), 0.0)
    raised = math.exp(level.coefficients[0])
    measured, reach = raised - record.datum, raised * float(level.covariance.half_width(np.ones((1, 1)))[0])
    expected = points.mean(np.exp(law_curve(law, points, points.x, None)))
    gap, allowed = abs(expected - measured), (drawn.tolerance_pct or 0.0) / 100 * expected
    agreement = "differs" if gap - reach > allowed else "agrees" if gap + reach <= allowed else "undecided"
    outcomes = {"differs": "differ by over", "agrees": "agree within", "undecided": "may or may not agree within"}
    outcome = f"{outcomes[agreement]} {plain(drawn.tolerance_pct or 0.0)} %"
    verdict = (
        f"{law.label} gives {PIECES[record.piece].symbol} = {number(expected)}, and the mean of the rows is "
        f"{number(measured)}: they {'differ even in sign' if measured + reach < 0 else outcome}."
    )
    return replace(blank, agreement=agreement, verdict=verdict)
