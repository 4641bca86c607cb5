"""The ingest stage: inputs → one store of SI measurements."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pyarrow as pa

from fitting.errors import InputError
from fitting.ingestion.conversion import Conversion
from fitting.ingestion.formats.sources import Input, digest, opened
from fitting.ingestion.meaning.assignment import assign
from fitting.ingestion.meaning.selection import Chosen, choose_tables, views
from fitting.rig.keys import Rig
from fitting.rig.loading import in_si
from fitting.rig.setup import UnknownFluid, check_setup, make_setup
from fitting.storage.provenance import Provenance, Skipped, Source
from fitting.storage.store import BLOCK_ROWS, MEASUREMENTS, Sink, Store, concatenate
from fitting.storage.workspace import Workspace
from fitting.vocabulary.phrases import listing, quoted


@dataclass(frozen=True)
class _Outcome:
    stores: tuple[Store, ...] = ()
    pipes: frozenset[str] = frozenset()
    skipped: Skipped | None = None


def ingest(inputs: list[Input], notes: Iterable[str], rig: Rig, workspace: Workspace) -> Store:
    blank = Provenance("measurements", rig.written, in_si(rig), (), notes=tuple(notes))
    workspace.progress.start("Reading", None)
    tasks = [
        partial(_ingest_file, item, rig, blank, workspace.part(f"measurements-{index}"), workspace.advance)
        for index, item in enumerate(inputs)
    ]
    outcomes = list(workspace.run(tasks))
    skipped = tuple(outcome.skipped for outcome in outcomes if outcome.skipped)
    stores = [store for outcome in outcomes for store in outcome.stores]
    if not stores or (skipped and rig.strict):
        raise InputError("\n".join(item.reason for item in skipped[:10]))

    provenance = replace(
        blank,
        sources=tuple(store.provenance.sources[0] for store in stores),
        skipped=skipped,
        carried=tuple(dict.fromkeys(name for store in stores for name in store.provenance.carried)),
    )
    seen = frozenset[str]().union(*(outcome.pipes for outcome in outcomes))
    if rig.pipes and seen.isdisjoint(rig.pipes):
        found = f"Its pipes are {listing(map(quoted, sorted(seen)))}" if any(seen) else "Add --column pipe=NAME"
        described = listing(map(quoted, rig.pipes))
        raise InputError(f"{inputs[0].name}: the rig describes pipe {described}, but no row has that name. {found}.")
    target = workspace.file(MEASUREMENTS)
    if len(stores) > 1 or skipped:
        return concatenate(stores, provenance, target)
    (store,) = stores
    return Store(store.provenance, store.data.replace(target)) if isinstance(store.data, Path) and target else store


def _ingest_file(
    item: Input, rig: Rig, blank: Provenance, stem: Path | None, advance: Callable[[int], None]
) -> _Outcome:
    """All the work on one file. It runs on a thread or on a cluster's worker."""
    stores: list[Store] = []
    pipes: set[str] = set()
    try:
        with ThreadPoolExecutor(1) as background:
            checksum = background.submit(digest, item)
            for pipe, view in views(rig).items():
                with opened(item, view) as sheets:
                    for chosen in choose_tables(sheets, view, pipe, item.name):
                        with Sink(stem and stem.with_name(f"{stem.name}-{len(stores)}.parquet")) as sink:
                            source, conversion = _convert(item, chosen, rig, sink, advance)
                            sources = (replace(source, sha256=checksum.result()),)
                            carried = tuple(conversion.carried.values())
                            stores.append(sink.finish(replace(blank, sources=sources, carried=carried)))
                        pipes |= {name for name, _ in conversion.combinations}
    except InputError as error:
        return _Outcome(skipped=Skipped(item.name, str(error)))
    return _Outcome(tuple(stores), frozenset(pipes))


def _convert(
    item: Input, chosen: Chosen, rig: Rig, sink: Sink, advance: Callable[[int], None]
) -> tuple[Source, Conversion]:
    source = Source(item.name, place=chosen.place, constants=chosen.table.constants)
    job = assign(chosen.table, chosen.rig, source.title)
    for message in job.warnings:
        warnings.warn(f"{source.title}: {message}", stacklevel=2)
    conversion = Conversion(job, item.name, chosen.pipe)
    source = replace(source, readings=conversion.readings(), piezometers=job.piezometers)
    rows = checked = 0
    for block in _joined(conversion.blocks()):
        if len(conversion.combinations) > checked:
            try:
                check_setups(rig, source, list(conversion.combinations)[checked:])
            except InputError as error:
                raise InputError(
                    "\n".join([str(error), *(note for note in job.notes if "is not used" in note)])
                ) from None
            checked = len(conversion.combinations)
        sink.add(block)
        rows += len(block)
        advance(len(block))
    if not rows:
        raise InputError(f"{source.title}: there are no readings. Check the file, and the range if one is given.")
    notes = (*chosen.table.notes, *job.warnings, *job.notes, *conversion.notes)
    return replace(source, rows=rows, notes=notes), conversion


def _joined(blocks: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Irregular lines cut a file into small pieces, which every later stage would pay for."""
    held: list[pa.Table] = []
    rows = 0
    for block in blocks:
        held.append(block)
        if (rows := rows + len(block)) >= BLOCK_ROWS // 4:
            yield pa.concat_tables(held).combine_chunks()
            held, rows = [], 0
    if held:
        yield pa.concat_tables(held).combine_chunks()


def check_setups(rig: Rig, source: Source, combinations: Iterable[tuple[str, str]]) -> None:
    """Refuse a table early if the rig does not say enough about one of its pipes."""
    for pipe, fluid in combinations:
        if not pipe and "pipe" in source.readings:
            continue  # rows with an empty label are flagged later
        try:
            setup = make_setup(rig, source, pipe, fluid)
        except UnknownFluid:
            if "fluid" in source.readings and rig.for_rows(pipe).fluid is None:
                continue
            raise
        if fluid or "fluid" not in source.readings:
            where = f"{source.title}, pipe {quoted(pipe)}" if pipe else source.title
            check_setup(setup, where + (f' (its settings go under [pipes."{pipe}"])' if pipe and rig.pipes else ""))
