"""The stages joined up, for rows in memory or in files. The Python interface and the command line both call this."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from fitting import fit_stage
from fitting.correlations.models import name_of
from fitting.correlations.request import check_request
from fitting.correlations.rows.summary import Summary
from fitting.correlations.typed import input_columns
from fitting.errors import InputError, SkippedFileWarning
from fitting.evaluation import stage as evaluation
from fitting.evaluation.trial import try_rows
from fitting.ingestion import inspection
from fitting.ingestion import stage as ingestion
from fitting.ingestion.formats.sources import Input
from fitting.ingestion.inspection import Inspection
from fitting.ingestion.property_file import read_properties
from fitting.reporting.chart_rows import ChartRows, Shown
from fitting.rig.keys import KEYS, Rig
from fitting.rig.loading import PropertyReader, RigSource, load_rig, parse_rig
from fitting.storage.paths import user_path
from fitting.storage.provenance import Provenance
from fitting.storage.records import to_json
from fitting.storage.results import Results
from fitting.storage.store import EVALUATED, MEASUREMENTS, RESULTS, Store, folder_of
from fitting.storage.workspace import Progress, Workspace


def settings(
    rig: RigSource,
    keys: Mapping[str, Any],
    earlier: Rig | None = None,
    stage: str = "ingest",
    read: PropertyReader = read_properties,
) -> Rig:
    objects: dict[str, Any] = {}
    keys = _with_models_named(keys, objects)
    if isinstance(rig, Mapping):
        rig = _with_models_named(rig, {} if "models" in keys else objects)
    loaded = load_rig(rig, keys, read, earlier, stage)
    loaded = replace(loaded, model_objects=(earlier.model_objects if earlier else {}) | objects)
    check_request(loaded)
    return loaded


def _with_models_named(layer: Mapping[str, Any], objects: dict[str, Any]) -> Mapping[str, Any]:
    """A rig is stored as text, so each object in its ``models`` goes into ``objects`` and leaves its name behind."""
    models = layer.get("models")
    items = list(models) if isinstance(models, list | tuple) else [models]
    for index, item in enumerate(items):
        if callable(item) or hasattr(item, "make_params"):
            items[index] = name = name_of(item, objects)
            objects[name] = item
    return {**layer, "models": items} if objects and models else layer


def stored_rig(store: Store) -> Rig:
    return parse_rig(store.provenance.rig)


def input_paths(inputs: list[Input], rig: RigSource = None) -> list[Path]:
    """The files that output must not replace."""
    paths = [item.content for item in inputs if isinstance(item.content, Path)]
    return [path.absolute() for path in paths + ([] if rig is None or isinstance(rig, Mapping) else [user_path(rig)])]


def ingest(inputs: list[Input], notes: list[str], rig: Rig, workspace: Workspace) -> Store:
    store = ingestion.ingest(inputs, notes, rig, workspace, try_rows)
    for skipped in store.provenance.skipped:
        warnings.warn(f"{skipped.file} is left out. {skipped.reason}", SkippedFileWarning, stacklevel=3)
    return store


def inspect(item: Input, rig: Rig) -> Inspection:
    return inspection.inspect(item, rig, try_rows)


def evaluate(measurements: Store, rig: Rig, workspace: Workspace) -> Store:
    return evaluation.evaluate(measurements, rig, workspace)[0]


def fit(evaluated: Store, rig: Rig, progress: Progress, own_process: bool = False) -> Results:
    return fit_stage.fit(fit_stage.summarize(evaluated, rig, progress), evaluated, rig, progress, own_process)


def _collectors(rig: Rig, provenance: Provenance) -> tuple[Summary, ChartRows]:
    return fit_stage.new_summary(rig, provenance), ChartRows(input_columns(rig).values())


def evaluate_and_fit(measurements: Store, rig: Rig, workspace: Workspace) -> tuple[Store, Results, Shown]:
    """The same as the stages one by one, in a single pass over the rows."""
    evaluated, filled = evaluation.evaluate(measurements, rig, workspace, partial(_collectors, rig))
    summary, chart_rows = cast(tuple[Summary, ChartRows], filled)
    results = fit_stage.fit(summary, evaluated, rig, workspace.progress, workspace.own_process)
    return evaluated, results, chart_rows.shown(evaluated.provenance)


def write_results(folder: Path, results: Results) -> None:
    (folder / RESULTS).write_bytes(to_json(results).encode())


def same_origin(earlier: Provenance, later: Provenance) -> bool:
    """Whether a later stage's file was made from an earlier stage's."""
    stages = ("ingest",) if earlier.stage == "measurements" else ("ingest", "evaluate")

    def origin(provenance: Provenance) -> object:
        keys = {name: value for name, value in provenance.rig.items() if name in KEYS and KEYS[name].stage in stages}
        return [replace(source, rows=0) for source in provenance.sources], keys  # plateaus change the count of rows

    return origin(earlier) == origin(later)


def open_evaluated(path: Path) -> Store:
    """Refuses rows that are older than the measurements beside them. Lean rows get their other columns from those."""
    store, beside = Store.open(path, "evaluated"), folder_of(path) / MEASUREMENTS
    measurements = Store.open(beside, "measurements") if beside.exists() else None
    if measurements and not same_origin(measurements.provenance, store.provenance):
        raise InputError(f"{store.data} was not made from the {MEASUREMENTS} beside it. Run `pipefit evaluate` again.")
    if not store.provenance.not_stored:
        return store
    if not measurements:
        raise InputError(f"{store.data} is lean, so it needs the {MEASUREMENTS} of its run. Put that beside it.")
    return evaluation.with_all_columns(store, measurements, stored_rig(store))


def check_results(results: Results, evaluated: Store) -> None:
    if not same_origin(evaluated.provenance, results.inputs):
        raise InputError(f"{RESULTS} was not made from the {EVALUATED} beside it. Run `pipefit fit` again.")
