"""Savings for a process that does one job and ends. Neither the library nor the page's server makes them.

docs/performance.md has what each gains.
"""

import gc
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


@contextmanager
def short_lived_process() -> Iterator[None]:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the work is already shared out, with one task for each core
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage
    yield
    gc.freeze()  # spares the last collection, at exit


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
