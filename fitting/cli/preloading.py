"""While Arrow parses a long file the interpreter is idle, so it can load what the later stages need."""

import importlib
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from fitting.storage.workspace import Progress

_LONG = 50_000
"""Rows. Before so many are read, the interpreter is busy with the file's start."""
_MODULES = (
    "fitting.reporting.formats",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "latex2mathml.converter",
)


class _Deferred:
    """Stands for a name of scipy.stats, and imports that when it is first used."""

    def __init__(self, name: str) -> None:
        if name.startswith("__"):
            raise AttributeError(name)
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(getattr(importlib.import_module("scipy.stats"), self._name), attribute)


def import_lmfit() -> None:
    """Over half of lmfit's import goes to scipy.stats, for four distributions that a least-squares fit never uses."""
    if sys.modules.keys() & {"lmfit", "scipy.stats"}:
        return
    stand_in = sys.modules["scipy.stats"] = ModuleType("scipy.stats")
    vars(stand_in)["__getattr__"] = _Deferred
    try:
        importlib.import_module("lmfit")
    finally:
        del sys.modules["scipy.stats"]


class _Preloading(Progress):
    def __init__(self, shown: Progress, background: ThreadPoolExecutor) -> None:
        self._shown, self._background, self._rows = shown, background, 0

    def start(self, activity: str, rows: int | None) -> None:
        self._shown.start(activity, rows)

    def advance(self, rows: int) -> None:
        self._shown.advance(rows)
        before, self._rows = self._rows, self._rows + rows
        if before < _LONG <= self._rows:
            self._background.submit(import_lmfit)
            for module in _MODULES:
                self._background.submit(importlib.import_module, module)


@contextmanager
def preloading(progress: Progress) -> Iterator[Progress]:
    """It ends when all is loaded, since two threads must not import one package at once."""
    with ThreadPoolExecutor(1) as background:
        yield _Preloading(progress, background)
    import_lmfit()
