"""The settings with which a user can test a finding."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from fitting.assessment.group import FittedGroup
from fitting.errors import Option
from fitting.rig.loading import PIPE_KEYS
from fitting.vocabulary import ways
from fitting.vocabulary.units import split_quantity


def offer(label: str, **settings: Any) -> tuple[Option, ...]:
    """One option, as a tuple, so that offers can be added up."""
    return (Option(label, settings=settings),)


def for_pipes(option: Option, labels: Iterable[str]) -> Option:
    """With each setting that a pipe can have put under the entries of those pipes."""
    of_a_pipe = {key: value for key, value in option.settings.items() if key in PIPE_KEYS}
    others = {key: value for key, value in option.settings.items() if key not in PIPE_KEYS}
    entries = dict.fromkeys(sorted(labels), of_a_pipe)
    return replace(option, settings={"pipes": entries} | others) if entries and of_a_pipe else option


def for_own_entries(option: Option, group: FittedGroup) -> Option:
    """Under the entries that the rig has for the group's pipes, which would override a setting for all."""
    return for_pipes(option, {pipe for _, pipe in group.summary.sizes} & group.rig.pipes.keys())


def changed_entries(group: FittedGroup, role: str, **changes: Any) -> dict[str, Any]:
    """The rig's entry for a column, and for the outlet's if it is one of two taps."""
    entries = {}
    for own in dict.fromkeys((role, role.replace("_in", "_out"))):
        if own in group.units:
            written = group.rig.written.get("columns", {}).get(own, {})
            entries[own] = (written if isinstance(written, dict) else {"column": written}) | changes
    return entries


def scaled_entries(group: FittedGroup, role: str, factor: float) -> dict[str, Any]:
    entries = changed_entries(group, role)
    for entry in entries.values():
        scale, unit = split_quantity(entry.get("scale", 1), "scale")
        entry["scale"] = f"{scale * factor:.5g} {unit}" if unit else float(f"{scale * factor:.5g}")
    return entries


def offer_to_scale(group: FittedGroup, what: str, factor: float) -> tuple[Option, ...]:
    """``what`` is 'flow' or 'loss'."""
    way = ways.way_among(ways.FLOW_WAYS if what == "flow" else ways.LOSS_WAYS, group.units)
    entries = scaled_entries(group, way.lead, factor) if way else {}
    return offer(f"Multiply the {what} by {factor:.3g}", columns=entries) if entries else ()
