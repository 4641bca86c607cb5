"""Where a run keeps its rows, and who does its per-file work."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from fitting.storage.cluster import on_cluster
from fitting.storage.output import subfolder
from fitting.storage.parallel import ordered_map
from fitting.storage.store import Store

Result = TypeVar("Result")


class Progress:
    """Hears how the work advances. This one tells nobody."""

    def start(self, activity: str, rows: int | None) -> None:
        pass

    def advance(self, rows: int) -> None:
        pass


@dataclass(frozen=True)
class Workspace:
    """With no folder, all rows stay in memory. With a Dask client, every worker must see the folder."""

    folder: Path | None = None
    client: Any = None
    progress: Progress = field(default_factory=Progress)
    own_process: bool = False
    """It is the command's, which may start others."""

    def file(self, name: str) -> Path | None:
        return self.folder and self.folder / name

    def part(self, name: str) -> Path | None:
        """A path for work in progress, which is not published."""
        return self.folder and subfolder(self.folder, "parts") / name

    @property
    def advance(self) -> Callable[[int], None]:
        """A progress callback that can be handed to a task, wherever that runs."""
        return (Progress() if self.client else self.progress).advance

    def shares(self, store: Store) -> list[Store]:
        """The units of work: on a cluster one for each source, and here the whole, whose blocks go to all cores."""
        return (
            [replace(store, only=index) for index in range(len(store.provenance.sources))] if self.client else [store]
        )

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
        """The results of tasks, in their order."""
        if self.client is None:
            return ordered_map(operator.call, tasks)
        return on_cluster(self.client, tasks)
