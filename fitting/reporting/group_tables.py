"""The tables that have a row for each group. Each is a choice among the same columns."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fitting.physics.laws import CLASSIC, LAWS
from fitting.reporting import own_formulas, wording
from fitting.reporting.blocks import ALL, FULL, SHORT, Block, Edition, Grid, GridColumn, Heading, Item, Items
from fitting.reporting.central_table import verdict_word
from fitting.reporting.convention import SYMBOLS, TITLES, formula_of, parameters_in, whose_f, with_error
from fitting.reporting.subject import Subject
from fitting.storage.results import Difference, Fit, Group, by_rank
from fitting.vocabulary.phrases import (
    listing,
    number,
    percent,
    plain,
    quoted,
    reynolds_span,
    rounded_to,
    shorten,
    signed,
)

MOST_DETAILED = 12
"""With more groups than this, they are not described one by one."""
MOST_ROWS = 40
_MOST_PIECES = 60
_PERCENTILES = {"Lowest": 0, "5th percentile": 5, "Median": 50, "95th percentile": 95, "Highest": 100}


def compared(subject: Subject) -> Iterator[Block]:
    """Tabulate the same form fitted to each group, and how far each group lies from one of them."""
    every, convention = subject.results.groups, subject.convention
    groups, model = every[:MOST_DETAILED], _common_model(every)
    editions = ALL if len(every) <= MOST_DETAILED else SHORT  # a report has the spread of many in its details
    if model:
        example = next(group.fits[model] for group in every if group.best_model == model)
        key = f"Each is fitted with {formula_of(model, example, convention)}{whose_f(model, example, convention)}."
        if model == "colebrook":
            key += " That gives too low an ε/D for a wall whose f dips before it levels off."
        differences, meaning = _differences(groups, subject.results.differences)
        columns = [
            GridColumn("Group", [shorten(group.name, 20) for group in groups]),
            *_fit_columns(groups, model, list(example.parameters), convention),
            *differences,
        ]
        yield Heading("The groups compared", shown_in=editions)
        yield Grid(columns, key + meaning + _the_first(groups, every), wide=True, shown_in=editions)
    lines = [f"{group.name}: {remark}" for group in groups for remark in group.remarks[1:]]
    lines += own_formulas.values_in_groups(groups, model)
    yield Items([Item(line) for line in lines], shown_in=SHORT)  # a report has these under each group


def best_correlations(subject: Subject) -> Iterator[Block]:
    """Tabulate each group's own best fit. Where not all can be listed, the groups with findings come first."""
    every, convention = subject.results.groups, subject.convention
    groups = every if len(every) <= MOST_ROWS else sorted(every, key=lambda group: not group.findings)[: MOST_ROWS // 2]
    fits = [group.fits.get(group.best_model or "") for group in groups]
    correlations = [wording.correlation(group, convention) or "none" for group in groups]
    columns = [
        GridColumn("Group", [group.name for group in groups]),
        GridColumn(f"Correlation ({TITLES[convention]}'s f)", correlations),
        GridColumn("Range", [_range(fit) for fit in fits], shown_in=FULL),
        GridColumn("rms", [_rms(fit) for fit in fits], numeric=True, shown_in=FULL),
    ]
    for name in CLASSIC:
        verdicts = [_verdict(group, name) for group in groups]
        if any(verdicts):
            columns.append(GridColumn(LAWS[name].label, [verdict or "–" for verdict in verdicts], shown_in=FULL))
    key = ""
    if len(groups) < len(every):
        key = f"{len(groups)} of {len(every):,} groups. results.json and the workbook have them all."
    yield Heading("The best correlation of each group", shown_in=FULL | Edition.VERBOSE)
    yield Grid(columns, key, wide=True, shown_in=FULL | Edition.VERBOSE)


def side_by_side(subject: Subject) -> Iterator[Block]:
    """Tabulate each model's fit to every group or, for very many groups, the spread of its coefficients."""
    every, convention = subject.results.groups, subject.convention
    for model in dict.fromkeys(name for group in every for name in group.fits):
        groups = [group for group in every if model in group.fits]
        fits = [group.fits[model] for group in groups if group.fits[model].status == "ok"]
        if not fits or not fits[0].parameters:
            continue
        yield Heading(f"{wording.model_title(model)}: {formula_of(model, fits[0], convention)}", "subheading")
        if len(every) > MOST_ROWS:
            yield Grid(_spread_columns(fits, model, convention))
        else:
            names = GridColumn("Group", [group.name for group in groups])
            rows = GridColumn("Rows", [f"{group.fits[model].n:,}" for group in groups], numeric=True)
            yield Grid([names, rows, *_fit_columns(groups, model, list(fits[0].parameters), convention)])


def pieces(subject: Subject) -> Iterator[Block]:
    """Tabulate the coefficient of each piece. The short form must fit 80 columns."""
    results = subject.results
    groups = results.groups[:_MOST_PIECES]
    titles = [wording.title_of_group(group, results) for group in groups]
    names = titles if subject.single else [wording.name_of_group(group, results) for group in groups]
    cells = [_result_cells(group, subject) for group in groups]
    published = [_closest_source(group) for group in groups]
    columns = [
        GridColumn("Piece", [shorten(name, 18) for name in names], shown_in=SHORT),
        GridColumn("Result ± 95 % limit", [row.with_limit for row in cells], shown_in=SHORT),
        GridColumn("Piece", [shorten(title, 30) for title in titles], shown_in=FULL),
        GridColumn("Result", [row.value for row in cells], shown_in=FULL),
        GridColumn("95 % interval", [row.interval for row in cells], shown_in=FULL),
        GridColumn("At Re", [row.reynolds for row in cells], numeric=True, shown_in=FULL),
        GridColumn("Published", [text or "–" for text in published]),
    ]
    key = "Each result is at the middle of its range of Re, by the best fit."
    if any(published):
        key += " A source's deviation is published / measured − 1."
    definitions = [Item(part.coefficient.definition) for part in subject.parts.values() if part.has_pieces]
    yield Heading("The result" if subject.single else "The pieces", shown_in=FULL)
    yield Grid(columns, key + _the_first(groups, results.groups), wide=True)
    yield Items(definitions, shown_in=SHORT)  # a report has them in its methods


def _the_first(listed: Sequence[Group], every: Sequence[Group]) -> str:
    return f" The first {len(listed)} of {len(every):,} groups are listed." if len(listed) < len(every) else ""


def _common_model(groups: Sequence[Group]) -> str | None:
    """Choose among the groups' best models: the one that fits most groups, is most often best, and is simplest."""
    best = Counter(group.best_model for group in groups if group.best_model)
    fits = [(name, fit) for group in groups for name, fit in group.fits.items() if fit.status == "ok"]
    fitted, sizes = Counter(name for name, _ in fits), {name: len(fit.parameters) for name, fit in fits}
    return max(best, key=lambda name: (fitted[name], best[name], -sizes.get(name, 0)), default=None)


def _fit_columns(groups: Sequence[Group], model: str, keys: Sequence[str], convention: str) -> list[GridColumn]:
    """Return a column for each coefficient of a model, and one for its scatter or for why it has none."""
    cells: dict[str, list[str]] = {key: [] for key in keys}
    scatter = []
    for group in groups:
        fit = group.fits.get(model)
        if fit and fit.status == "ok":
            parameters = parameters_in(model, fit, convention)
            scatter.append(_rms(fit))
        else:
            parameters = {}
            scatter.append(fit.status.replace("_", " ") if fit else "–")
        for key in keys:
            cells[key].append(with_error(parameters[key]) if parameters else "–")
    coefficients = [GridColumn(SYMBOLS.get(key, key), cells[key], numeric=True) for key in keys]
    return [*coefficients, GridColumn("rms", scatter, numeric=True)]


def _spread_columns(fits: Sequence[Fit], model: str, convention: str) -> list[GridColumn]:
    levels = list(_PERCENTILES.values())
    parameters = [parameters_in(model, fit, convention) for fit in fits]
    columns = [GridColumn(f"Of {len(fits):,} groups fitted", list(_PERCENTILES))]
    for key in parameters[0]:
        spread = np.percentile([of_fit[key].value for of_fit in parameters], levels).tolist()
        columns.append(GridColumn(SYMBOLS.get(key, key), [number(value, 4) for value in spread], numeric=True))
    scatter = np.percentile([fit.rms_pct or 0.0 for fit in fits], levels).tolist()
    return [*columns, GridColumn("rms", [percent(value) for value in scatter], numeric=True)]


def _differences(groups: Sequence[Group], differences: Sequence[Difference]) -> tuple[list[GridColumn], str]:
    """Return the columns for each group's difference from the reference group, and what the key says of them."""
    reference = differences[0].first if differences else None
    from_reference = {pair.second: pair for pair in differences if pair.first == reference}
    gaps, verdicts = [], []
    for group in groups:
        pair = from_reference.get(group.name)
        if pair is None or pair.difference_pct is None:
            gaps.append("reference" if group.name == reference else "too few rows in common")
            verdicts.append("")
        else:
            low, high = (signed(end or 0.0) for end in pair.ci95)
            gaps.append(f"{signed(pair.difference_pct)} ({low} to {high})")
            verdicts.append("yes" if pair.differ else "no")
    columns = [GridColumn("Difference (%)", gaps, numeric=True), GridColumn("Differs", verdicts)]
    if reference is None:
        return columns, ""
    quantities = listing(dict.fromkeys(pair.quantity for pair in from_reference.values() if pair.quantity), "or")
    difference = f"The difference in {quantities}" if quantities else "The difference"
    return columns, (
        f" {difference} is from {quoted(reference)}, over the range that both cover, with its 95 % interval. "
        "The test of whether they differ compares both the level and the slope of the curves."
    )


def _rms(fit: Fit | None) -> str:
    return percent(fit.rms_pct or 0.0) if fit else "–"


def _range(fit: Fit | None) -> str:
    return reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1]) if fit and fit.band.reynolds else "–"


def _verdict(group: Group, law_name: str) -> str:
    law = group.comparisons.get(law_name)
    return f"{verdict_word(group, law)} {percent(law.bias_pct or 0.0, signed=True)}" if law and law.n else ""


class _ResultCells(NamedTuple):
    value: str
    with_limit: str
    interval: str = "–"
    reynolds: str = "–"


def _result_cells(group: Group, subject: Subject) -> _ResultCells:
    """Give a group's coefficient at the middle of its range of Re."""
    coefficient, fit = subject.coefficient_of(group.name), group.fits.get(group.best_model or "")
    if group.piece and group.piece.coefficient:
        reynolds, value = group.piece.reynolds or 0.0, group.piece.coefficient.value
        low, high = (value if end is None else end for end in group.piece.coefficient.ci95)
    elif fit and fit.band.reynolds:
        band, middle = fit.band, len(fit.band.reynolds) // 2
        reynolds = band.reynolds[middle]
        value, low, high = (coefficient.scale * line[middle] for line in (band.curve, band.lower, band.upper))
    else:
        return _ResultCells("no fit", "no fit")
    if low == high:
        bare = f"{coefficient.symbol} = {number(value)}"
        return _ResultCells(bare, bare, reynolds=plain(reynolds, 3))
    half_width, reach = (high - low) / 2, max(high - value, value - low)
    return _ResultCells(
        value=f"{coefficient.symbol} = {rounded_to(value, half_width)}",
        with_limit=f"{coefficient.symbol} = {rounded_to(value, reach)} ± {number(reach, 2)}",
        interval=f"{rounded_to(low, half_width)} to {rounded_to(high, half_width)}",
        reynolds=plain(reynolds, 3),
    )


def _closest_source(group: Group) -> str:
    """Set a pipe beside Prandtl's law where that applies, and anything else beside its closest source."""
    if any(finding.code in ("impossible", "implausible") for finding in group.findings):
        return "in doubt; see the finding"
    laws = [law for law in by_rank(group.comparisons.values()) if law.n]
    if not laws:
        return "out of range" if group.piece and group.comparisons else ""
    prandtl = group.comparisons.get("prandtl")
    law = prandtl if prandtl and prandtl.n else laws[0]
    deviation = "" if law.bias_pct is None else f" {signed(law.bias_pct)} %"
    return f"{law.title}{deviation}, {verdict_word(group, law)}"
