"""Findings about single rows: those that are flagged, those at rest, and the taps and files that are left out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import Observation
from fitting.assessment.offers import Offer
from fitting.storage.provenance import TapChoice
from fitting.storage.results import Outlier
from fitting.vocabulary.roles import TAPS

MOST_NAMED = 10
"""Rows, files or tables that are named one by one."""
_SAME_DECADE = 0.035
_SAME_DECADE_OF_FLOW = 0.08
"""In log10 of the reading. That of the flow is the wider, since the curve's slope is only roughly known."""
_FLOW_POWER = 1.77
"""A turbulent loss goes as this power of the flow."""
_ONE_FLOW, _LOSS_MOVES_ON = 0.03, 0.1
"""In logarithms. No true change of the flow within the first moves the loss by the second."""
_CROOKED = 0.01
"""A tap that lies off the line by this share of the drop puts the gradient in doubt."""
_FIT_ALL_ROWS = Offer("fit_all_rows", {"keep_outliers": True})

RowCause: TypeAlias = Literal["transition", "decimal", "decimal_in_loss", "decimal_in_flow"]


@dataclass(frozen=True)
class FlaggedRows:
    """The rows of a group that have one flag."""

    count: int
    listed: list[Outlier]
    """The first hundred."""
    several_files: bool

    @property
    def follow_one_another(self) -> bool:
        """Tell whether they are three or more lines in a row."""
        return 3 <= self.count == len(self.listed) == self.listed[-1].source_row - self.listed[0].source_row + 1


def _flagged(group: FittedGroup, flag: str) -> FlaggedRows | None:
    if not group.summary.flags[flag]:
        return None
    several_files = len({source.file for source in group.provenance.sources}) > 1
    return FlaggedRows(group.summary.flags[flag], group.summary.listed[flag], several_files)


@dataclass(frozen=True)
class _AboutFlaggedRows(Observation):
    flagged: FlaggedRows

    @property
    def count(self) -> int:
        return self.flagged.count

    @property
    def lines(self) -> list[int]:
        return [row.source_row for row in self.flagged.listed]

    rows = lines  # its name in the evidence


@dataclass(frozen=True)
class Outliers(_AboutFlaggedRows):
    code = "outlier"
    evidence_keys = ("count", "rows", "slipped_decimal")
    worst: list[tuple[Outlier, RowCause | None]]
    flow_has_stalled: bool = False
    transition_starts: float | None = None
    """The lowest Re among them, where all are fast laminar rows."""

    @property
    def slipped_decimal(self) -> list[int]:
        return [row.source_row for row, cause in self.worst if cause not in (None, "transition")]


def outliers(group: FittedGroup) -> Iterator[Outliers]:
    flagged = _flagged(group, "outlier")
    if not flagged:
        return
    rows = [(row, _cause_of_outlier(row, group)) for row in flagged.listed]
    worst = sorted(rows, key=lambda pair: -abs(math.log(pair[0].ratio or 1.0)))[:MOST_NAMED]
    if flagged.count > 1 and all(cause == "transition" for _, cause in rows):
        start = min(row.reynolds or 0.0 for row in flagged.listed)
        as_transitional = Offer("count_as_transitional", {"laminar_below": math.floor(0.999 * start)})
        yield Outliers(flagged, worst, transition_starts=start, offers=(as_transitional, _FIT_ALL_ROWS))
        return
    yield Outliers(flagged, worst, _flow_has_stalled(flagged), offers=(_FIT_ALL_ROWS,))


def _flow_has_stalled(flagged: FlaggedRows) -> bool:
    """Tell whether these are consecutive rows that err one way, and show one flow while their loss changes."""
    if not flagged.follow_one_another or not all(row.reynolds and row.ratio for row in flagged.listed):
        return False
    flows, deviations = np.log([(row.reynolds or 1.0, row.ratio or 1.0) for row in flagged.listed]).T
    err_one_way = deviations.min() * deviations.max() > 0
    return bool(err_one_way and np.ptp(flows) < _ONE_FLOW and np.ptp(deviations) > _LOSS_MOVES_ON)


def _cause_of_outlier(row: Outlier, group: FittedGroup) -> RowCause | None:
    """Recognise the start of transition, or a slipped decimal point, by how far a row lies from the curve.

    A slip in the loss moves f by a power of ten. One in the flow also moves the row along the curve, but only in
    turbulent flow does that tell the two apart.
    """
    if not row.ratio:
        return None
    reynolds, limit = row.reynolds or 0.0, group.rig.laminar_below
    if group.has_regimes and 0.75 * limit < reynolds < limit and 1 < row.ratio < 2:
        return "transition"
    is_turbulent = group.has_regimes and reynolds >= limit
    decades = math.log10(row.ratio) / group.piece.drop_exponent
    if _is_whole(decades, _SAME_DECADE):
        return "decimal_in_loss" if is_turbulent else "decimal"
    if is_turbulent and _is_whole(decades / _FLOW_POWER, _SAME_DECADE_OF_FLOW):
        return "decimal_in_flow"
    return None


def _is_whole(decades: float, within: float) -> bool:
    return round(decades) != 0 and abs(decades - round(decades)) < within


@dataclass(frozen=True)
class LateTransition(_AboutFlaggedRows):
    code = "late_transition"
    evidence_keys = ("count", "reynolds", "rows")
    reynolds: float


def late_transition(group: FittedGroup) -> Iterator[LateTransition]:
    if flagged := _flagged(group, "late_transition"):
        highest = group.summary.peaks["late_transition"]
        accept = Offer("end_transition_there", {"turbulent_above": math.ceil(1.001 * highest)})
        yield LateTransition(flagged, highest, offers=(accept,))


@dataclass(frozen=True)
class StillDeveloping(_AboutFlaggedRows):
    code = "entrance"
    evidence_keys = ("count", "entrance_length")
    entrance_length: float
    entry_length: float | None
    """The rig's, where it has one for all rows."""


def entrance(group: FittedGroup) -> Iterator[StillDeveloping]:
    if flagged := _flagged(group, "entrance"):
        entry_length = None if group.rig.pipes else group.rig.entry_length
        yield StillDeveloping(flagged, group.summary.peaks["entrance"], entry_length)


@dataclass(frozen=True)
class GasExpands(_AboutFlaggedRows):
    code = "compressible"
    evidence_keys = ("count", "pressure_drop")
    pressure_drop: float
    coefficient: str = ""
    """The symbol of a piece's coefficient, which is then only approximate. A pipe lacks only its line pressure."""


def compressible(group: FittedGroup) -> Iterator[GasExpands]:
    flagged = _flagged(group, "compressible")
    if not flagged:
        return
    drop = group.summary.peaks["compressible"]
    if group.record:
        yield GasExpands(flagged, drop, group.piece.symbol)
    else:
        offers = (Offer("open_end", {"pressure": "1 atm", "pressure_at": end}, end) for end in ("outlet", "inlet"))
        yield GasExpands(flagged, drop, offers=tuple(offers))


@dataclass(frozen=True)
class HighMach(_AboutFlaggedRows):
    code = "high_mach"
    evidence_keys = ("count", "mach")
    mach: float


def high_mach(group: FittedGroup) -> Iterator[HighMach]:
    flagged = _flagged(group, "high_mach")
    if not flagged:
        return
    slowest = min(row.reynolds or math.inf for row in flagged.listed)
    if slowest > (group.rig.re_max or math.inf):
        return  # none of them is fitted
    offers = [Offer("fit_slower_rows", {"re_max": math.floor(slowest)})] if slowest < math.inf else []
    yield HighMach(flagged, group.summary.peaks["high_mach"], offers=tuple(offers))


@dataclass(frozen=True)
class Choked(_AboutFlaggedRows):
    code = "choked"
    evidence_keys = ("count",)


def choked(group: FittedGroup) -> Iterator[Choked]:
    if flagged := _flagged(group, "choked"):
        yield Choked(flagged)


@dataclass(frozen=True)
class StandstillReading(Observation):
    code = "standstill_reading"
    evidence_keys = ("wall_shear_offset", "offset", "count")
    wall_shear_offset: float
    offset: float | None
    share_of_lowest: float
    count: int


def standstill(group: FittedGroup) -> Iterator[StandstillReading]:
    reading = group.standstill
    if not reading:
        return
    count = round(sum(sums[0] for sums in group.summary.standstill.values()))
    share_of_lowest = abs(reading) / group.summary.extent("reading")[0]
    tare = Offer("tare", {"tare": True})
    yield StandstillReading(reading, group.drop_for(reading), share_of_lowest, count, offers=(tare,))


@dataclass(frozen=True)
class FaultyTaps(Observation):
    evidence_keys = ("taps", "reasons", "role")
    taps: list[str]
    reasons: list[str]
    """The taps that are left out, and why."""
    role: str
    crookedness: float | None
    """The largest share of their drop by which the taps in use lie off a line, if that matters."""
    choice: TapChoice
    table: str
    """Its title, where there are several."""

    @property
    def code(self) -> str:
        return "taps_left_out" if self.taps else "taps_not_straight"


def faulty_taps(group: FittedGroup) -> Iterator[FaultyTaps]:
    if not (group.piece.is_pipe or "length" in group.piece.needs):
        return  # on a bench, the taps are those of another piece
    sources = group.provenance.sources
    for choice in group.provenance.taps[:MOST_NAMED]:
        source = sources[choice.source]
        role = next(role for role in TAPS if role in source.readings)
        columns = source.readings[role].columns
        taps = [name for name, reason in zip(columns, choice.left_out, strict=True) if reason]
        reasons = [reason for reason in choice.left_out if reason]
        off_line = [abs(share) for share, used in zip(choice.profile, choice.used, strict=False) if used]
        crookedness = max((share for share in off_line if share > _CROOKED), default=None)
        if taps or crookedness:
            yield FaultyTaps(taps, reasons, role, crookedness, choice, source.title if len(sources) > 1 else "")


@dataclass(frozen=True)
class FileSkipped(Observation):
    code = "file_skipped"
    evidence_keys = ("file",)
    file: str
    reason: str


def skipped_files(group: FittedGroup) -> Iterator[FileSkipped]:
    for skipped in group.provenance.skipped[:MOST_NAMED]:
        yield FileSkipped(skipped.file, skipped.reason)
