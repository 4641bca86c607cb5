"""Keeping a finding's options to the group that it is about, so that trying one changes no other group."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fitting.errors import Option
from fitting.rig.keys import Rig
from fitting.rig.loading import PIPE_KEYS
from fitting.storage.provenance import Provenance
from fitting.storage.results import Group


@dataclass(frozen=True)
class _Address:
    """How a rig reaches the rows of one group."""

    pipes: tuple[str, ...]
    required: dict[str, Any]
    """Settings that must come with it, so that the rows have those labels."""


def keep_options_to_their_groups(
    groups: Sequence[Group], pipes: Mapping[str, set[str]], rig: Rig, provenance: Provenance
) -> list[Group]:
    """``pipes`` are the labels of each group's rows. An option that no setting can confine is not offered."""
    offered_by = Counter(settings for group in groups for settings in _settings_offered(group))
    groups_of_pipe = Counter(pipe for labels in pipes.values() for pipe in labels)
    with_outliers = sum("outlier" in group.flags for group in groups)

    def confined(option: Option, address: _Address | None) -> Option | None:
        if offered_by[repr(option.settings)] == len(groups) or option.settings.keys() == {"by"}:
            return option
        if option.settings.keys() == {"keep_outliers"}:
            return option if with_outliers == 1 else None
        if address is None:
            return None
        own = option.settings
        if own.keys() == {"pipes"}:
            return option if own["pipes"].keys() <= set(address.pipes) else None
        if not own.keys() <= set(PIPE_KEYS):
            return None
        entries = dict(address.required.get("pipes", {}))
        entries |= {pipe: entries.get(pipe, {}) | own for pipe in address.pipes}
        label = f"{option.label} for this group alone"
        label += ", by making each group a pipe of its own" if address.required else ""
        return replace(option, label=label, settings=address.required | {"pipes": entries})

    kept = []
    for group in groups:
        has_options = any(finding.options for finding in group.findings)
        address = _address(group.name, pipes, groups_of_pipe, rig, provenance) if has_options else None
        findings = []
        for finding in group.findings:
            options = filter(None, (confined(option, address) for option in finding.options))
            findings.append(replace(finding, options=tuple(options), group=group.name))
        kept.append(replace(group, findings=tuple(findings)))
    return kept


def _settings_offered(group: Group) -> set[str]:
    return {repr(option.settings) for finding in group.findings for option in finding.options}


def _address(
    group: str, pipes: Mapping[str, set[str]], groups_of_pipe: Mapping[str, int], rig: Rig, provenance: Provenance
) -> _Address | None:
    """By the pipes that are the group's alone. Failing labels, by making a pipe of each group."""
    has_labels = bool(rig.pipes) or any("pipe" in source.readings for source in provenance.sources)
    if has_labels:
        are_its_own = all(pipe and groups_of_pipe[pipe] == 1 for pipe in pipes[group])
        others: dict[str, Any] = {} if rig.pipes else {"pipes": {pipe: {} for pipe in groups_of_pipe}}
        return _Address(tuple(sorted(pipes[group])), others) if are_its_own else None
    if rig.by == ("file",):
        return _Address((group,), {"pipes": {name: {"file": name} for name in pipes}})
    carried = [name.removeprefix("input_") for name in provenance.carried]
    if len(rig.by) == 1 and rig.by[0] in carried:
        return _Address((group,), {"columns": {"pipe": rig.by[0]}, "pipes": {name: {} for name in pipes}})
    return None
