"""The Re and f, K or Cd that the file's author worked out, beside those that its readings give."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from fitting.assessment.group import FittedGroup
from fitting.assessment.record import new_finding
from fitting.physics.arrays import Array, Mask
from fitting.physics.friction import colebrook
from fitting.statistics.rounding import rounding_of
from fitting.storage.columns import floats
from fitting.storage.results import Finding
from fitting.vocabulary.headers import Header, fold, parse_header, power_in
from fitting.vocabulary.phrases import counted, listing, number, percent, quoted

_WITHIN = {"reynolds": 0.035, "f_fanning": 0.025}
"""Beyond rounding: tables of viscosity differ by that much, and so do g = 10 and a density of 1,000."""
_SLIPS = {
    "reynolds": {
        0.5: "Re based on the radius",
        0.25: "Re based on the hydraulic radius (D/4)",
        2.0: "Re based on twice the bore",
        4.0: "the radius used for the diameter in the area",
        60.0: "minutes taken for seconds",
        1 / 60: "seconds taken for minutes",
    },
    "f_darcy": {
        0.25: "Fanning's factor called Darcy's",
        0.125: "τ/(ρV²) called Darcy's factor",
        4.0: "Darcy's factor multiplied by 4 again",
    },
    "f_fanning": {4.0: "Darcy's factor called Fanning's", 0.25: "Fanning's factor divided by 4 again"},
}
_OF_ANY_F = {
    2.0: "a 2 too many",
    0.5: "a lost 2, or the radius for the diameter",
    9.81: "a g too many",
    1 / 9.81: "a lost g",
}
_OF_ANY_F |= {
    16.0: "the diameter used for the radius in the area",
    1 / 16: "the radius used for the diameter in the area",
}
_CONVENTIONS = {1.0: "Fanning's f", 4.0: "Darcy's f", 0.5: "τ/(ρV²), half of Fanning's f"}
_NAMED = 6
_CHECK_CELLS = "Check those cells, and the readings."
_NOT_USED = "The results here do not use that column."


@dataclass(frozen=True)
class OwnValues:
    agreeing: str = ""
    """A sentence on the columns that agree."""
    findings: tuple[Finding, ...] = ()


def check_own_values(group: FittedGroup) -> OwnValues:
    headers = {name: parse_header(name.removeprefix("input_")) for name in group.provenance.carried}
    own = {name: header for name, header in headers.items() if _is_own_value(header, group)}
    if not own or group.is_reduced:
        return OwnValues()
    rows, agreeing, findings = group.first_rows(), [], []
    for name, header in own.items():
        if name in rows.schema.names and pa.types.is_floating(rows[name].type):
            check = _check_coefficient if group.record and header.measures != "reynolds" else _check
            for outcome in check(header, floats(rows, name), rows, group):
                findings += [outcome] if isinstance(outcome, Finding) else []
                agreeing += [outcome] if isinstance(outcome, str) else []
    sentence = f"The file's own {listing(agreeing)} {'agrees' if len(agreeing) == 1 else 'agree'} with its readings."
    return OwnValues(sentence * bool(agreeing), tuple(findings))


def _is_own_value(header: Header, group: FittedGroup) -> bool:
    """Where several pieces share the columns of one table, a header must name the piece that it is about."""
    record, pieces = group.record, group.provenance.pieces
    name = fold(header.name or header.text)
    is_named = bool(record and record.pipe and fold(record.pipe) in name)
    if header.measures == "reynolds":
        return not pieces or is_named or not _shares_its_rows(group)
    if not record:
        return header.measures == "friction"
    name = name.replace(fold(record.pipe), "") if is_named else name
    is_alone = not _shares_its_rows(group) or sum(own.piece == record.piece for own in pieces.values()) == 1
    return bool(re.fullmatch(group.piece.own_names, re.sub(r"[\W_]|measured|exp\w*", "", name))) and (
        is_named or is_alone
    )


def _shares_its_rows(group: FittedGroup) -> bool:
    tables = [(source.file, source.place) for source in group.provenance.sources]
    return len(set(tables)) < len(tables)


def _check_coefficient(header: Header, values: Array, rows: pa.Table, group: FittedGroup) -> Iterator[Finding | str]:
    """Against the piece's own definition and then, if that fails, against the others that are taught."""
    assert group.record
    piece, ours = group.piece, floats(rows, group.piece.column)
    known = np.isfinite(values + ours) & (values != 0)
    if known.sum() < 2:
        return
    values, ours, label = values[known], ours[known], quoted(header.text)

    def misses(expected: Array) -> Mask:
        return np.asarray(np.abs(values - expected) > _WITHIN["f_fanning"] * np.abs(expected) + rounding_of(values))

    wrong, ratio = misses(ours), float(np.median(values / ours))
    if wrong.mean() <= 0.03 * (len(wrong) > 60):
        yield label + _exceptions(rows["source_row"].to_numpy()[known][wrong].tolist())
        return
    evidence = {"column": header.text, "ratio": ratio, "count": int(wrong.sum())}
    if wrong.mean() < 0.4:
        lines = rows["source_row"].to_numpy()[known][wrong].tolist()
        where = f"in {counted(len(lines), 'row')}: line {listing(lines, most=_NAMED)}"
        seen = f"The file's own {label} differs from what the readings give {where}."
        evidence |= {"rows": lines[:100]}
        yield new_finding("own_values_differ", seen, evidence, advice=_CHECK_CELLS, rows=lines[:100])
        return
    others = piece.other_definitions(ours, group.record.sizes, group.record.typical.get("straight_heads", 0.0))
    cause = next((text for text, expected in others if misses(expected).mean() < 0.3), "another size, density or unit")
    yield new_finding(
        "own_values_differ",
        f"The file's own {label} is {number(ratio)} times the {piece.symbol} that its readings give.",
        evidence,
        cause=f"A likely cause is {cause}.",
        advice=_NOT_USED,
    )


def _check(header: Header, values: Array, rows: pa.Table, group: FittedGroup) -> Iterator[Finding | str]:
    role = "reynolds" if header.role == "reynolds" else "f_fanning"
    known = (values > 0) & (floats(rows, role) > 0)
    if known.sum() < 2:
        return
    values, ours = values[known], floats(rows, role)[known] * header.factor * (4 if header.role == "f_darcy" else 1)
    allowed = _WITHIN[role] + rounding_of(values) / values
    power = power_in(header.text) if header.scaled else None
    scales = [power, 1 / power] if power else [1 / header.unit.factor if header.unit else 1.0]
    conventions = _CONVENTIONS if header.role == "friction" else {1.0: ""}
    nearest = min(scales, key=lambda scale: abs(math.log(np.median(values / ours) / scale)))
    ratios = values / ours / nearest

    def fits(factor: float) -> Mask:
        return np.abs(np.log(ratios / factor)) <= allowed

    factor = max(conventions, key=lambda each: fits(each).sum())
    label = quoted(header.text) + (f" (taken as {conventions[factor]})" if conventions[factor] else "")
    wrong = ~fits(factor)
    if wrong.mean() <= 0.03 * (len(wrong) > 60):
        yield label + _exceptions(rows["source_row"].to_numpy()[known][wrong].tolist())
        return
    if role == "f_fanning" and _is_theory(
        values / nearest / header.factor, floats(rows, "reynolds")[known], allowed, header
    ):
        return
    evidence = {"column": header.text, "ratio": float(np.median(ratios)), "count": int(wrong.sum())}
    if wrong.mean() < 0.4:
        lines = rows["source_row"].to_numpy()[known][wrong].tolist()
        sizes = (
            f"line {line} ({number(ratio / factor)} times as large)"
            for line, ratio in zip(lines, ratios[wrong].tolist(), strict=True)
        )
        message = f"differs from what the readings give in {counted(len(lines), 'row')}: {listing(sizes, most=_NAMED)}."
        yield new_finding(
            "own_values_differ",
            f"The file's own {label} {message}",
            evidence | {"rows": lines[:100]},
            advice=_CHECK_CELLS,
            rows=lines[:100],
        )
        return
    gap, cause = _gap_and_cause(header, ratios, allowed, group)
    yield new_finding(
        "own_values_differ",
        f"The file's own {quoted(header.text)} is {gap}.",
        evidence,
        cause=f"A likely cause is {cause}." if cause else "",
        advice=_NOT_USED if cause else "Check how it was worked out.",
    )


def _exceptions(lines: list[int]) -> str:
    return f", apart from line{'s' * (len(lines) > 1)} {listing(lines, most=10)}," if lines else ""


def _is_theory(values: Array, reynolds: Array, allowed: Array, header: Header) -> bool:
    """Whether the column is a law's f, put there to be compared with the readings."""
    law = np.where(reynolds < 2300, 16 / reynolds, colebrook(reynolds, 0.0))
    settled = (reynolds < 2000) | (reynolds > 4000)
    smooth = len(values) > 3 and any(
        np.all(np.abs(np.log(values / law / factor))[settled] < allowed[settled] + 0.01) for factor in (1, 4)
    )
    return "moody" in fold(header.text) or (smooth and header.role == "friction" and len(fold(header.name).split()) > 1)


def _gap_and_cause(header: Header, ratios: Array, allowed: Array, group: FittedGroup) -> tuple[str, str]:
    ratio = float(np.median(ratios))
    is_reynolds = header.role == "reynolds"
    what = {"reynolds": "the Re", "f_darcy": "the Darcy factor"}.get(str(header.role), "the Fanning factor")
    if np.mean(np.abs(np.log(ratios / ratio)) <= allowed) < 0.7:
        low, high = (number(end, 2) for end in np.quantile(ratios, (0.05, 0.95)))
        return f"{low} to {high} times {what} that its readings give, with no one factor", ""
    slips = _SLIPS["reynolds"] if is_reynolds else _OF_ANY_F | _SLIPS.get(str(header.role), {})
    slips = {10.0**power: "a unit that was not converted" for power in range(-9, 10) if power} | slips
    bases = (1.0, 4.0) if header.role == "friction" else (1.0,)
    near = [(abs(math.log(ratio / base / factor)), text) for base in bases for factor, text in slips.items()]
    size = (
        f"{percent(100 * abs(ratio - 1))} {'above' if ratio > 1 else 'below'}"
        if 0.6 < ratio < 1.6
        else f"{number(ratio)} times"
    )
    if min(near)[0] < 0.035:
        cause = min(near)[1]
    elif is_reynolds and 0.3 < ratio < 3 and not group.non_newtonian:
        used = math.sqrt(math.prod(group.summary.extent("viscosity")))
        cause = f"another viscosity: {number(1e3 * used / ratio)} mPa s, where pipefit has {number(1e3 * used)}"
    else:
        cause = "another definition, scale factor, size or unit"
    return f"{size} {what} that its readings give", cause
