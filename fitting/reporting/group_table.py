"""The groups in one table: the same form fitted to each, and how far each lies from one of them."""

from collections import Counter
from collections.abc import Iterator

from fitting.reporting.blocks import Block, Grid, Text
from fitting.reporting.convention import SYMBOLS, formula_of, parameters_in, whose_f, with_error
from fitting.storage.results import Difference, Group, Results
from fitting.vocabulary.phrases import listing, quoted, shorten, signed

TITLE = "The groups compared"
_MOST_GROUPS = 12


def common_form(groups: tuple[Group, ...]) -> str | None:
    """Of the groups' best forms: the one that fits most groups, then the one most often best, then the simplest."""
    best = Counter(group.best_model for group in groups if group.best_model)
    fitted = Counter(name for group in groups for name, fit in group.fits.items() if fit.status == "ok")
    sizes = {name: len(fit.parameters) for group in groups for name, fit in group.fits.items() if fit.status == "ok"}
    return max(best, key=lambda name: (fitted[name], best[name], -sizes.get(name, 0)), default=None)


def group_table(results: Results, convention: str) -> tuple[Grid, str] | None:
    """The table and its key. None where no group has a fit."""
    if not (form := common_form(results.groups)):
        return None
    example = next(group.fits[form] for group in results.groups if group.best_model == form)
    names = list(example.parameters)
    reference = results.differences[0].first if results.differences else None
    differences = {own.second: own for own in results.differences if own.first == reference}
    rows = []
    for group in results.groups[:_MOST_GROUPS]:
        fit = group.fits.get(form)
        if fit and fit.status == "ok":
            cells = [*map(with_error, parameters_in(form, fit, convention).values()), f"{fit.rms_pct:.1f}"]
        else:
            cells = ["–"] * (len(names) + 1)
        gap = ["reference", ""] if group.name == reference else _gap(differences.get(group.name))
        rows.append([shorten(group.name, 20), *cells, *gap])
    header = ["Group", *(SYMBOLS.get(name, name) for name in names), "rms (%)", "Difference (%)", "Differs"]
    key = [f"Each is fitted with {formula_of(form, example, convention)}{whose_f(form, example, convention)}."]
    if form == "colebrook":
        key.append("That gives too low an ε/D for a wall whose f dips before it levels off.")
    if reference is not None:
        quantities = listing(dict.fromkeys(own.quantity for own in differences.values() if own.quantity), "or")
        key.append(
            f"The difference{f' in {quantities}' if quantities else ''} is from {quoted(reference)}, over the range "
            "that both cover, with its 95 % interval. "
            "The test of whether they differ compares both the level and the slope of the curves."
        )
    if len(results.groups) > _MOST_GROUPS:
        key.append(f"The first {_MOST_GROUPS} of {len(results.groups):,} groups are listed.")
    return Grid(header, rows, tuple(range(1, len(header) - 1)), wide=True), " ".join(key)


def _gap(difference: Difference | None) -> list[str]:
    if difference is None or difference.difference_pct is None:
        return ["too few rows in common", ""]
    low, high = (signed(end or 0.0) for end in difference.ci95)
    return [f"{signed(difference.difference_pct)} ({low} to {high})", "yes" if difference.differ else "no"]


def group_blocks(results: Results, convention: str) -> Iterator[Block]:
    """Many groups have their spread in the details instead."""
    if len(results.groups) <= _MOST_GROUPS and (found := group_table(results, convention)):
        yield from (Text(TITLE, "heading"), found[0], Text(found[1], "small"))
