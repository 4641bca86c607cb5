"""What a check yields: a finding as a record, before it is put into words."""

from dataclasses import dataclass
from typing import Any, ClassVar

from fitting.assessment.offers import Offer


@dataclass(frozen=True, kw_only=True)
class Facts:
    """Numbers that the rows show, with the settings that would test them."""

    evidence_keys: ClassVar[tuple[str, ...]] = ()
    """The attributes that results.json keeps as ``evidence``, unless they are None. Their names are public."""
    offers: tuple[Offer, ...] = ()

    @property
    def evidence(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in self.evidence_keys}
        return {key: value for key, value in values.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Observation(Facts):
    """One finding. Each kind is a subclass beside its check, with its sentences in reporting/words/findings.py."""

    @property
    def code(self) -> str:
        """Return the code under which it is stored. A subclass sets it as a constant."""
        raise NotImplementedError

    @property
    def lines(self) -> list[int]:
        """Return the lines of the file, where it is about single rows."""
        return []


@dataclass(frozen=True, kw_only=True)
class AboutTheRig(Observation):
    """A finding on why the rows as a whole lie off the Moody chart."""

    pipe: str | None = None
    """The one pipe of several that shows it."""
    rival: bool = False
    """Another cause explains the rows better, though not surely so."""
    may_be_piece: str = ""
    """What else may lie between the taps, where no pipe loses so much."""

    @property
    def evidence(self) -> dict[str, Any]:
        if self.pipe is None:
            return super().evidence
        return {"pipe": self.pipe, **super().evidence}
