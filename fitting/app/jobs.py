"""Runs of the pipeline, each on a thread of its own, and kept for a while so that an undo or a download is quick."""

import shutil
import tempfile
import threading
import traceback
import weakref
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path

from fitting import pipeline
from fitting.app.uploads import size_of
from fitting.errors import InputError
from fitting.ingestion.formats.sources import Input
from fitting.reporting.chart_rows import Shown
from fitting.rig.keys import Rig
from fitting.storage.results import Results
from fitting.storage.store import Store
from fitting.storage.workspace import Progress, Workspace

_IN_MEMORY_BYTES = 2_000_000
_KEPT, _KEPT_ON_DISK = 24, 3


@dataclass(frozen=True)
class Outcome:
    store: Store
    results: Results
    shown: Shown


class _Stopped(Exception):
    pass


class Job(Progress):
    def __init__(self, inputs: list[Input], rig: Rig, parent: Path) -> None:
        self.activity, self.done = "Starting", 0
        self.total: int | None = None
        self.outcome: Outcome | None = None
        self.error: InputError | None = None
        self.finished, self.unwanted = threading.Event(), False
        self.folder = Path(tempfile.mkdtemp(dir=parent)) if sum(map(size_of, inputs)) > _IN_MEMORY_BYTES else None
        if self.folder:
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        threading.Thread(target=self._run, args=(inputs, rig), daemon=True).start()

    def start(self, activity: str, rows: int | None) -> None:
        self.activity, self.total, self.done = activity, rows, 0

    def advance(self, rows: int) -> None:
        if self.unwanted:
            raise _Stopped
        self.done += rows

    def _run(self, inputs: list[Input], rig: Rig) -> None:
        workspace = Workspace(self.folder, progress=self)
        try:
            measurements = pipeline.ingest(inputs, [], rig, workspace)
            self.outcome = Outcome(*pipeline.evaluate_and_fit(measurements, rig, workspace))
        except InputError as error:
            self.error = error.with_traceback(None)
        except _Stopped:
            pass
        except OSError as error:
            self.error = InputError(f"The working files could not be written or read ({error.strerror}).")
        except Exception as error:
            traceback.print_exc()
            self.error = InputError(f"pipefit itself failed ({error!r}). The terminal has the details.")
        finally:
            self.finished.set()


class Jobs:
    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._jobs: OrderedDict[str, Job] = OrderedDict()

    def get(self, identity: str, inputs: list[Input], rig: Rig) -> Job:
        with self._lock:
            job = self._jobs[identity] = self._jobs.get(identity) or Job(inputs, rig, self._folder)
            self._jobs.move_to_end(identity)
            finished = [key for key, own in self._jobs.items() if own.finished.is_set()]
            on_disk = [key for key in finished if self._jobs[key].folder]
            for key in {*finished[:-_KEPT], *on_disk[:-_KEPT_ON_DISK]}:
                del self._jobs[key]
            return job

    def stop(self, identity: str | None = None) -> list[Job]:
        """One job, or all. Another tab that waits for the same starts it again when it next asks."""
        with self._lock:
            running = [key for key, job in self._jobs.items() if identity in (None, key) and not job.finished.is_set()]
            stopped = [self._jobs.pop(key) for key in running]
        for job in stopped:
            job.unwanted = True
        return stopped
