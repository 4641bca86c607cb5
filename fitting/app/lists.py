"""The settings that are chosen from a list: the models, the further laws and the grouping."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fitting.correlations.models import MODELS, names_to_fit, title_of
from fitting.ingestion.inspection import InspectedTable
from fitting.rig.keys import Rig
from fitting.vocabulary.headers import parse_header

_FURTHER_LAWS = ("Haaland", "Swamee_Jain_1976", "Churchill_1977", "Chen_1979", "Serghides_1", "Moody")
"""The best known of the ``fluids`` package. Any other can be typed."""


@dataclass(frozen=True)
class ListEntry:
    label: str
    is_chosen: bool
    after_click: str
    """The field's text with this item put in, or taken out."""


def lists_for(rig: Rig, tables: Sequence[InspectedTable], files: int) -> dict[str, list[ListEntry]]:
    """By the key of the rig."""
    models = {name: title_of(name) for name in MODELS} | {name: name for name in rig.formulas}
    columns = [column for table in tables for column in table.columns if column.header]
    labels = [
        own.header for own in columns if own.role in ("pipe", "fluid") or not (own.role or _names_a_reading(own.header))
    ]
    if any(table.pipe for table in tables):
        labels.append("pipe")
    if files > 1:
        labels.append("file")
    return {
        "models": list(_items(models, names_to_fit(rig))) if rig.pieces == ("pipe",) else [],
        "compare": list(_items({name: name.replace("_", " ") for name in _FURTHER_LAWS}, rig.compare)),
        "by": list(_items({name: name for name in labels}, rig.by)),
    }


def _names_a_reading(header: str) -> bool:
    """'Day' is a unit of time, but heads a column of labels."""
    parsed = parse_header(header)
    return bool(parsed.measures and parsed.concepts)


def _items(labels: dict[str, str], chosen: Sequence[str]) -> Iterator[ListEntry]:
    for name, label in labels.items():
        toggled = [own for own in chosen if own != name] if name in chosen else [*chosen, name]
        yield ListEntry(label, name in chosen, "; ".join(toggled))
