"""Marking a loss column as that of a piece of its own, which gets an entry under [pipes]."""

import re
from typing import Any

from fitting.app.work import get, put
from fitting.vocabulary.ways import LOSS_WAYS, roles_of

LOSS_ROLES = roles_of(*LOSS_WAYS)
Column = dict[str, Any]
"""As the grid describes it."""


def name_from(header: str) -> str:
    """For what a column is read across: its header without the unit."""
    return re.split(r"[(\[]", header)[0].strip() or header


def as_piece(settings: dict[str, Any], column: Column, piece: str, name: str) -> Column:
    """Make or change the entry, and describe the column anew, as a part of it. An entry of that name is joined."""
    name = name.strip() or column["label"]
    if not settings.get("pipes"):
        _keep_earlier_loss(settings, column, name)
    is_its_own = bool(column["piece"]) and (name == column["pipe"] or name not in settings["pipes"])
    if is_its_own:
        settings["pipes"] = {name if old == column["pipe"] else old: own for old, own in settings["pipes"].items()}
    put(settings, ["pipes", name, "piece"], piece)
    return column | {"pipe": name, "pipes": [name]} | ({} if is_its_own else {"role": "", "roles": {}})


def _keep_earlier_loss(settings: dict[str, Any], column: Column, taken: str) -> None:
    """The loss that was read so far becomes the first piece of the bench, unless it is this very column."""
    losses = {role: names for role, names in column["roles"].items() if role in LOSS_ROLES}
    entries = {role: get(settings, ["columns", role]) or {"column": names} for role, names in losses.items()}
    for role in losses:
        put(settings, ["columns", role], None)
    if losses and not any(column["name"] in names for names in losses.values()):
        first = name_from(str(next(iter(losses.values()))[0]))
        put(settings, ["pipes", first if first != taken else f"{first} 1"], {"columns": entries})


def is_last_loss(column: Column) -> bool:
    """Whether a piece would have nothing left to read without this column."""
    return bool(column.get("piece")) and sum(len(column["roles"].get(role, ())) for role in LOSS_ROLES) == 1
