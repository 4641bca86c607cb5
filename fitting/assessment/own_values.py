"""The Re and f, K or Cd that the file's author worked out, beside those that its readings give."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from fitting.assessment.group import FittedGroup, carried_headers
from fitting.assessment.observation import AboutTheRig, Observation
from fitting.assessment.offers import Offer, scaled_entries
from fitting.errors import InputError
from fitting.physics.arrays import Array, Mask
from fitting.physics.flow import ATMOSPHERE, LAMINAR_BELOW
from fitting.physics.friction import moody
from fitting.physics.geometry import circle
from fitting.properties.names import find_fluid
from fitting.rig.keys import Rig
from fitting.statistics.rounding import rounding_of
from fitting.storage.columns import floats
from fitting.vocabulary.headers import Header, fold, power_in

_REYNOLDS_WITHIN, _COEFFICIENT_WITHIN = 0.035, 0.025
"""Beyond rounding: tables of viscosity differ by that much, and so do g = 10 and a density of 1,000."""
_NEAR_A_SLIP = 0.035
_SOME_ROWS = 0.4
"""Where a smaller share of the rows differs, those cells are at fault rather than the formula."""
_MOST_LINES = 100
_BEYOND_A_TEMPERATURE = math.log(1.5)
"""In ln Re. A viscosity taken for another room temperature stays within this."""
_ONE_FACTOR = 0.1
"""The spread of ln Re within which all rows are off by the same factor."""

# The factors that usual mistakes make, each with the key of its words in reporting/words/own_values.py
_OF_ANY_F = {2.0: "extra_2", 0.5: "lost_2", 9.81: "extra_g", 1 / 9.81: "lost_g", 16.0: "area_by_diameter"}
_OF_ANY_F |= {1 / 16: "area_by_radius"}
_MISTAKES = {
    "reynolds": {0.5: "on_radius", 0.25: "on_hydraulic_radius", 2.0: "on_twice_the_bore", 4.0: "area_by_radius"}
    | {60.0: "minutes_for_seconds", 1 / 60: "seconds_for_minutes"},
    "f_darcy": _OF_ANY_F | {0.25: "fanning_as_darcy", 0.125: "half_fanning_as_darcy", 4.0: "darcy_times_4"},
    "f_fanning": _OF_ANY_F | {4.0: "darcy_as_fanning", 0.25: "fanning_over_4"},
}
_POWERS_OF_TEN = {10.0**power: "unit_not_converted" for power in range(-9, 10) if power}
_CONVENTIONS = (1.0, 4.0, 0.5)
"""The multiples of Fanning's f that a column may hold whose header does not say which."""


@dataclass(frozen=True)
class OwnColumn:
    """A column of the author's results, and the lines on which it differs from what the readings give."""

    header: str
    lines: list[int]
    convention: float | None = None
    """The multiple of Fanning's f that it is taken to hold, where its header does not say."""


@dataclass(frozen=True)
class OwnCellsDiffer(Observation):
    code = "own_values_differ"
    evidence_keys = ("column", "ratio", "count", "rows")
    column: str
    ratio: float
    count: int
    own: OwnColumn
    ratios: list[float]
    """On each of its lines."""

    @property
    def lines(self) -> list[int]:
        return self.own.lines[:_MOST_LINES]

    rows = lines  # its name in the evidence


@dataclass(frozen=True)
class OwnColumnDiffers(Observation):
    code = "own_values_differ"
    evidence_keys = ("column", "ratio", "count")
    column: str
    ratio: float
    count: int
    quantity: str
    """A role, or the symbol of a piece's coefficient."""
    mistake: str = ""
    """The key of the likely one's words."""
    viscosity_used: float = 0.0
    ratio_range: tuple[float, ...] = ()
    """Where no one factor serves."""


@dataclass(frozen=True)
class _Cells:
    """The cells of one column that can be checked, beside what the readings give."""

    values: Array
    expected: Array
    allowed: Array
    """The relative difference that is no fault."""
    differ: Mask
    rows: Mask
    convention: float | None = None

    @property
    def ratios(self) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(self.values / self.expected)


def check_own_values(group: FittedGroup) -> tuple[list[OwnColumn], list[Observation]]:
    """Return the author's columns that agree with the readings, and a finding on each that does not."""
    agreeing: list[OwnColumn] = []
    findings: list[Observation] = []
    if group.is_reduced:
        return agreeing, findings
    for name, header in carried_headers(group.provenance).items():
        values = _numbers(group, name) if _is_own_value(header, group) else None
        if values is None:
            continue
        is_of_a_piece = header.measures != "reynolds" and not group.has_regimes
        cells = _coefficients(values, group) if is_of_a_piece else _reynolds_or_friction(values, header, group)
        if cells is None:
            continue
        lines = group.first_rows()["source_row"].to_numpy()[cells.rows][cells.differ].tolist()
        own = OwnColumn(header.text, lines, cells.convention)
        ratio, misprints = float(np.median(cells.ratios)), 0.03 if len(cells.values) > 60 else 0.0
        if cells.differ.mean() <= misprints:
            agreeing.append(own)
        elif not is_of_a_piece and _is_theory(cells, header, group):
            continue
        elif cells.differ.mean() < _SOME_ROWS:
            ratios = cells.ratios[cells.differ] / (cells.convention or 1.0)
            findings.append(OwnCellsDiffer(header.text, ratio, len(lines), own, ratios.tolist()))
        elif is_of_a_piece:
            mistake = _other_definition(cells, group)
            findings.append(OwnColumnDiffers(header.text, ratio, len(lines), group.piece.symbol, mistake))
        else:
            finding = OwnColumnDiffers(header.text, ratio, len(lines), str(header.role))
            findings.append(_with_its_mistake(finding, cells, group))
    return agreeing, findings


def _numbers(group: FittedGroup, name: str) -> Array | None:
    rows = group.first_rows()
    return floats(rows, name) if name in rows.schema.names and pa.types.is_floating(rows[name].type) else None


def _is_own_value(header: Header, group: FittedGroup) -> bool:
    """Tell whether a header names this group's Re or coefficient.

    Where several pieces share the columns of one table, it must also name the piece that it is about.
    """
    record, pieces = group.record, group.provenance.pieces
    if not pieces or (not record and header.measures != "reynolds"):
        return header.measures in ("reynolds", "friction")
    tables = [(source.file, source.place) for source in group.provenance.sources]
    has_own_table = len(set(tables)) == len(tables)
    name, label = fold(header.name or header.text), fold(record.pipe if record else "")
    is_named = bool(label) and label in name
    if not record or header.measures == "reynolds":
        return is_named or has_own_table
    is_alone = has_own_table or sum(other.piece == record.piece for other in pieces.values()) == 1
    bare_name = re.sub(r"[\W_]|measured|exp\w*", "", name.replace(label, ""))
    return bool(re.fullmatch(group.piece.own_names, bare_name)) and (is_named or is_alone)


def _coefficients(values: Array, group: FittedGroup) -> _Cells | None:
    """Set a column beside a piece's coefficient, which may be of either sign."""
    ours = floats(group.first_rows(), group.piece.column)
    rows = np.isfinite(values + ours) & (values != 0)
    if rows.sum() < 2:
        return None
    values, ours = values[rows], ours[rows]
    return _Cells(values, ours, np.full(len(values), _COEFFICIENT_WITHIN), _miss(values, ours), rows)


def _miss(values: Array, expected: Array) -> Mask:
    return np.asarray(np.abs(values - expected) > _COEFFICIENT_WITHIN * np.abs(expected) + rounding_of(values))


def _other_definition(cells: _Cells, group: FittedGroup) -> str:
    """Return the first of the other definitions that are taught which most of the cells follow, if any."""
    assert group.record
    straight_heads = group.record.typical.get("straight_heads", 0.0)
    for mistake, expected in group.piece.other_definitions(cells.expected, group.record.sizes, straight_heads):
        if _miss(cells.values, expected).mean() < 0.3:
            return mistake
    return ""


def _reynolds_or_friction(values: Array, header: Header, group: FittedGroup) -> _Cells | None:
    """Set a column beside Re or f, at the scale that its header gives and in the convention that suits it best."""
    is_reynolds = header.role == "reynolds"
    ours = floats(group.first_rows(), "reynolds" if is_reynolds else "f_fanning")
    rows = (values > 0) & (ours > 0)
    if rows.sum() < 2:
        return None
    values, ours = values[rows], ours[rows] * (4 if header.role == "f_darcy" else 1)
    allowed = (_REYNOLDS_WITHIN if is_reynolds else _COEFFICIENT_WITHIN) + rounding_of(values) / values
    values = values / header.factor
    if header.scaled and (power := power_in(header.text)):  # 'f × 10³' is meant both ways
        typical = np.median(values / ours)
        values = values / min((power, 1 / power), key=lambda scale: abs(math.log(typical / scale)))
    elif header.unit:
        values = values * header.unit.factor

    def differ(multiple: float) -> Mask:
        return np.abs(np.log(values / ours / multiple)) > allowed

    convention = min(_CONVENTIONS, key=lambda multiple: differ(multiple).sum()) if header.role == "friction" else None
    return _Cells(values, ours, allowed, differ(convention or 1.0), rows, convention)


def _is_theory(cells: _Cells, header: Header, group: FittedGroup) -> bool:
    """Tell whether a column is a law's f, put there to be compared with the readings."""
    if header.role == "reynolds":
        return False
    if "moody" in fold(header.text):
        return True
    if header.role != "friction" or len(fold(header.name).split()) < 2 or len(cells.values) <= 3:
        return False
    reynolds = floats(group.first_rows(), "reynolds")[cells.rows]
    gaps = np.log(cells.values / moody(reynolds, reynolds >= LAMINAR_BELOW))
    in_transition = (reynolds >= 2000) & (reynolds <= 4000)
    on_chart = (np.abs(gaps - math.log(multiple)) < cells.allowed + 0.01 for multiple in (1, 4))
    return any(np.all(rows | in_transition) for rows in on_chart)


def _with_its_mistake(finding: OwnColumnDiffers, cells: _Cells, group: FittedGroup) -> OwnColumnDiffers:
    """Name the usual mistake that makes such a ratio, if all rows have the same."""
    role, ratio = finding.quantity, finding.ratio
    if np.mean(np.abs(np.log(cells.ratios / ratio)) <= cells.allowed) < 0.7:
        return replace(finding, ratio_range=tuple(np.quantile(cells.ratios, (0.05, 0.95)).tolist()))
    mistakes = _POWERS_OF_TEN | _MISTAKES.get(role, _OF_ANY_F)
    multiples = (1.0, 4.0) if role == "friction" else (1.0,)
    distance, mistake = min(
        (abs(math.log(ratio / multiple / factor)), mistake)
        for multiple in multiples
        for factor, mistake in mistakes.items()
    )
    if distance < _NEAR_A_SLIP:
        return replace(finding, mistake=mistake)
    if role == "reynolds" and 0.3 < ratio < 3 and not group.non_newtonian:
        used = math.sqrt(math.prod(group.summary.extent("viscosity")))
        return replace(finding, mistake="another_viscosity", viscosity_used=used)
    return finding


@dataclass(frozen=True)
class ReynoldsAgainstFlows(AboutTheRig):
    code = "unit_suspect"
    evidence_keys = ("column", "reynolds_multiplier")
    column: str
    reynolds_multiplier: float


def reynolds_against_flows(group: FittedGroup) -> Iterator[ReynoldsAgainstFlows]:
    """Check the Re of a table that is already reduced against its flows or velocities, given the bore and fluid."""
    bore = group.rig.diameter
    if not group.is_reduced or not bore or not (viscosity := _kinematic_viscosity(group.rig)):
        return
    for name, header in carried_headers(group.provenance).items():
        if header.role not in ("flow", "velocity") or not header.unit or (values := _numbers(group, name)) is None:
            continue
        velocity = header.unit.to_si(values) / (circle(bore).area if header.role == "flow" else 1.0)
        with np.errstate(all="ignore"):
            gaps = np.log(velocity * bore / viscosity / floats(group.first_rows(), "reynolds"))
        gaps = gaps[np.isfinite(gaps)]
        if len(gaps) > 1 and abs(np.median(gaps)) > _BEYOND_A_TEMPERATURE and np.std(gaps) < _ONE_FACTOR:
            multiplier = math.exp(np.median(gaps))
            mend = Offer("use_reynolds_of_flows", {"columns": scaled_entries(group, "reynolds", multiplier)})
            yield ReynoldsAgainstFlows(header.text, multiplier, offers=(mend,))
        return


def _kinematic_viscosity(rig: Rig) -> float | None:
    if rig.kinematic_viscosity:
        return rig.kinematic_viscosity
    if rig.viscosity and rig.density:
        return rig.viscosity / rig.density
    if rig.fluid and rig.temperature:
        with suppress(InputError):
            state = find_fluid(rig.fluid, rig.phase).state(np.array([rig.temperature]), rig.pressure or ATMOSPHERE)
            return float(np.ravel(state.viscosity / state.density)[0])
    return None
