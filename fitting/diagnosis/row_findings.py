"""Findings about single rows: those that are flagged, and those at zero flow."""

import math
from collections.abc import Iterator, Sequence

from fitting.diagnosis.group import FittedGroup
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


def _slip(ratio: float, laminar: bool) -> str:
    """A slipped decimal in the loss moves f by a power of ten; one in the flow also moves the row along the curve."""
    decades = math.log10(ratio)
    if round(decades) and abs(decades - round(decades)) < 0.035:
        return "a slipped decimal point" + ("" if laminar else " in the loss")
    flow_decades = decades / 1.77
    if not laminar and round(flow_decades) and abs(flow_decades - round(flow_decades)) < 0.08:
        return "a slipped decimal point in the flow"
    return ""


def _size_and_cause(row: Outlier, group: FittedGroup) -> tuple[str, str]:
    if not (ratio := row.ratio):
        return "", ""
    size = percent(100 * (ratio - 1), signed=True) if 0.5 < ratio < 2 else f"× {number(ratio)}"
    if group.record:
        return size, _slip(ratio ** (1 / group.piece.drop_exponent), laminar=True)
    if 0.75 * group.rig.laminar_below < (row.reynolds or 0.0) < group.rig.laminar_below and 1 < ratio < 2:
        return size, "the start of transition"
    return size, _slip(ratio, (row.reynolds or 0.0) < group.rig.laminar_below)


def outliers(group: FittedGroup) -> Iterator[Finding]:
    rows, total = group.summary.listed.get("outlier", []), group.summary.flags["outlier"]
    if not rows:
        return
    described, slipped = [], []
    for row in sorted(rows, key=lambda row: -abs(math.log(row.ratio or 1.0)))[:_NAMED]:
        size, slip = _size_and_cause(row, group)
        slipped += [row.source_row] * slip.startswith("a slipped")
        described.append(_place(row, group) + f" ({size}{', likely ' + slip if slip else ''})" * bool(size))
    described += [f"{total - len(described):,} more"] * (total > len(described))
    advice = "Check the lab book."
    lines = [row.source_row for row in rows]
    in_a_row = 3 <= total == len(rows) == lines[-1] - lines[0] + 1
    if in_a_row and not slipped and len({(row.ratio or 1.0) > 1 for row in rows}) == 1:
        advice = (
            "They follow one another and err the same way, as when a meter has stalled or run out of range. " + advice
        )
    yield Finding(
        "outlier",
        f"{counted(total, 'row')} {'lies' if total == 1 else 'lie'} far from the curve through the others and "
        f"{'is' if total == 1 else 'are'} left out of the fits: {listing(described)}. {advice}",
        {"count": total, "rows": lines, "slipped_decimal": slipped},
        (Option("Fit all rows", settings={"keep_outliers": True}),),
    )


def late_transition(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["late_transition"]:
        highest, rows = group.summary.peaks["late_transition"], group.summary.listed["late_transition"]
        yield Finding(
            "late_transition",
            f"The flow seems not to be turbulent up to Re {plain(highest, 3)}, as happens on a quiet rig: "
            f"{counted(total, 'row')} ({_places(rows, total, group)}) on or near the laminar line, left out of the "
            "turbulent fits. Check for a steady jet at those flows, or trip the flow at the inlet.",
            {"count": total, "reynolds": highest, "rows": [row.source_row for row in rows]},
            (Option("Count them as transitional", settings={"turbulent_above": math.ceil(1.001 * highest)}),),
        )


def entrance(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["entrance"]:
        needed, rows = group.summary.peaks["entrance"], group.summary.listed["entrance"]
        given = (
            f" of {plain(group.rig.entry_length)} m"
            if group.rig.entry_length is not None and not group.rig.pipes
            else ""
        )
        yield Finding(
            "entrance",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) the flow needs up to {number(needed)} m to "
            f"develop, more than the entry length{given}. The friction factor is likely too high there. Move the first "
            "tap downstream, or lengthen the inlet.",
            {"count": total, "entrance_length": needed},
        )


def compressible(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["compressible"]:
        drop, rows = group.summary.peaks["compressible"], group.summary.listed["compressible"]
        if group.record:
            yield Finding(
                "compressible",
                f"In {counted(total, 'row')} ({_places(rows, total, group)}) the gas loses much of its pressure, up "
                f"to {number(abs(drop) / 1e3)} kPa. Give its absolute `pressure`, with `pressure_at`, if you have not. "
                f"Beyond a quarter of it, {group.piece.symbol} is approximate even then.",
                {"count": total, "pressure_drop": drop},
            )
            return
        yield Finding(
            "compressible",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) the gas loses over 5 % of its pressure, up "
            f"to {number(drop / 1e3)} kPa. It then expands along the pipe, and f may be off by half that share. To "
            "allow for it, give the absolute `pressure`, and with `pressure_at` where it was read.",
            {"count": total, "pressure_drop": drop},
            (
                Option("The outlet is open to the room", settings={"pressure": "1 atm", "pressure_at": "outlet"}),
                Option("The inlet is open to the room", settings={"pressure": "1 atm", "pressure_at": "inlet"}),
            ),
        )


def high_mach(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["high_mach"]:
        mach, rows = group.summary.peaks["high_mach"], group.summary.listed["high_mach"]
        slowest = min(row.reynolds or math.inf for row in rows)
        if slowest > (group.rig.re_max or math.inf):
            return
        yield Finding(
            "high_mach",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) the gas is above Mach 0.3, and up to "
            f"{mach:.2f}"
            ". So fast a flow cools as it expands, and the isothermal reduction is only approximate.",
            {"count": total, "mach": mach},
            (Option("Fit the slower rows only", settings={"re_max": math.floor(slowest)}),)
            if slowest < math.inf
            else (),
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
        yield Finding(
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
        lowest = min(points.wall_shear.min() for points in group.points.values() if len(points))
        yield Finding(
            "standstill_reading",
            f"At zero flow the loss reads {'−' * (shear < 0)}{size}, not zero. That is "
            f"{percent(100 * abs(shear) / lowest)} of the lowest reading fitted, and it is not subtracted unless "
            "`tare = true` is set.",
            {"wall_shear_offset": shear} | ({} if drop is None else {"offset": drop}),
            (Option("Subtract the reading at zero flow", settings={"tare": True}),),
        )
