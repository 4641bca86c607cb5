"""Where a run keeps its rows, and who does its per-file work."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from fitting.errors import InputError, import_extra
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

    def file(self, name: str) -> Path | None:
        return self.folder and self.folder / name

    def part(self, name: str) -> Path | None:
        """A path for work in progress, which is not published."""
        if self.folder is None:
            return None
        (self.folder / "parts").mkdir(exist_ok=True)
        (self.folder / "parts").chmod(self.folder.stat().st_mode)
        return self.folder / "parts" / name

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
            return ordered_map(_call, tasks)
        return (future.result() for future in [self.client.submit(_call, task, pure=False) for task in tasks])


def _call(task: Callable[[], Result]) -> Result:
    return task()


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at an address, or None for no address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask", "`scheduler`")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address} has no workers. Start one with `dask worker`.") from None
        yield client
