"""For a terminal: the results in short."""

from collections.abc import Iterator
from dataclasses import dataclass

from fitting.pieces.registry import PIECES
from fitting.reporting import group_table, own_formulas, piece_report, wording
from fitting.reporting.blocks import Grid
from fitting.reporting.central_table import PUBLISHED, central_table
from fitting.reporting.convention import SYMBOLS, TITLES, formula_of, parameters_in, with_error
from fitting.storage.results import Group, Results, ordered_fits
from fitting.vocabulary.phrases import aligned, counted, listing, percent, quoted

_MOST_GROUPS = 12
_MOST_WITH_FINDINGS_IN_FULL = 3


@dataclass(frozen=True)
class Summary:
    results: Results
    verbose: bool = False
    width: int = 80

    @property
    def _convention(self) -> str:
        return self.results.convention_to_show

    def lines(self) -> Iterator[str]:
        """In the report's order: the pieces, the pipes, what to check, and the details."""
        pieces, pipes = piece_report.piece_groups(self.results), self.results.of_piece("pipe")
        if pieces:
            yield from (*self._pieces(pieces), "")
        if pieces and pipes.groups:
            yield f"Straight pipe: {listing(group.name for group in pipes.groups)}"
        if pipes.groups:
            yield from (*self._pipes(pipes), "")
        yield from self._what_to_check()
        yield from self._details()

    def _table(self, grid: Grid, key: str) -> list[str]:
        """Where the table is too wide, each standard error goes under its value."""
        lines = aligned([grid.header, *grid.rows])
        if max(map(len, lines)) >= self.width:
            rows = [grid.header]
            for row in grid.rows:
                values, _, errors = zip(*(cell.partition(" ± ") for cell in row[1:]), strict=True)
                rows += [[row[0], *values], ["  ±", *errors]] if any(errors) else [row]
            lines = aligned(rows)
        return [*lines, f"  {key}"]

    def _pieces(self, pieces: list[Group]) -> Iterator[str]:
        table = piece_report.short_table(self.results, self._convention)
        yield from aligned([table.header, *table.rows])
        yield f"  {piece_report.pieces_table(self.results, self._convention)[1]}"
        yield from (f"  {text}" for text in dict.fromkeys(PIECES[group.piece_name].definition for group in pieces))
        for group in pieces if len(pieces) <= piece_report.MOST_DETAILED else ():
            yield from ("", *piece_report.lines(group, self.results), *self._own_fits(group))

    def _pipes(self, pipes: Results) -> Iterator[str]:
        first, *others = pipes.groups
        yield wording.headline(pipes) if others else " ".join(first.remarks or [first.conclusion])
        if central := central_table(pipes, self._convention):
            yield from self._table(*central)
        yield from self._groups(pipes) if others else self._one_group(first)

    def _groups(self, pipes: Results) -> Iterator[str]:
        shown = pipes.groups[:_MOST_GROUPS]
        if compared := group_table.group_table(pipes, self._convention):
            yield from ("", group_table.TITLE, *self._table(*compared))
        yield from (f"  {group.name}: {remark}" for group in shown for remark in group.remarks[1:])
        if self.verbose:
            yield from ("", "The best correlation of each group")
            for group in shown:
                yield f"  {group.name}: {wording.correlation(group, self._convention) or 'no model could be fitted'}"
        yield from (f"  {line}" for line in own_formulas.names_in_groups(pipes))
        yield from (f"  {line}" for line in own_formulas.values_in_groups(shown, group_table.common_form(pipes.groups)))

    def _one_group(self, group: Group) -> Iterator[str]:
        asked = wording.laws_asked_for(self.results)
        table_has_a_verdict = any(law.n for name, law in group.comparisons.items() if name in PUBLISHED)
        if (self.verbose or asked or not table_has_a_verdict) and (verdicts := wording.verdicts(group, asked)):
            yield from ("", "Other laws" if table_has_a_verdict else "Published laws")
            yield from (f"  {line}" for line in verdicts)
        yield from ("", f"Correlation: {wording.correlation(group, self._convention) or 'none'}")
        yield f"  {wording.accuracy(group, self._convention)}"
        yield from self._own_fits(group)

    def _own_fits(self, group: Group) -> Iterator[str]:
        for name, fit in own_formulas.own_fits(group):
            yield f"Your {'formula' if fit.typed else 'model'} {quoted(name)}: {fit.formula}"
            sentences = (own_formulas.names_taken(fit), *own_formulas.outcome(name, fit, group))
            yield from (f"  {text}" for text in sentences if text)
            if fit.levels:
                yield from self._table(*own_formulas.levels_table(fit))

    def _what_to_check(self) -> Iterator[str]:
        in_full = len(self.results.groups) <= _MOST_WITH_FINDINGS_IN_FULL
        found = wording.findings(self.results) if in_full else wording.in_brief(self.results)
        yield "To check"
        yield from (f"  {title} {text}" for title, text in found) if found else [f"  {wording.all_clear(self.results)}"]
        yield from (f"  {sentence}" for sentence in wording.own_values(self.results))

    def _details(self) -> Iterator[str]:
        first, *others = self.results.groups
        are_fits_wanted = self.verbose or "models" in self.results.inputs.rig or not first.best_model
        if not others and first.fits and are_fits_wanted:
            yield from ("", *self._fits(first))
        if self.verbose:
            yield from self._uncertainties()

    def _uncertainties(self) -> Iterator[str]:
        """Groups of which the same is said share a line."""
        groups = [group for group in self.results.groups[:_MOST_GROUPS] if group.best_model]
        yield from ("", "Uncertainty") if groups else ()
        for text in dict.fromkeys(group.uncertainty for group in groups):
            names = [group.name for group in groups if group.uncertainty == text]
            yield f"  {text}" if len(names) == len(self.results.groups) else f"  {listing(names)}: {text}"

    def _fits(self, group: Group) -> Iterator[str]:
        fits = [(name, fit) for name, fit in ordered_fits(group) if fit.n or not group.best_model]
        width = max((len(name) for name, _ in fits), default=0)
        has_f = not group.piece and not all(fit.rows == "flow_curve" for _, fit in fits)
        yield f"All fits (f is {TITLES[self._convention]}'s)" if has_f else "All fits"
        for name, fit in fits:
            parameters = parameters_in(name, fit, self._convention).items()
            values = ", ".join(f"{SYMBOLS.get(key, key)} = {with_error(own)}" for key, own in parameters)
            formula = formula_of(name, fit, self._convention)
            outcome = f"{formula}: {values}; {percent(fit.rms_pct or 0.0)} rms" if fit.status == "ok" else fit.reason
            yield f"  {name:{width}}  {outcome}"
        if counts := [f"{quoted(name)} on {counted(count, 'row')}" for name, count in group.flags.items()]:
            yield f"  Flags: {listing(counts)}."
