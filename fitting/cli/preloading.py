"""While Arrow parses a long file the interpreter is idle, so it can load what the later stages need."""

import importlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from fitting.storage.workspace import Progress

_LONG = 50_000
"""Rows. Before so many are read, the interpreter is busy with the file's start."""
_MODULES = (
    "fitting.regression.solver",
    "fitting.reporting.formats",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "latex2mathml.converter",
)


class _Preloading(Progress):
    def __init__(self, shown: Progress, background: ThreadPoolExecutor) -> None:
        self._shown, self._background, self._rows = shown, background, 0

    def start(self, activity: str, rows: int | None) -> None:
        self._shown.start(activity, rows)

    def advance(self, rows: int) -> None:
        self._shown.advance(rows)
        before, self._rows = self._rows, self._rows + rows
        for module in _MODULES if before < _LONG <= self._rows else ():
            self._background.submit(importlib.import_module, module)


@contextmanager
def preloading(progress: Progress) -> Iterator[Progress]:
    """It ends when all is loaded, since two threads must not import one package at once."""
    with ThreadPoolExecutor(1) as background:
        yield _Preloading(progress, background)
