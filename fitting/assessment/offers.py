"""The settings with which a user can test a finding, and how they are kept to the rows that it is about."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from fitting.assessment.group import FittedGroup, carried_headers
from fitting.correlations.rows.summary import GroupSummary
from fitting.rig.keys import Rig
from fitting.rig.loading import PIPE_KEYS
from fitting.storage.provenance import Provenance
from fitting.vocabulary.units import split_quantity


@dataclass(frozen=True)
class Offer:
    """Settings that would test a finding. It is stored as an ``Option``."""

    action: str
    """The key of its label in reporting/words/offers.py."""
    settings: dict[str, Any]
    subject: str = ""
    """What the label names, such as a column or a unit."""
    also: "Offer | None" = None
    """A second offer, whose settings are among these."""
    reach: Literal["all", "group", "group_made_a_pipe"] = "all"

    def under(self, pipes: Collection[str], required: Mapping[str, Any] | None = None) -> "Offer":
        """Return it with each setting that a pipe can have put under the entries of these pipes.

        ``required`` are any further settings without which the rows would not have those labels.
        """
        of_a_pipe = {key: value for key, value in self.settings.items() if key in PIPE_KEYS}
        if not pipes or not of_a_pipe:
            return self
        settings = dict(required or {})
        entries = dict(settings.get("pipes", {}))
        for pipe in sorted(pipes):
            entries[pipe] = entries.get(pipe, {}) | of_a_pipe
        others = {key: value for key, value in self.settings.items() if key not in PIPE_KEYS}
        return replace(self, settings=settings | {"pipes": entries} | others)


FIT_PIPES_APART = Offer("fit_pipes_apart", {"by": "pipe"})


def changed_entries(group: FittedGroup, role: str, **changes: Any) -> dict[str, Any]:
    """Return the rig's entry for a column with these changes, and the outlet's too if it is one of two taps."""
    entries = {}
    for tap_role in (role, role.replace("_in", "_out")):
        if tap_role in group.units:
            written = group.rig.written.get("columns", {}).get(tap_role, {})
            entries[tap_role] = (written if isinstance(written, dict) else {"column": written}) | changes
    return entries


def scaled_entries(group: FittedGroup, role: str, factor: float) -> dict[str, Any]:
    """Return the entries of ``changed_entries`` with their scale multiplied by a factor."""
    entries = changed_entries(group, role)
    for entry in entries.values():
        scale, unit = split_quantity(entry.get("scale", 1), "scale")
        entry["scale"] = f"{scale * factor:.5g} {unit}" if unit else float(f"{scale * factor:.5g}")
    return entries


@dataclass(frozen=True)
class _Address:
    """The pipes by which a rig reaches the rows of one group, and the settings that give the rows those labels."""

    pipes: Collection[str]
    required: dict[str, Any] = field(default_factory=dict)


class GroupScope:
    """Knows which settings would reach the rows of one group alone."""

    def __init__(
        self, offers: Sequence[Sequence[Offer]], groups: Mapping[str, GroupSummary], rig: Rig, provenance: Provenance
    ) -> None:
        """``offers`` has those of each group."""
        self._rig, self._provenance = rig, provenance
        self._pipes = {name: {pipe for _, pipe in summary.sizes} for name, summary in groups.items()}
        self._groups_of_pipe = Counter(pipe for pipes in self._pipes.values() for pipe in pipes)
        self._groups_with_outliers = sum(summary.flags["outlier"] > 0 for summary in groups.values())
        self._groups_offering = Counter[str]()
        for of_group in offers:
            self._groups_offering.update({repr(offer.settings) for offer in of_group})

    def confine(self, offers: Sequence[Offer], group: str) -> tuple[Offer, ...]:
        """Return a group's offers, confined to it. One that no setting can confine is dropped."""
        return tuple(filter(None, (self._confined(offer, group) for offer in offers)))

    def _confined(self, offer: Offer, group: str) -> Offer | None:
        keys = offer.settings.keys()
        if self._groups_offering[repr(offer.settings)] == len(self._pipes) or keys == {"by"}:
            return offer
        if keys == {"keep_outliers"}:
            return offer if self._groups_with_outliers == 1 else None
        address = self._address(group)
        if address is None:
            return None
        if keys == {"pipes"}:
            return offer if set(offer.settings["pipes"]) <= set(address.pipes) else None
        if not keys <= set(PIPE_KEYS):
            return None
        confined = offer.under(address.pipes, address.required)
        return replace(confined, reach="group_made_a_pipe" if address.required else "group")

    def _address(self, group: str) -> _Address | None:
        """Reach a group by the pipes that are its alone or, failing labels, by making a pipe of each group."""
        rig, pipes = self._rig, self._pipes[group]
        if rig.pipes or any("pipe" in source.readings for source in self._provenance.sources):
            if not pipes or not all(pipe and self._groups_of_pipe[pipe] == 1 for pipe in pipes):
                return None
            if rig.pipes:
                return _Address(pipes)
            return _Address(pipes, {"pipes": {pipe: {} for pipe in self._groups_of_pipe}})
        if rig.by == ("file",):
            return _Address([group], {"pipes": {name: {"file": name} for name in self._pipes}})
        carried = [header.text for header in carried_headers(self._provenance).values()]
        if len(rig.by) == 1 and rig.by[0] in carried:
            return _Address([group], {"columns": {"pipe": rig.by[0]}, "pipes": {name: {} for name in self._pipes}})
        return None
