"""What the command prints. Users' text is never read as markup or as a terminal's control codes."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from typing import TextIO

from fitting.cli.remedies import as_flags
from fitting.rig.remedies import reworded
from fitting.vocabulary.phrases import printable


def say(lines: str | Iterable[str], stream: TextIO | None = None) -> None:
    """Lines are wrapped on a terminal, and left whole for a pipe or a file."""
    stream = stream or sys.stdout
    width = min(shutil.get_terminal_size().columns - 1, 120) if stream.isatty() else 0
    for line in printable(reworded(lines if isinstance(lines, str) else "\n".join(lines), as_flags)).split("\n"):
        indent = " " * (len(line) - len(line.lstrip()))
        wrapped = (
            textwrap.fill(
                line,
                width,
                subsequent_indent=indent + "  " * bool(indent),
                break_on_hyphens=False,
                break_long_words=False,
            )
            if width > 20 and "  " not in line.strip()  # a table's row stays whole
            else line
        )
        print(wrapped, file=stream)


def say_as_is(text: str, stream: TextIO | None = None) -> None:
    """For a table or a command, which wrapping would break."""
    if text:
        print(printable(text), file=stream or sys.stdout)
