"""The Python interface to the stages. All rows stay in memory, and nothing is written until ``write``."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitting import pipeline
from fitting.errors import InputError
from fitting.ingestion.formats.sources import gather
from fitting.physics.laws import Convention
from fitting.reporting.chart_rows import shown_rows
from fitting.reporting.stage import check_formats, write_report
from fitting.rig.loading import RigSource
from fitting.storage.output import staged
from fitting.storage.records import to_plain
from fitting.storage.results import Results, load_results
from fitting.storage.store import EVALUATED, MEASUREMENTS, Store, folder_of
from fitting.storage.workspace import Progress, Workspace
from fitting.vocabulary.conventions import per_fanning
from fitting.vocabulary.phrases import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fitting.reporting.figures import Subject

Folder = str | os.PathLike[str]


@dataclass(frozen=True, repr=False, eq=False)
class _Rows:
    _stores: dict[str, Store]
    """By file name, the latest stage last."""
    _inputs: list[Path] = field(default_factory=list)

    @property
    def _latest(self) -> Store:
        return list(self._stores.values())[-1]

    @cached_property
    def rows(self) -> Any:
        """A DataFrame with the same content as the stage's parquet file."""
        return self._latest.to_pandas()

    def write(self, folder: Folder) -> None:
        """Write this stage's parquet file, and the earlier stage's."""
        with staged(Path(folder), self._inputs) as scratch:
            self._save(scratch)

    def _save(self, scratch: Path) -> None:
        for name, store in self._stores.items():
            store.save(scratch / name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._latest.rows:,} rows>"


class Measurements(_Rows):
    """Readings in SI, as ``ingest`` gives them."""


class Evaluation(_Rows):
    """Re, friction factors and flags, as ``evaluate`` gives them."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis(_Rows):
    """Evaluated rows with their fits, comparisons and findings."""

    _results: Results

    def to_dict(self) -> dict[str, Any]:
        """The same content as results.json."""
        return dict(to_plain(self._results))

    def write(self, folder: Folder, *, formats: str | Iterable[str] = (), convention: Convention = "fanning") -> None:
        """Write the two parquet files, results.json and report.html, and any further ``formats``."""
        per_fanning(convention)
        formats = check_formats(formats)
        with staged(Path(folder), self._inputs) as scratch:
            self._save(scratch)
            pipeline.write_results(scratch, self._results)
            write_report(scratch, self._results, shown_rows(self._latest), convention.lower(), self._latest, formats)

    def plot(self, ax: "Axes | None" = None, *, figure: str = "moody", convention: Convention = "fanning") -> "Axes":
        """Draw moody, deviations, pressure-drop, flow-curve or drag-reduction on the axes, or on a new figure."""
        from fitting.reporting.figures import draw

        return draw(self._subject(convention), figure, ax).axes

    def _subject(self, convention: str) -> "Subject":
        from fitting.reporting.figures import Subject

        per_fanning(convention)
        return Subject(self._results, shown_rows(self._latest), convention.lower())

    def __repr__(self) -> str:
        from fitting.reporting.summary import result_lines

        return printable("\n".join(result_lines(self._results, "fanning")))

    def _repr_html_(self) -> str:
        from fitting.reporting import blocks, document, figures, page, tables

        subject = self._subject("fanning")
        charts = [figures.draw(subject, name) for name in figures.available(subject)[:1]]
        table = (
            tables.fits(subject.single, "fanning") if subject.single else tables.side_by_side(self._results, "fanning")
        )
        parts = [*document.opening(subject), *table, *(blocks.Picture(chart.name, chart.caption) for chart in charts)]
        return page.render("body.html", "", subject, parts, charts)


def _in_memory(store: Store) -> Store:
    """So that a later run into the same folder cannot change what was opened."""
    return replace(store, data=tuple(table for _, table in store.blocks()))


def _stored(source: object, kind: type[_Rows], earlier: str) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Give the {kind.__name__} that {earlier}() returns, or a folder that holds them, not "
            f"{type(source).__name__}."
        )
    return Path(source)


def ingest(source: Any, rig: RigSource = None, **keys: Any) -> Measurements:
    """Read a path, a folder, a DataFrame or a list of them. ``keys`` are as in the rig, and win over it."""
    settings = pipeline.settings(rig, keys)
    inputs, notes = gather(source)
    store = pipeline.ingest(inputs, notes, settings, Workspace())
    return Measurements({MEASUREMENTS: store}, pipeline.input_paths(inputs, rig))


def evaluate(measurements: Measurements | Folder, rig: RigSource = None, **keys: Any) -> Evaluation:
    """Work out Re, f, uncertainties and flags. The rig stored with the measurements applies, with these changes."""
    if not isinstance(measurements, Measurements):
        stored = Store.open(_stored(measurements, Measurements, "ingest"), "measurements")
        measurements = Measurements({MEASUREMENTS: _in_memory(stored)})
    store = measurements._latest
    evaluated = pipeline.evaluate(store, pipeline.settings(rig, keys, store, "evaluate"), Workspace())
    return Evaluation(measurements._stores | {EVALUATED: evaluated}, measurements._inputs)


def _open_evaluation(path: Path) -> Evaluation:
    evaluated = _in_memory(pipeline.open_evaluated(path))
    beside = folder_of(path) / MEASUREMENTS
    earlier = {MEASUREMENTS: _in_memory(Store.open(beside, "measurements"))} if beside.exists() else {}
    return Evaluation(earlier | {EVALUATED: evaluated})


def fit(evaluation: Evaluation | Analysis | Folder, rig: RigSource = None, **keys: Any) -> Analysis:
    """Fit, compare and diagnose. Only the keys of fitting, such as ``models``, can still be changed."""
    rows = (
        evaluation
        if isinstance(evaluation, Evaluation | Analysis)
        else _open_evaluation(_stored(evaluation, Evaluation, "evaluate"))
    )
    results = pipeline.fit(rows._latest, pipeline.settings(rig, keys, rows._latest, "fit"), Progress())
    return Analysis(rows._stores, rows._inputs, _results=results)


def analyze(source: Any, rig: RigSource = None, **keys: Any) -> Analysis:
    """Ingest, evaluate and fit. ``source`` is a path, paths or a DataFrame; ``rig`` a path or a dict."""
    return fit(evaluate(ingest(source, rig, **keys)))


def load(folder: Folder) -> Analysis:
    """The analysis that a run wrote into a folder."""
    rows, results = _open_evaluation(Path(folder)), load_results(Path(folder))
    pipeline.check_results(results, rows._latest)
    return Analysis(rows._stores, _results=results)
