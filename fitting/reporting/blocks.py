"""A document as plain data. The page and the PDF are two renderings of the same blocks."""

from dataclasses import dataclass
from typing import TypeAlias

from fitting.reporting.typesetting import Node


@dataclass(frozen=True)
class Text:
    text: str
    kind: str = "paragraph"
    """Or 'heading', 'subheading', 'byline', 'doubt', 'code' or 'small'."""


@dataclass(frozen=True)
class Equation:
    tree: Node
    text: str
    """The same in plain text."""
    kind: str = "equation"


@dataclass(frozen=True)
class Items:
    items: list[tuple[str, str]]
    """Each has a bold start, which may be empty."""
    kind: str = "list"
    """Or 'findings' or 'steps'."""


@dataclass(frozen=True)
class Grid:
    header: list[str]
    rows: list[list[str]]
    numeric: tuple[int, ...] = ()
    kind: str = "table"
    wide: bool = False
    """It has many columns, so it is set small, and may scroll on a narrow screen."""


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    kind: str = "figure"


Block: TypeAlias = Text | Equation | Items | Grid | Picture
