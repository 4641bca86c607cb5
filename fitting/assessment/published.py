"""Which published laws and values a group is compared with, and their order of merit."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.assessment.verdicts import Judge, Verdict, law_curve
from fitting.correlations.laws import laws_for, typed_laws_for
from fitting.correlations.rows.axes import PIECE
from fitting.physics.laws import LAWS, Law
from fitting.pieces.piece import Published
from fitting.pieces.registry import PIECES
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Comparison


def verdicts_on(group: FittedGroup) -> dict[str, Verdict]:
    """Return the verdict on each law that applies to a group, by its name."""
    log_reynolds = np.concatenate([series.x for series in group.series.values() if series.axes.x == "reynolds"])
    if not len(log_reynolds):
        return {}
    judge = Judge(group, (math.exp(log_reynolds.min()), math.exp(log_reynolds.max())))
    laws = typed_laws_for(group.rig, group.record.piece) if group.record else _laws_of_pipes(group)
    verdicts = {name: judge.verdict(law, group.rig.tolerance) for name, law in laws.items()}
    for source in _published_values(group.record):
        if source.beyond_limits:
            not_compared = Comparison(0, "", source.title, agreement="undecided", source=source.source)
            verdicts[source.name] = Verdict(not_compared, beyond_limits=source.beyond_limits)
        elif source.name not in laws:
            laws[source.name] = source.as_law()
            tolerance = group.rig.tolerance if "tolerance" in group.rig.written else source.tolerance
            verdicts[source.name] = judge.verdict(laws[source.name], tolerance, source.least_pressure_ratio)
    return verdicts | _ranked(verdicts, laws, group)


def _laws_of_pipes(group: FittedGroup) -> dict[str, Law]:
    asked = {*group.rig.compare, *group.rig.laws}
    laws = {name: law for name, law in laws_for(group.rig).items() if name in asked or _applies(law, group)}
    if group.drag_reducing:
        laws["virk"] = LAWS["virk"]
    return laws


def _applies(law: Law, group: FittedGroup) -> bool:
    """Tell whether what a law needs is known, and comparing with it would not be circular."""
    has_yield_stress = bool(group.rheology and group.rheology.herschel_bulkley)
    if group.assumes_a_law(law.regime):
        return False
    if "yield_ratio" in law.needs:
        return has_yield_stress
    if law.regime == "laminar":
        return not group.inferred and bool(np.isfinite(group.series["laminar"].poiseuille).all())
    if "relative_roughness" in law.needs:
        roughness = group.series["turbulent"].relative_roughness
        return bool(np.any(roughness > 0) if law.fully_rough_only else np.isfinite(roughness).any())
    if "n_prime" in law.needs:
        return group.non_newtonian and not has_yield_stress
    return not group.non_newtonian or law.name == "prandtl"


def _published_values(record: PieceRecord | None) -> list[Published]:
    """Return those of a piece's kind. There are none for rows that differ in size, or a bore that is not round."""
    if not record:
        return []
    piece = PIECES[record.piece]
    kind = record.kind or piece.kind_by_geometry(record.sizes)
    is_one_round_size = "diameter" in record.sizes and set(record.varying) <= {"length"}
    return piece.kinds[kind](record.sizes) if kind and (is_one_round_size or piece.is_published_for_any_size) else []


def _ranked(verdicts: Mapping[str, Verdict], laws: Mapping[str, Law], group: FittedGroup) -> dict[str, Verdict]:
    """Rank all but the laminar laws by their deviation over the same rows, with the fit's weights.

    For this a law is carried beyond its range. One that is stated for under a third of the rows of the widest ranks
    after the rest.
    """
    series = group.series["turbulent" if group.has_regimes else PIECE]
    rows_of = {name: verdicts[name].comparison.n for name, law in laws.items() if law.regime != "laminar"}
    rated = [name for name, rows in rows_of.items() if rows]
    if not rated or not len(series) or series.axes.datum:
        return {}
    most_rows = min(max(rows_of.values()), series.n)

    def merit(name: str) -> tuple[bool, float]:
        misses = np.nan_to_num(law_curve(laws[name], series, series.x, group.rheology) - series.y, nan=10.0)
        return 3 * rows_of[name] < most_rows, float(series.weight @ misses**2)

    return {
        name: replace(verdicts[name], comparison=replace(verdicts[name].comparison, rank=rank))
        for rank, name in enumerate(sorted(rated, key=merit), 1)
    }
