"""run, and the four stages one by one."""

import shutil
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from fitting import pipeline
from fitting.cli.console import say
from fitting.cli.dialogue import Dialogue
from fitting.cli.progress import progress_bar
from fitting.cli.rig_flags import rig_keys
from fitting.cli.tuning import import_lmfit
from fitting.ingestion.formats.sources import Input, gather
from fitting.reporting.blocks import Edition, for_edition
from fitting.reporting.chart_rows import shown_rows
from fitting.reporting.document import Document
from fitting.reporting.inputs import general_notes, notes_on_input, routine_notes, what_is_in_use
from fitting.reporting.stage import check_formats, write_report
from fitting.reporting.subject import Subject
from fitting.reporting.terminal import as_lines
from fitting.rig.keys import Rig
from fitting.rig.loading import RigSource
from fitting.storage.cluster import cluster
from fitting.storage.output import staged
from fitting.storage.paths import user_path
from fitting.storage.records import to_json
from fitting.storage.results import Results, load_results
from fitting.storage.store import EVALUATED, MEASUREMENTS, REPORT, RESULTS, Store, folder_of
from fitting.storage.workspace import Workspace
from fitting.vocabulary.phrases import counted, listing


@contextmanager
def _working(
    out: Path, inputs: Iterable[Path], names: Iterable[str], scheduler: str | None = None
) -> Iterator[tuple[Path, Workspace]]:
    with cluster(scheduler) as client, staged(out, inputs, names) as scratch, progress_bar() as progress:
        yield scratch, Workspace(scratch, client, progress, own_process=True)


def run_inputs(
    inputs: list[Input],
    notes: list[str],
    rig: Rig,
    rig_source: RigSource,
    out: Path,
    formats: list[str],
    scheduler: str | None = None,
) -> tuple[Results, list[str]]:
    """Do the whole job, streamed through files. Return the results and the names written."""
    names = (MEASUREMENTS, EVALUATED, RESULTS, REPORT)
    with _working(out, pipeline.input_paths(inputs, rig_source), names, scheduler) as (scratch, workspace):
        measurements = pipeline.ingest(inputs, notes, rig, workspace)
        import_lmfit()
        evaluated, results, shown = pipeline.evaluate_and_fit(measurements, rig, workspace)
        pipeline.write_results(scratch, results)
        workspace.progress.start("Reporting", None)
        write_report(scratch, results, shown, results.convention_to_show, evaluated, formats)
        return results, _written(scratch)


def _written(scratch: Path) -> list[str]:
    return sorted(
        (path.name for path in scratch.iterdir() if path.is_file()),
        key=lambda name: (name != REPORT, name.startswith("figure"), name),
    )


def _wrote(out: Path, names: list[str]) -> str:
    return f"Wrote {listing([out / names[0], *names[1:]], most=9)}."


def _show(results: Results, arguments: Namespace, out: Path, names: list[str], with_input: bool) -> None:
    edition = Edition.VERBOSE if arguments.verbose else Edition.TERMINAL
    document = Document(Subject(results, results.convention_to_show), edition, with_input)
    lines = [*as_lines(document.blocks, shutil.get_terminal_size().columns), _wrote(out, names)]
    say(lines, sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        sys.stdout.write(to_json(results))


def run(arguments: Namespace) -> None:
    out = user_path(arguments.out)
    rig, formats = pipeline.settings(arguments.rig, rig_keys(arguments)), check_formats(arguments.format)
    inputs, notes = gather(arguments.files)

    def run_with(rig: Rig) -> tuple[Results, list[str]]:
        return run_inputs(inputs, notes, rig, arguments.rig, out, formats, arguments.scheduler)

    if arguments.no_ask or arguments.json or "-" in arguments.files or not (sys.stdin.isatty() and sys.stdout.isatty()):
        results, names = run_with(rig)
        _show(results, arguments, out, names, with_input=True)
        return
    with Dialogue(inputs, rig, arguments) as dialogue:
        results, names = dialogue.until_it_runs(run_with)
        _show(results, arguments, out, names, with_input=True)


def ingest(arguments: Namespace) -> None:
    rig, out = pipeline.settings(arguments.rig, rig_keys(arguments)), user_path(arguments.out)
    inputs, notes = gather(arguments.files)
    paths = pipeline.input_paths(inputs, arguments.rig)
    with _working(out, paths, [MEASUREMENTS], arguments.scheduler) as (_, workspace):
        store = pipeline.ingest(inputs, notes, rig, workspace)
    blocks = for_edition((*what_is_in_use(store.provenance), *notes_on_input(store.provenance)), Edition.VERBOSE)
    say([*as_lines(blocks), _wrote(out, [MEASUREMENTS])])


def _folders(arguments: Namespace) -> tuple[Path, Path]:
    """Return the file or folder that was named, and where to write."""
    stored = user_path(arguments.stored[0])
    if getattr(arguments, "scheduler", None):
        stored = stored.absolute()
    return stored, user_path(arguments.out) if arguments.out else folder_of(stored)


def evaluate(arguments: Namespace) -> None:
    stored, out = _folders(arguments)
    measurements = Store.open(stored, "measurements")
    rig = pipeline.settings(arguments.rig, rig_keys(arguments), pipeline.stored_rig(measurements), "evaluate")
    with _working(out, [stored], [EVALUATED], arguments.scheduler) as (scratch, workspace):
        store = pipeline.evaluate(measurements, rig, workspace)
        if store.provenance.not_stored and (out / MEASUREMENTS).resolve() != Path(str(measurements.data)).resolve():
            measurements.save(scratch / MEASUREMENTS)  # lean rows cannot be read without them
        names = _written(scratch)
    notes = [f"  {note}" for note in (*general_notes(store.provenance), *routine_notes(store.provenance))]
    say([f"Evaluated {counted(store.rows, 'row')}.", *notes, _wrote(out, names)])


def fit(arguments: Namespace) -> None:
    stored, out = _folders(arguments)
    evaluated = pipeline.open_evaluated(stored)
    rig = pipeline.settings(arguments.rig, rig_keys(arguments), pipeline.stored_rig(evaluated), "fit")
    with _working(out, [stored], [RESULTS]) as (scratch, workspace):
        results = pipeline.fit(evaluated, rig, workspace.progress, workspace.own_process)
        pipeline.write_results(scratch, results)
    _show(results, arguments, out, [RESULTS], with_input=False)


def report(arguments: Namespace) -> None:
    stored, out = _folders(arguments)
    paths, folder = [user_path(name) for name in arguments.stored], folder_of(stored)
    results = load_results(next((path for path in paths if path.suffix == ".json"), folder))
    evaluated = pipeline.open_evaluated(next((path for path in paths if path.suffix == ".parquet"), folder))
    pipeline.check_results(results, evaluated)
    signed = {name: text for name in ("title", "author", "convention") if (text := getattr(arguments, name))}
    results = replace(results, inputs=replace(results.inputs, rig=results.inputs.rig | signed))
    formats = check_formats(arguments.format)
    with staged(out, paths) as scratch:
        write_report(scratch, results, shown_rows(evaluated, results), results.convention_to_show, evaluated, formats)
        names = _written(scratch)
    say(_wrote(out, names))
