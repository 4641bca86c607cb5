"""A document as plain data. The page and the PDF are two renderings of the same blocks."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Text:
    text: str
    kind: str = "paragraph"
    """Or 'heading', 'subheading', 'lead' or 'small'."""


@dataclass(frozen=True)
class Items:
    items: list[tuple[str, str]]
    """Each has a bold start, which may be empty."""
    kind: str = "list"
    """Or 'findings'."""


@dataclass(frozen=True)
class Grid:
    header: list[str]
    rows: list[list[str]]
    numeric: tuple[int, ...] = ()
    kind: str = "table"


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    kind: str = "figure"


Block: TypeAlias = Text | Items | Grid | Picture
