"""Where stored rows came from and how they were read. This travels in the metadata of each stored file."""

from dataclasses import dataclass, field
from typing import Any

from fitting.errors import InputError

FORMAT_VERSION = 1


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

    @property
    def title(self) -> str:
        return f"{self.file} ({self.place})" if self.place else self.file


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
