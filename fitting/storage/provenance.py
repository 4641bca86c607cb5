"""Where stored rows came from and how they were read. This travels in the metadata of each stored file."""

from dataclasses import dataclass, field
from typing import Any

from fitting.errors import InputError

FORMAT_VERSION = 1
LISTED_WHOLE, LISTED_OF_LONG, LISTED_IN_ALL = 500, 40, 600
"""The most rows of a source that a report lists whole, those that it lists of a longer one, and of all together."""


def check_version(version: object, path: object) -> None:
    if not isinstance(version, int):
        raise InputError(f"{path} was not written by pipefit: it has no format_version. Start with `pipefit run`.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version}, newer than this pipefit reads. Upgrade pipefit.")


@dataclass(frozen=True)
class Reading:
    """The column or columns that fill a role."""

    columns: tuple[str, ...]
    unit: str = ""
    """As written; empty where it changes from row to row or a calibration stands in its place."""
    datum: str = ""
    how: str = ""
    beside: tuple[str, ...] = ()
    """Further columns that enter it: one of units, a multiplier, or one to subtract."""


@dataclass(frozen=True)
class Source:
    """One table of one file."""

    file: str
    sha256: str = ""
    place: str = ""
    """The sheet or range, where the file holds more than this table."""
    rows: int = 0
    readings: dict[str, Reading] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)
    """Values written above the header, in SI."""
    piezometers: bool = False
    """The two pressures are heads written in a pressure unit, so the rise has already cancelled."""
    notes: tuple[str, ...] = ()
    pipes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Values that the file states for the rows of one pipe, in SI."""
    taps: tuple[float, ...] = ()
    """The places of several taps, in m and in the order of the flow."""
    gauge_datum: str = ""
    """'absolute' or 'gauge': what the size of pressures whose unit does not say suggests."""
    variables: dict[str, str] = field(default_factory=dict)
    """The header of each variable that is a column."""
    layout: tuple[str, ...] = ()
    """Routine notes: on the encoding, the separator and the place of the header."""
    unreadable: tuple[str, ...] = ()
    """The first few cells that are not numbers, each with its line."""

    @property
    def title(self) -> str:
        return f"{self.file} ({self.place})" if self.place else self.file


@dataclass(frozen=True)
class InUse:
    """Where the reduction takes a quantity from."""

    quantity: str
    """'flow', 'loss', 'bore', 'length', 'temperature', 'density' or 'viscosity'; or a role of a reduced table."""
    role: str
    origin: str
    """'given', 'chosen' (a column whose unit is its header's), 'header', 'file', 'fluid', 'taps', 'inferred' or
    'assumed'.
    """
    columns: tuple[str, ...] = ()
    unit: str = ""
    low: float | None = None
    high: float | None = None
    """In SI. A constant has only ``low``."""
    fluid: str = ""
    whose: tuple[str, ...] = ()
    """The pipes or the tables that it holds for, if not for all."""


@dataclass(frozen=True)
class Unused:
    """Settings that have no effect."""

    settings: tuple[str, ...]
    overruled_by: tuple[str, ...]
    """Roles, or 'piece'."""
    columns: tuple[str, ...] = ()
    in_file: tuple[str, ...] = ()
    """Those of the roles that the file has: as columns, and in all."""
    temperature_of_file: float | None = None
    """At which the named fluid has the file's viscosity, where another was given."""


@dataclass(frozen=True)
class Properties:
    """A fluid whose density and viscosity were looked up."""

    description: str
    reference: str = ""
    except_for: tuple[str, ...] = ()
    """The roles that were given instead."""


@dataclass(frozen=True)
class Skipped:
    file: str
    reason: str


@dataclass(frozen=True)
class Rheology:
    """The flow curve that defined a group's Reynolds numbers, where no viscosity was given."""

    kind: str
    """'newtonian', 'power_law' or 'yield_stress'."""
    n_prime: float
    k_prime: float
    """For 'newtonian' this is the viscosity. With a yield stress, n′ and K′ are the tangent at the faster rows."""
    inferred: bool
    u_n_prime: float = 0.0
    herschel_bulkley: tuple[float, ...] = ()
    """τy, K and n, where there is a yield stress."""
    solutions: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """n′ and K′ of each, where a group holds several. Those above are then only the middle ones."""


@dataclass(frozen=True)
class TapChoice:
    """Which taps of one table give its gradient."""

    source: int
    places: tuple[float, ...]
    left_out: tuple[str, ...]
    """For each tap: '' if it is used, or else 'entrance', 'step', 'off_line' or 'blank'."""
    profile: tuple[float, ...] = ()
    """How far each tap lies above the line through those in use, as a share of the drop between them."""
    predicted_entrance: float | None = None
    """The longest entrance length of the rows, in m."""

    @property
    def has_step(self) -> bool:
        """A fitting then lies outside the taps in use."""
        return "step" in self.left_out

    @property
    def used(self) -> tuple[bool, ...]:
        return tuple(not reason for reason in self.left_out)


@dataclass(frozen=True)
class MinorLoss:
    """A fitted loss coefficient, on the pipe's mean velocity."""

    regime: str
    value: float
    stderr: float
    ci95: tuple[float, ...]
    n: int
    assumed_law: str = ""
    """Empty where two lengths, or a step between taps, gave it with no law."""
    equivalent_length: float | None = None
    """The straight pipe that loses as much at a typical row, in m."""
    kv: float | None = None
    """The m³/h of water that lose 1 bar."""
    share: float | None = None
    """Of a typical row's drop."""
    dominates: bool = False
    """It leaves too little of the drop for a friction factor."""


@dataclass(frozen=True)
class Gauge:
    """How the drop follows from the file's own numbers: pascals × (column − minus − zero)."""

    columns: tuple[Any, ...]
    pascals: float
    zero: float = 0.0
    minus: tuple[Any, ...] = ()


@dataclass(frozen=True)
class PieceRecord:
    """The fitting, meter or bed of one group, as its rows were reduced. All is in SI."""

    piece: str
    kind: str = ""
    pipe: str = ""
    """Its label in the rig."""
    sizes: dict[str, float] = field(default_factory=dict)
    varying: tuple[str, ...] = ()
    """The sizes that differ among the rows, and of which ``sizes`` has the median."""
    typical: dict[str, float] = field(default_factory=dict)
    """The fluid's properties; straight pipe's ``roughness`` and ``friction_over_law``; and its ``straight_heads``."""
    pressure_at: str = ""
    """For a gas."""
    straight: str = ""
    """The pipe whose curve gave the friction between the taps."""
    beyond_straight: bool = False
    """That curve was used well beyond its rows."""
    datum: float = 0.0
    """Added to a coefficient near or below zero while it is fitted, so that it has a logarithm."""
    by_head: bool = False
    gauge: Gauge | None = None
    gas_keys: dict[str, Any] = field(default_factory=dict)
    """Where a library gave a gas's density: the rig keys that give that gas again, as it was in a middling row."""
    straight_factors: tuple[tuple[float, ...], ...] = ()
    """Some Re, and the measured straight pipe's f over the laws' at each. Empty if each solution has its own."""


@dataclass(frozen=True)
class Cells:
    """The first rows of a source as they were written, in the columns that are used and its own Re and f."""

    headers: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Step:
    """One line of a worked example. A given value has no formula, and perhaps a remark on where it comes from."""

    name: str
    symbol: str
    formula: str
    numbers: str
    result: str
    remark: str = ""


@dataclass(frozen=True)
class Example:
    place: str
    steps: tuple[Step, ...]
    budget: tuple[tuple[str, ...], ...] = ()
    """The source, its kind, and its effect on Re and on f; the last line has them combined."""
    symbol: str = "f"
    """Of the coefficient that it works out."""


@dataclass(frozen=True)
class Provenance:
    stage: str
    rig: dict[str, Any]
    """As written, with flags merged in and property files read."""
    rig_si: dict[str, Any]
    sources: tuple[Source, ...]
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()
    carried: tuple[str, ...] = ()
    """The user's other columns."""
    rheology: dict[str, Rheology] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION
    taps: tuple[TapChoice, ...] = ()
    minor_losses: dict[str, tuple[MinorLoss, ...]] = field(default_factory=dict)
    """By group, for each regime that has its own."""
    cells: tuple[Cells, ...] = ()
    """For the first sources. This and the example serve the report, and are left out of results.json."""
    example: Example | None = None
    further_examples: tuple[Example, ...] = ()
    """One for each other piece of a bench."""
    pieces: dict[str, PieceRecord] = field(default_factory=dict)
    """By group, for all but pipes."""
    in_use: tuple[InUse, ...] = ()
    unused: tuple[Unused, ...] = ()
    properties: tuple[Properties, ...] = ()
    not_stored: tuple[str, ...] = ()
    """Of lean output: the evaluated columns that are worked out again from the measurements."""
