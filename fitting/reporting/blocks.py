"""The blocks that a document is made of. They are plain data, and each is marked with the editions that show it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Flag, auto
from typing import NamedTuple, TypeAlias

from fitting.errors import Option
from fitting.reporting.typesetting import Node, tree_of


class Edition(Flag):
    """A place where the document is read."""

    TERMINAL = auto()
    VERBOSE = auto()
    """The terminal when it is asked for all, and the text of an analysis in Python."""
    PAGE = auto()
    NOTEBOOK = auto()
    REPORT = auto()
    """report.html and report.pdf."""


SHORT = Edition.TERMINAL | Edition.VERBOSE
FULL = Edition.PAGE | Edition.NOTEBOOK | Edition.REPORT
ALL = SHORT | FULL


@dataclass(frozen=True)
class _Marked:
    _: KW_ONLY
    shown_in: Edition = ALL


@dataclass(frozen=True)
class Heading(_Marked):
    text: str
    kind: str = "heading"
    """Or 'subheading'."""
    run_in: bool = False
    """In a terminal it shares its line with the next block. Over a table, it heads the first column."""


@dataclass(frozen=True)
class Text(_Marked):
    text: str
    kind: str = "paragraph"
    """Or 'byline', 'doubt', 'code' or 'small'."""


@dataclass(frozen=True)
class Equation(_Marked):
    latex: str
    """Empty where there is only the plain text."""
    text: str
    kind: str = "equation"

    @property
    def tree(self) -> Node:
        return tree_of(self.latex) if self.latex else Node("mtext", self.text)


class Item(NamedTuple):
    text: str
    lead: str = ""
    """Words that go before the text, in bold."""
    options: tuple[Option, ...] = ()
    """Settings to try, for which the page has buttons."""


@dataclass(frozen=True)
class Items(_Marked):
    items: list[Item]
    kind: str = "list"
    """Or 'findings', 'steps' or 'references'."""


@dataclass(frozen=True)
class GridColumn(_Marked):
    title: str
    cells: list[str]
    numeric: bool = False


@dataclass(frozen=True)
class Grid(_Marked):
    columns: list[GridColumn]
    key: str = ""
    """How to read the table. It goes below, in small print."""
    wide: bool = False
    """It has many columns, so it is set small, and may scroll on a narrow screen."""
    kind: str = "table"

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Picture(_Marked):
    name: str
    """Of one of the figures. It is drawn only when the document is rendered."""
    kind: str = "figure"


Block: TypeAlias = Heading | Text | Equation | Items | Grid | Picture


def columns_of(header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Collection[int] = ()) -> list[GridColumn]:
    """Return the columns of a table that was made row by row."""
    return [GridColumn(title, [row[at] for row in rows], at in numeric) for at, title in enumerate(header)]


def demoted(blocks: Iterable[Block]) -> Iterator[Block]:
    """Turn the headings into subheadings, so that the blocks can stand under another heading."""
    for block in blocks:
        yield replace(block, kind="subheading") if isinstance(block, Heading) else block


def for_edition(blocks: Iterable[Block], edition: Edition) -> Iterator[Block]:
    """Keep the blocks, and the columns of the tables, that are marked for an edition. Drop empty lists."""
    for block in blocks:
        if edition not in block.shown_in or (isinstance(block, Items) and not block.items):
            continue
        if isinstance(block, Grid):
            yield replace(block, columns=[column for column in block.columns if edition in column.shown_in])
        else:
            yield block
