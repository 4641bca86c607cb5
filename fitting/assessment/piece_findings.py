"""Findings that only a fitting, a meter or a bed can have. It has no Moody chart, so little else would show a slip."""

from collections.abc import Iterator, Mapping, Sequence

from fitting.assessment.group import FittedGroup
from fitting.assessment.options import for_own_entries
from fitting.assessment.record import new_finding
from fitting.errors import Option
from fitting.pieces.piece import Found
from fitting.storage.results import Comparison, Finding
from fitting.vocabulary.headers import parse_header
from fitting.vocabulary.phrases import counted, listing, number, percent, plain, quoted

_FAR = 3.0
"""A factor from every published value."""
_LARGE_SCATTER_PCT = 25.0
_MOST_OPTIONS = 3


def piece_findings(
    group: FittedGroup, found: Found | None, comparisons: Mapping[str, Comparison], others: Sequence[Finding]
) -> list[Finding]:
    """The first cause that explains the coefficient, and what is wrong with the rows."""
    if not found:
        return list(_wrong_sign(group))
    causes = [
        *_heads_of_a_gas(group),
        *(new_finding(*own) for own in group.piece.objections(found)),
        *_far_from_published(group, comparisons),
    ]
    of_rows = list(_drops_of_zero(group))
    if not of_rows and not any(finding.code == "large_scatter" for finding in others):
        of_rows += _not_one_piece(group)
    return [*causes[:1], *of_rows]


def _is_read_as_own_head(group: FittedGroup) -> bool:
    assert group.record
    return group.record.by_head and not group.rig.for_rows(group.record.pipe).manometer


def _wrong_sign(group: FittedGroup) -> Iterator[Finding]:
    """On a bench the other pieces are still reported, so this one's failure must not pass unsaid."""
    if group.summary.flags["no_loss"]:
        yield new_finding(
            "impossible",
            f"The pressure does not fall across this {group.piece.name} in any row.",
            advice="If inlet and outlet are swapped, give the column scale = -1.",
        )


def _heads_of_a_gas(group: FittedGroup) -> Iterator[Finding]:
    if group.record and group.record.pressure_at and _is_read_as_own_head(group):
        yield new_finding(
            "unit_suspect",
            "The heads are taken as columns of the gas itself, which is seldom how they are read. A column of water "
            "stands for some 800 times the pressure.",
            advice="Name the liquid with `manometer`.",
            options=(for_own_entries(Option("The manometer holds water", settings={"manometer": "water"}), group),),
        )


def _far_from_published(group: FittedGroup, comparisons: Mapping[str, Comparison]) -> Iterator[Finding]:
    """A valve that is partly shut may lose any multiple of what is published."""
    assert group.record
    laws = [law for name, law in comparisons.items() if law.bias_pct is not None and name not in group.rig.laws]
    ratios = [1 / max(1 + (law.bias_pct or 0.0) / 100, 1e-9) for law in laws]
    is_high = all(ratio > _FAR for ratio in ratios) and "valve" not in group.record.kind
    if laws and (is_high or all(ratio < 1 / _FAR for ratio in ratios)):
        liquid = ", whether the heads were read on a mercury `manometer`," * (
            _is_read_as_own_head(group) and not is_high
        )
        yield new_finding(
            "implausible",
            f"{group.piece.symbol} is {number(ratios[0], 2)} times the value of {laws[0].title}, which is more than "
            f"real pieces differ.",
            {"ratio": ratios[0]},
            advice=f"Check the units{liquid} and the sizes.",
        )


def _drops_of_zero(group: FittedGroup) -> Iterator[Finding]:
    if count := group.summary.rows["zero_drop"]:
        fastest = group.summary.peaks["zero_drop"]
        yield new_finding(
            "below_resolution",
            f"The drop reads exactly 0 in {counted(count, 'row')} with flow, up to Re {plain(fastest, 3)}.",
            {"count": count, "reynolds": fastest},
            (Option("Fit only the faster rows", settings={"re_min": round(1.01 * fastest)}),),
            cause="The gauge is probably too coarse for those flows, yet they are fitted as they stand.",
        )


def _not_one_piece(group: FittedGroup) -> Iterator[Finding]:
    """With too few rows for a column to be tested as the cause, each that could be is offered."""
    fit = group.fits.get(group.best_model or "")
    if not fit or fit.datum or (fit.weighted_rms_pct or 0.0) < _LARGE_SCATTER_PCT:
        return
    names = [name.removeprefix("input_") for name in group.provenance.carried]
    names = [name for name in names if not parse_header(name).measures][:_MOST_OPTIONS]
    which = f" by {listing(map(quoted, names), 'or')}" if names else ""
    yield new_finding(
        "large_scatter",
        f"The rows scatter by {percent(fit.weighted_rms_pct or 0.0)} about the best curve.",
        {"rms_pct": fit.weighted_rms_pct},
        tuple(Option(f"Fit each {name} apart", settings={"by": [name]}) for name in names),
        advice=f"If they are of different pieces or openings, fit them apart{which}.",
    )
