"""The short summary for a terminal."""

import re
from collections.abc import Collection, Iterator

from fitting.reporting import group_table, in_use, own_formulas, piece_report, wording
from fitting.reporting.blocks import Grid
from fitting.reporting.central_table import PUBLISHED, central_table
from fitting.reporting.convention import SYMBOLS, TITLES, convention_of, parameters_in, with_error
from fitting.storage.provenance import Provenance, Source
from fitting.storage.results import Group, Results, ordered_fits
from fitting.vocabulary.phrases import aligned, counted, listing, percent, quoted

_MOST_GROUPS = 12
_MOST_WAYS = 5
_MOST_NOTES = 15


def source_lines(source: Source, shown_already: Collection[str] = ()) -> Iterator[str]:
    for role, columns, unit, how in (
        own for own in wording.columns_of(source) if own[3] or own[0] not in shown_already
    ):
        yield f"  {role}: {columns}" + (f", in {unit}" if unit else "") + (f" ({how})" if how else "")
    yield from (f"  {note}" for note in source.notes)


def reading_lines(provenance: Provenance) -> Iterator[str]:
    """Every inference that was made in reading and reducing the input."""
    if provenance.in_use:
        table = in_use.table(provenance)
        yield from (in_use.TITLE, *aligned(table.rows), *(f"  {own}" for own in in_use.without_effect(provenance)), "")
    ways = wording.alike_sources(provenance)
    noun = "steady plateau" if provenance.rig.get("steady") and provenance.stage != "measurements" else "row"
    tables: dict[str, dict[str, None]] = {}  # the pieces of a bench are read from one table, and share most lines
    for source, titles in ways:
        heading = f"Read {listing(titles, most=3)}" + (f": {counted(source.rows, noun)}" if len(titles) == 1 else "")
        lines = source_lines(source, {entry.role for entry in provenance.in_use})
        tables.setdefault(heading, {}).update(dict.fromkeys(lines))
    for heading, own in list(tables.items())[:_MOST_WAYS]:
        yield from (heading, *sorted(own, key=lambda line: not re.match(r"  [a-z][a-z_ ]*: ", line)))
    yield from (f"  {note}" for note in provenance.notes[:_MOST_NOTES])
    if len(tables) > _MOST_WAYS or len(provenance.notes) > _MOST_NOTES:
        yield "  More notes on the input are stored with the results."
    if carried := wording.carried_along(provenance):
        yield f"  Carried along: {listing(carried)}."


def result_lines(results: Results, convention: str, verbose: bool = True) -> Iterator[str]:
    """In the report's order: the central table, the correlation, what to check and, if ``verbose``, the details."""
    first, *others = results.groups
    pieces, pipes = piece_report.piece_groups(results), results.of_piece("pipe")
    if pieces:
        table, (_, key) = piece_report.short_table(results, convention), piece_report.pieces_table(results, convention)
        yield from (*aligned([table.header, *table.rows]), f"  {key}")
        for group in pieces if len(pieces) <= piece_report.MOST_DETAILED else ():
            yield from ("", *piece_report.lines(group, results), *_own_fit_lines(group))
        yield from ("", f"Straight pipe: {listing(group.name for group in pipes.groups)}") if pipes.groups else ("",)
    yield from (*_pipe_lines(pipes, convention, verbose), "") if pipes.groups else ()
    yield "To check"
    found = wording.in_brief(results) if len(others) > 2 else wording.findings(results)
    yield from (f"  {title} {message}" for title, message in found)
    yield from [f"  {wording.all_clear(results)}"] * (not found)
    yield from (f"  {sentence}" for sentence in wording.own_values(results))
    if not others and first.fits and (verbose or "models" in results.inputs.rig or not first.best_model):
        yield from ("", *_fit_lines(first, convention))
    if verbose:
        yield from [group.uncertainty for group in results.groups if group.best_model][:1]


def _pipe_lines(results: Results, convention: str, verbose: bool) -> Iterator[str]:
    first, *others = results.groups
    yield wording.headline(results) if others else " ".join(first.remarks or [first.conclusion])
    if central := central_table(results, convention):
        yield from ("", *_table_lines(central[0]), f"  {central[1]}")
    yield from (
        _group_lines(results, convention, verbose) if others else _answer_lines(first, results, convention, verbose)
    )


def _table_lines(grid: Grid) -> list[str]:
    """A standard error goes under its value, so that the table fits 80 columns."""
    rows = [grid.header]
    for row in grid.rows:
        values, _, errors = zip(*(cell.partition(" ± ") for cell in row), strict=True)
        rows += [list(values), ["  ±", *errors[1:]]] if any(errors) else [row]
    return aligned(rows)


def _group_lines(results: Results, convention: str, verbose: bool) -> Iterator[str]:
    shown = results.groups[:_MOST_GROUPS]
    if compared := group_table.group_table(results, convention):
        yield from ("", group_table.TITLE, *_table_lines(compared[0]), f"  {compared[1]}")
    yield from (f"  {group.name}: {remark}" for group in shown for remark in group.remarks[1:])
    if verbose:
        yield from ("", "The best correlation of each group")
        for group in shown:
            yield f"  {group.name}: {wording.correlation(group, convention) or 'no model could be fitted'}"
    yield from (f"  {line}" for line in own_formulas.names_in_groups(results))


def _answer_lines(group: Group, results: Results, convention: str, verbose: bool) -> Iterator[str]:
    asked = wording.laws_asked_for(results)
    is_wanted = verbose or asked or not any(law.n for name, law in group.comparisons.items() if name in PUBLISHED)
    if is_wanted and (verdicts := wording.verdicts(group, asked)):
        yield from ("", "Other laws", *(f"  {line}" for line in verdicts))
    yield from ("", "Correlation")
    yield from (
        f"  {text}" for text in (wording.correlation(group, convention), wording.accuracy(group, convention)) if text
    )
    yield from _own_fit_lines(group)


def _own_fit_lines(group: Group) -> Iterator[str]:
    for name, fit in own_formulas.own_fits(group):
        yield f"Your {'formula' if fit.typed else 'model'} {quoted(name)}: {fit.formula}"
        yield from (
            f"  {text}" for text in (own_formulas.names_taken(fit), *own_formulas.outcome(name, fit, group)) if text
        )
        if fit.levels:
            table, key = own_formulas.levels_table(fit)
            yield from (*_table_lines(table), f"  {key}")


def _fit_lines(group: Group, convention: str) -> Iterator[str]:
    fits = [(name, fit) for name, fit in ordered_fits(group) if fit.n or not group.best_model]
    width = max((len(name) for name, _ in fits), default=0)
    yield f"Fits of {group.piece.symbol}" if group.piece else f"Fits ({TITLES[convention]}'s f)"
    for name, fit in fits:
        values = ", ".join(
            f"{SYMBOLS.get(key, key)} = {with_error(own)}" for key, own in parameters_in(name, fit, convention).items()
        )
        if (own := convention_of(name, fit, convention)) not in (convention, ""):
            values += f" ({TITLES[own]}'s f)"
        why = fit.status.replace("_", " ") + f": {(fit.reason or '').partition('. ')[0].rstrip('.')}."
        yield f"  {name:{width}}  " + (f"{values}; {percent(fit.rms_pct or 0.0)} rms" if fit.status == "ok" else why)
    if counts := [f"{count:,} {name.replace('_', ' ')}" for name, count in group.flags.items()]:
        yield f"Flagged rows: {listing(counts)}."
