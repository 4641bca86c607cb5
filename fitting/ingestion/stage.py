"""The ingest stage: inputs → one store of SI measurements."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, count, groupby
from pathlib import Path

import pyarrow as pa

from fitting.errors import InputError, Question, suggest
from fitting.ingestion.conversion import Conversion, check_setups, same_label
from fitting.ingestion.formats.sources import Input, digest
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.proposal import propose
from fitting.ingestion.trials import Reduce
from fitting.rig.keys import Rig
from fitting.rig.loading import in_si
from fitting.rig.remedies import explained
from fitting.storage.provenance import LISTED_IN_ALL, Cells, Provenance, Skipped, Source
from fitting.storage.store import BLOCK_ROWS, MEASUREMENTS, Sink, Store, concatenate
from fitting.storage.workspace import Workspace
from fitting.vocabulary.phrases import counted, listing, quoted


@dataclass(frozen=True)
class _Outcome:
    stores: tuple[Store, ...] = ()
    pipes: frozenset[str] = frozenset()
    error: InputError | None = None


def ingest(inputs: list[Input], notes: Iterable[str], rig: Rig, workspace: Workspace, reduce: Reduce) -> Store:
    blank = Provenance("measurements", rig.written, in_si(rig), (), notes=tuple(notes))
    names = [item.name for item in inputs]
    for own in (own for own in (rig, *rig.pipes.values()) if own.file not in (None, *names)):
        raise InputError(f"The rig names the file {quoted(own.file)}, which is no input. {suggest(own.file, names)}")
    workspace.progress.start("Reading", None)
    tasks = [
        partial(_ingest_file, item, rig, blank, workspace.part(f"measurements-{index}"), workspace.advance, reduce)
        for index, item in enumerate(inputs)
    ]
    outcomes = list(workspace.run(tasks))
    errors = {item.name: outcome.error for item, outcome in zip(inputs, outcomes, strict=True) if outcome.error}
    skipped = tuple(Skipped(name, explained(error)) for name, error in errors.items())
    stores = [store for outcome in outcomes for store in outcome.stores]
    if not stores or (skipped and rig.strict):
        raise _together(list(errors.values()))

    provenance = replace(
        blank,
        sources=tuple(store.provenance.sources[0] for store in stores),
        skipped=skipped,
        cells=_listed([store.provenance.cells[0] for store in stores]),
        carried=tuple(dict.fromkeys(name for store in stores for name in store.provenance.carried)),
    )
    seen = frozenset[str]().union(*(outcome.pipes for outcome in outcomes))
    if rig.pipes and seen.isdisjoint(rig.pipes):
        found = (
            f"Its pipes are {listing(map(quoted, sorted(seen)))}"
            if any(seen)
            else "Name the column of labels, as in `columns.pipe = 'Tube'`"
        )
        described = listing(map(quoted, rig.pipes))
        raise InputError(f"{inputs[0].name}: the rig describes pipe {described}, but no row has that name. {found}.")
    target = workspace.file(MEASUREMENTS)
    if len(stores) > 1 or skipped:
        return concatenate(stores, provenance, target)
    (store,) = stores
    return Store(store.provenance, store.data.replace(target)) if isinstance(store.data, Path) and target else store


def _listed(cells: list[Cells]) -> tuple[Cells, ...]:
    counts = accumulate(len(own.rows) for own in cells)
    return tuple(own for own, total in zip(cells[:40], counts, strict=False) if total <= LISTED_IN_ALL)


def _together(errors: list[InputError]) -> InputError:
    """A question that several files raise alike is asked once."""
    questions: dict[tuple[str, str], Question] = {}
    for question in (question for error in errors for question in error.questions):
        questions.setdefault((question.key, question.message), question)
    problems = dict.fromkeys(problem for error in errors for problem in error.problems)
    return InputError(problems=list(problems)[:10], questions=questions.values())


def _ingest_file(
    item: Input, rig: Rig, blank: Provenance, stem: Path | None, advance: Callable[[int], None], reduce: Reduce
) -> _Outcome:
    """All the work on one file. It runs on a thread or on a cluster's worker."""
    stores: list[Store] = []
    pipes: set[str] = set()
    paths = (stem and stem.with_name(f"{stem.name}-{number}.parquet") for number in count())
    try:
        with ThreadPoolExecutor(1) as background, ExitStack() as files:
            checksum = background.submit(digest, item)
            proposal = propose(item, rig, reduce, files)
            proposal.refuse_if_open()
            proposal.jobs[0].notes += filter(None, [proposal.not_read])
            for job in proposal.jobs:
                conversion = Conversion(job)
                sinks = _filled(_checked(conversion, job, rig), paths, files, advance)
                source = _source(conversion, job, rig, sum(sink.rows for sink in sinks))
                provenance = replace(
                    blank,
                    sources=(replace(source, sha256=checksum.result()),),
                    carried=tuple(conversion.carried.values()),
                    cells=(conversion.cells(),),
                )
                parts = [sink.finish(provenance) for sink in sinks]
                stores.append(parts[0] if len(parts) == 1 else concatenate(parts, provenance, next(paths)))
                pipes |= {name for name, _ in conversion.combinations}
    except InputError as error:
        return _Outcome(error=error)
    return _Outcome(tuple(stores), frozenset(pipes))


def _checked(conversion: Conversion, job: Assignment, rig: Rig) -> Iterator[pa.Table]:
    """Its blocks, for as long as the rig says enough about each pipe and fluid in them."""
    for message in job.warnings:
        warnings.warn(f"{job.where}: {message}", stacklevel=2)
    checked = 0
    for block in conversion.blocks():
        if len(conversion.combinations) > checked:
            check_setups(rig, conversion.source(), conversion.combinations)
            checked = len(conversion.combinations)
        yield block


def _filled(
    blocks: Iterable[pa.Table], paths: Iterator[Path | None], files: ExitStack, advance: Callable[[int], None]
) -> list[Sink]:
    """One sink, and another each time that a column turns to text."""
    sinks = []
    for _, alike in groupby(blocks, lambda block: block.schema):
        sinks.append(files.enter_context(Sink(next(paths))))
        for block in _evened(alike):
            sinks[-1].add(block)
            advance(len(block))
    return sinks


def _source(conversion: Conversion, job: Assignment, rig: Rig, rows: int) -> Source:
    if not rows:
        whose = f" of pipe {quoted(job.pipe)}" if conversion.other_pipes else ""
        raise InputError(f"{job.where}: there are no readings{whose}. Check the file, and the range if one is given.")
    unread = [
        f"The rig has no entry for pipe {quoted(name)}, so its {counted(own, 'row')} are not read."
        for name, own in conversion.other_pipes.items()
        if not any(same_label(name, pipe) for pipe in rig.pipes)
    ]
    notes = (*job.table.notes, *job.warnings, *job.all_notes, *conversion.notes, *unread)
    return replace(conversion.source(), rows=rows, notes=notes)


def _evened(blocks: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Every later stage would pay for small blocks in time, and for large ones in memory."""
    held: list[pa.Table] = []
    rows = 0
    for block in blocks:
        held.append(block)
        if (rows := rows + len(block)) >= BLOCK_ROWS // 2:
            whole, size = pa.concat_tables(held).combine_chunks(), math.ceil(rows / math.ceil(rows / BLOCK_ROWS))
            yield from (whole.slice(start, size) for start in range(0, rows, size))
            held, rows = [], 0
    if held:
        yield pa.concat_tables(held).combine_chunks()
