"""Findings about single rows: those that are flagged, and those at zero flow."""

import math
from collections.abc import Iterator, Sequence

from fitting.assessment.group import FittedGroup
from fitting.assessment.record import new_finding
from fitting.errors import Option
from fitting.storage.provenance import TapChoice
from fitting.storage.results import Finding, Outlier
from fitting.vocabulary.phrases import counted, listing, number, percent, plain, quoted
from fitting.vocabulary.roles import TAPS

_NAMED = 10
_TAP_REASONS = {
    "blank": "in a column with no readings",
    "entrance": "in the entrance region, where the pressure falls faster",
    "step": "beyond a step in the pressure, as at a union",
    "off_line": "off the line through the others, as a burred or blocked tap does",
}


def _place(row: Outlier, group: FittedGroup) -> str:
    several = len({source.file for source in group.provenance.sources}) > 1
    return f"{row.source_file} line {row.source_row}" if several else f"line {row.source_row}"


def _places(rows: Sequence[Outlier], total: int, group: FittedGroup) -> str:
    lines = [row.source_row for row in rows]
    if 2 < total == len(rows) == lines[-1] - lines[0] + 1 and len({row.source_file for row in rows}) == 1:
        return f"{_place(rows[0], group).replace('line ', 'lines ')} to {lines[-1]}"
    shown = [_place(row, group) for row in rows[:_NAMED]]
    return listing(shown + [f"{total - len(shown):,} more"] * (total > len(shown)))


def _slipped_decimal(row: Outlier, group: FittedGroup) -> str:
    """A slipped decimal in the loss moves f by a power of ten; one in the flow also moves the row along the curve."""
    if not row.ratio:
        return ""
    decades = math.log10(row.ratio) / (group.piece.drop_exponent if group.record else 1)
    could_be_either = bool(group.record) or (row.reynolds or 0.0) < group.rig.laminar_below
    if round(decades) and abs(decades - round(decades)) < 0.035:
        return "a slipped decimal point" + ("" if could_be_either else " in the loss")
    flow_decades = decades / 1.77
    if not could_be_either and round(flow_decades) and abs(flow_decades - round(flow_decades)) < 0.08:
        return "a slipped decimal point in the flow"
    return ""


def _starts_transition(row: Outlier, group: FittedGroup) -> bool:
    """Whether it lies a little above the laminar line, just short of the Re at which that is taken to end."""
    limit = group.rig.laminar_below
    return not group.record and 0.75 * limit < (row.reynolds or 0.0) < limit and 1 < (row.ratio or 0.0) < 2


def _described(row: Outlier, group: FittedGroup) -> str:
    if not (ratio := row.ratio):
        return _place(row, group)
    size = percent(100 * (ratio - 1), signed=True) if 0.5 < ratio < 2 else f"{number(ratio)} times the curve"
    cause = "the start of transition" if _starts_transition(row, group) else _slipped_decimal(row, group)
    return f"{_place(row, group)} ({size}, likely {cause})" if cause else f"{_place(row, group)} ({size})"


def outliers(group: FittedGroup) -> Iterator[Finding]:
    rows, total = group.summary.listed.get("outlier", []), group.summary.flags["outlier"]
    if not rows:
        return
    worst = sorted(rows, key=lambda row: -abs(math.log(row.ratio or 1.0)))[:_NAMED]
    lines, slipped = [row.source_row for row in rows], [row.source_row for row in worst if _slipped_decimal(row, group)]
    evidence = {"count": total, "rows": lines, "slipped_decimal": slipped}
    keep = Option("Fit all rows", settings={"keep_outliers": True})
    in_transition = [_starts_transition(row, group) for row in rows]
    if total > 1 and all(in_transition):
        start = min(row.reynolds or 0.0 for row in rows)
        yield new_finding(
            "outlier",
            f"The {total} fastest laminar rows ({_places(rows, total, group)}) lie above the curve through the "
            "others, and are left out of the fits.",
            evidence,
            [Option("Count them as transitional", settings={"laminar_below": math.floor(0.999 * start)}), keep],
            cause=f"The transition to turbulence likely starts at about Re {plain(start, 3)}.",
            advice="Check for a sharp inlet or for vibration, which bring it forward.",
            title="Early transition",
            rows=lines,
        )
        return
    described = [_described(row, group) for row in worst] + [f"{total - len(worst):,} more"] * (total > len(worst))
    in_a_row = 3 <= total == len(rows) == lines[-1] - lines[0] + 1
    cause = ""
    if in_a_row and not slipped and not any(in_transition) and len({(row.ratio or 1.0) > 1 for row in rows}) == 1:
        cause = "They follow one another and err the same way, as when a meter has stalled or run out of range."
    yield new_finding(
        "outlier",
        f"{counted(total, 'row')} {'lies' if total == 1 else 'lie'} far from the curve through the others and "
        f"{'is' if total == 1 else 'are'} left out of the fits: {listing(described)}.",
        evidence,
        [keep],
        cause=cause,
        advice="Check the lab book.",
        rows=lines,
    )


def late_transition(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["late_transition"]:
        highest, rows = group.summary.peaks["late_transition"], group.summary.listed["late_transition"]
        yield new_finding(
            "late_transition",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) f lies far below the turbulent "
            "curve, as if the flow were still laminar. The "
            "turbulent fits leave such rows out.",
            {"count": total, "reynolds": highest, "rows": [row.source_row for row in rows]},
            (
                Option(
                    "Accept that as the end of the transition", settings={"turbulent_above": math.ceil(1.001 * highest)}
                ),
            ),
            cause=f"The flow seems not to be turbulent up to Re {plain(highest, 3)}, as happens on a quiet rig.",
            advice="Check for a steady jet at those flows, or trip the flow at the inlet.",
            rows=[row.source_row for row in rows],
        )


def entrance(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["entrance"]:
        needed, rows = group.summary.peaks["entrance"], group.summary.listed["entrance"]
        given = (
            f" of {plain(group.rig.entry_length)} m"
            if group.rig.entry_length is not None and not group.rig.pipes
            else ""
        )
        yield new_finding(
            "entrance",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) the flow needs up to {number(needed)} m to "
            f"develop, more than the entry length{given}. The friction factor is likely too high there.",
            {"count": total, "entrance_length": needed},
            advice="Move the first tap downstream, or lengthen the inlet.",
            rows=[row.source_row for row in rows],
        )


def compressible(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["compressible"]:
        drop, rows = group.summary.peaks["compressible"], group.summary.listed["compressible"]
        if group.record:
            yield new_finding(
                "compressible",
                f"In {counted(total, 'row')} ({_places(rows, total, group)}) the gas loses much of its pressure, up "
                f"to {number(abs(drop) / 1e3)} kPa.",
                {"count": total, "pressure_drop": drop},
                advice=f"Where it loses over a quarter of its absolute pressure, {group.piece.symbol} is approximate. "
                "Check that `pressure` and `pressure_at` are given.",
                rows=[row.source_row for row in rows],
            )
            return
        yield new_finding(
            "compressible",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) the gas loses over 5 % of its pressure, up "
            f"to {number(drop / 1e3)} kPa. It then expands along the pipe, and f may be off by half that share.",
            {"count": total, "pressure_drop": drop},
            (
                Option("The outlet is open to the room", settings={"pressure": "1 atm", "pressure_at": "outlet"}),
                Option("The inlet is open to the room", settings={"pressure": "1 atm", "pressure_at": "inlet"}),
            ),
            advice="To allow for that, give the absolute `pressure`, and say with `pressure_at` where it was read.",
            rows=[row.source_row for row in rows],
        )


def high_mach(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["high_mach"]:
        mach, rows = group.summary.peaks["high_mach"], group.summary.listed["high_mach"]
        slowest = min(row.reynolds or math.inf for row in rows)
        if slowest > (group.rig.re_max or math.inf):
            return
        yield new_finding(
            "high_mach",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) the gas is above Mach 0.3, and up to "
            f"{mach:.2f}. So fast a flow cools as it expands, and the isothermal reduction is only approximate.",
            {"count": total, "mach": mach},
            (Option("Fit the slower rows only", settings={"re_max": math.floor(slowest)}),)
            if slowest < math.inf
            else (),
            rows=[row.source_row for row in rows],
        )


def taps_left_out(group: FittedGroup) -> Iterator[Finding]:
    for choice in group.provenance.taps[:_NAMED]:
        source = group.provenance.sources[choice.source]
        names = next(reading.columns for role, reading in source.readings.items() if role in TAPS)
        sentences = []
        for reason, words in _TAP_REASONS.items():
            if own := [quoted(name) for name, why in zip(names, choice.left_out, strict=True) if why == reason]:
                sentences.append(f"{listing(own)} {'lies' if len(own) == 1 else 'lie'} {words}.")
        crooked = max(
            (abs(share) for share, used in zip(choice.profile, choice.used, strict=False) if used), default=0.0
        )
        if crooked > 0.01:
            sentences.append(
                f"The taps in use lie up to {percent(100 * crooked)} of their drop off a straight line, so the "
                f"gradient "
                "is in doubt. List the sound ones under `columns`."
            )
        if not sentences:
            continue
        dropped = [name for name, why in zip(names, choice.left_out, strict=True) if why]
        sentences += [f"The gradient is that of the other {len(names) - len(dropped)} taps."] * bool(dropped)
        where = f"{source.title}: " if len(group.provenance.sources) > 1 else ""
        role = next(role for role in TAPS if role in source.readings)
        yield new_finding(
            "taps_left_out" if dropped else "taps_not_straight",
            where + " ".join([*sentences, *filter(None, [entrance_seen(choice)])]),
            {"taps": dropped, "reasons": [why for why in choice.left_out if why], "role": role},
        )


def entrance_seen(choice: TapChoice) -> str:
    """Beside the predicted length. The places are taken to be measured from the inlet."""
    first = choice.used.index(True)
    if "entrance" in choice.left_out:
        seen = f"between {plain(choice.places[first - 1], 3)} and {plain(choice.places[first], 3)} m"
    else:
        seen = f"before the tap at {plain(choice.places[first], 3)} m"
    predicted = (
        f"; {number(choice.predicted_entrance, 2)} m from the inlet is predicted" if choice.predicted_entrance else ""
    )
    return (
        f"The entrance region ends {seen}{predicted}."
        if len(choice.places) > 2 and choice.left_out[0] in ("", "entrance")
        else ""
    )


def standstill(group: FittedGroup) -> Iterator[Finding]:
    if shear := group.standstill:
        drop, size = group.as_reading(shear)
        lowest = min(points.reading.min() for points in group.points.values() if len(points))
        yield new_finding(
            "standstill_reading",
            f"At zero flow the loss reads {'−' * (shear < 0)}{size}, not zero. That is "
            f"{percent(100 * abs(shear) / lowest)} of the lowest reading fitted.",
            {"wall_shear_offset": shear} | ({} if drop is None else {"offset": drop}),
            (Option("Subtract the reading at zero flow", settings={"tare": True}),),
            advice="It is not subtracted unless you set `tare = true`.",
        )
