"""A progress bar on standard error, where that is a terminal and the work turns out to be long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from fitting.storage.workspace import Progress

_PATIENCE = 0.5
"""Seconds of work before a bar is worth its import."""


class _Bar(Progress):
    def __init__(self) -> None:
        self._began, self._lock = time.monotonic(), Lock()
        self._activity, self._done = "", 0
        self._total: int | None = None
        self.display: Any = None

    def start(self, activity: str, rows: int | None) -> None:
        self._activity, self._total, self._done = activity, rows, 0
        if self.display:
            self.display.remove_task(self.display.task_ids[0])
            self.display.add_task(activity, total=rows)

    def advance(self, rows: int) -> None:
        with self._lock:
            if self.display is None and self._done and time.monotonic() - self._began > _PATIENCE:
                from rich import console, progress

                columns = (
                    "{task.description}",
                    progress.BarColumn(),
                    "{task.completed:,.0f}",
                    progress.TimeRemainingColumn(),
                )
                self.display = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
                self.display.add_task(self._activity, total=self._total)
                self.display.start()
            self._done += rows
            if self.display:
                self.display.update(self.display.task_ids[0], completed=self._done)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    bar = _Bar()
    try:
        yield bar if sys.stderr.isatty() else Progress()
    finally:
        if bar.display:
            bar.display.stop()
