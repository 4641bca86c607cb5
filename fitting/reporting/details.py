"""The details of a document: every fit and law, the uncertainty budget, and the counts of rows left out."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from fitting.pieces.registry import PIECES
from fitting.reporting import group_tables, own_formulas, wording
from fitting.reporting.blocks import FULL, SHORT, Block, Grid, GridColumn, Heading, Item, Items, Text, demoted
from fitting.reporting.central_table import further_laws, verdict_word
from fitting.reporting.convention import SYMBOLS, TITLES, formula_of, parameters_in, with_error
from fitting.reporting.group_tables import MOST_DETAILED
from fitting.reporting.subject import Subject
from fitting.storage.results import Comparison, Difference, Fit, Group, Interval, Parameter, ordered_fits, tested_laws
from fitting.vocabulary.flags import ADVISORY, REASONS
from fitting.vocabulary.phrases import listing, number, p_value, percent, rounded_to

_MOST_PAIRS = 20
_RANKED_AMONG = {"turbulent": " of turbulent fits", "laminar": " of laminar fits", "flow_curve": " of flow curves"}


def every_group(subject: Subject) -> Iterator[Block]:
    """Give the details of the one group or, for each sort of piece, of its groups side by side and then one by one."""
    if subject.single:
        yield from _of_group(subject.single, subject)
        return
    for sort, part in subject.parts.items():
        groups = part.results.groups
        if not part.single:
            yield Heading(f"The {'group' if part is subject else sort}s side by side")
            yield from group_tables.side_by_side(part)
            yield from _differences(part.results.differences)
        if len(groups) > MOST_DETAILED:
            continue
        for group in groups:
            yield Heading(f"Group {group.name}")
            if not part.has_pieces:  # the opening describes each piece, but only compares the pipes
                yield Text(group.conclusion)
                if not part.single:
                    yield from demoted(own_formulas.blocks(group, part.results.inputs))
            yield from demoted(_of_group(group, part))


def all_fits(subject: Subject) -> Iterator[Block]:
    """Give only the fits out of the details, for the main sort of piece."""
    main = subject.main
    return _fits(main.single, main.convention) if main.single else group_tables.side_by_side(main)


def uncertainties(subject: Subject) -> Iterator[Block]:
    """Say what the intervals include, once for all the groups of which the same is said."""
    names_by_text: dict[str, list[str]] = {}
    for group in subject.results.groups[:MOST_DETAILED]:
        if group.best_model:
            names_by_text.setdefault(group.uncertainty, []).append(group.name)
    if names_by_text:
        yield Heading("Uncertainty")
    for text, names in names_by_text.items():
        yield Text(text if len(names) == len(subject.results.groups) else f"{listing(names)}: {text}")


def _of_group(group: Group, subject: Subject) -> Iterator[Block]:
    yield from _fits(group, subject.convention)
    if any(law.bias_pct is not None for law in group.comparisons.values()):
        yield Heading("Comparison with published laws")
        yield from _comparisons(group, wording.laws_asked_for(subject.results))
        yield from _coefficient_distances(group)
    if group.best_model:
        yield Heading("Uncertainty of the curve")
        yield Text(group.uncertainty)
        yield from _budget(group)


def _fits(group: Group, convention: str) -> Iterator[Block]:
    if not group.fits:
        return
    fits = dict(ordered_fits(group))
    has_f = not group.piece and any(fit.rows != "flow_curve" for fit in fits.values())
    yield Heading(f"Fitted coefficients (f is {TITLES[convention]}'s)" if has_f else "Fitted coefficients")
    yield _models_table(fits, convention)
    if any(fit.parameters for fit in fits.values()):
        yield _coefficients_table(fits, convention)
    models_by_remark: dict[str, list[str]] = {}
    for name, fit in fits.items():
        remark = fit.reason or fit.caution
        if remark:
            models_by_remark.setdefault(remark, []).append(wording.model_title(name))
    yield Items([Item(remark, f"{', '.join(titles)}:") for remark, titles in models_by_remark.items()])


def _models_table(fits: dict[str, Fit], convention: str) -> Grid:
    """Tabulate how well each model fits."""
    scatter = ["–" if fit.rms_pct is None else percent(fit.rms_pct) for fit in fits.values()]
    patterns = ["–" if fit.lack_of_fit_p is None else p_value(fit.lack_of_fit_p) for fit in fits.values()]
    columns = [
        *_model_columns(list(fits)),
        GridColumn("Form", [formula_of(name, fit, convention) for name, fit in fits.items()]),
        GridColumn("Rows", [f"{fit.n:,}" for fit in fits.values()], numeric=True),
        GridColumn("rms", scatter, numeric=True),
        GridColumn("ΔAICc", [_behind_the_best(fit, fits) for fit in fits.values()], numeric=True, shown_in=FULL),
        GridColumn("Lack of fit", patterns, numeric=True, shown_in=FULL),
        GridColumn("Result", [_standing(fit) for fit in fits.values()], shown_in=FULL),
    ]
    return Grid(columns, wide=True)


def _model_columns(names: list[str]) -> list[GridColumn]:
    """Name the models by their titles or, in the short form, as the command's flags name them."""
    titles = [name and wording.model_title(name) for name in names]
    return [GridColumn("Model", names, shown_in=SHORT), GridColumn("Model", titles, shown_in=FULL)]


def _behind_the_best(fit: Fit, fits: dict[str, Fit]) -> str:
    """Give a fit's AICc less that of the best fit to the same rows."""
    rows = (fit.n, fit.rows, bool(fit.flow_curve))
    to_same_rows = [other for other in fits.values() if (other.n, other.rows, bool(other.flow_curve)) == rows]
    best = [other.aicc for other in to_same_rows if other.rank == 1 and other.aicc is not None]
    return f"{fit.aicc - best[0]:,.1f}" if fit.rank and fit.aicc is not None and len(best) == 1 else "–"


def _standing(fit: Fit) -> str:
    if fit.rank:
        return f"rank {fit.rank}{_RANKED_AMONG.get(fit.rows, '')}"
    return "fitted" if fit.status == "ok" else fit.status.replace("_", " ")


def _coefficients_table(fits: dict[str, Fit], convention: str) -> Grid:
    names, symbols, values, parameters = [], [], [], []
    for name, fit in fits.items():
        for at, (key, parameter) in enumerate(parameters_in(name, fit, convention).items()):
            names.append("" if at else name)
            symbols.append(SYMBOLS.get(key, key))
            values.append(with_error(parameter) if fit.status == "ok" else "not identifiable")
            parameters.append(parameter)
    columns = [*_model_columns(names), GridColumn("", symbols)]
    columns.append(GridColumn("Value ± standard error", values, numeric=True))
    has_systematic = any(parameter.stderr_systematic for parameter in parameters)
    further = {}
    if has_systematic:
        further["Random part"] = [number(parameter.stderr_random, 2) for parameter in parameters]
        further["Systematic part"] = [_systematic_part(parameter) for parameter in parameters]
    further["95 % interval"] = [_interval(parameter.ci95, parameter) for parameter in parameters]
    if any(parameter.bootstrap_ci95 for parameter in parameters):
        further["Bootstrap"] = [_interval(parameter.bootstrap_ci95, parameter) for parameter in parameters]
    columns += [GridColumn(title, cells, numeric=True, shown_in=FULL) for title, cells in further.items()]
    return Grid(columns, wide=has_systematic)


def _systematic_part(parameter: Parameter) -> str:
    size = parameter.stderr_systematic
    return "none" if size is not None and parameter.stderr and size < 1e-3 * parameter.stderr else number(size, 2)


def _interval(ends: Interval | None, parameter: Parameter) -> str:
    if not ends or not parameter.stderr:
        return "–"
    low, high = (None if end is None else rounded_to(end, min(parameter.stderr, abs(end))) for end in ends)
    if not high:
        return f"above {low}" if low else "unbounded"
    if not low or (parameter.at_bound and ends[0] == 0):
        return f"below {high}"
    return f"{low} to {high}"


def _comparisons(group: Group, asked: list[str]) -> Iterator[Block]:
    laws = tested_laws(group)
    if not laws:
        yield Text("No published law applies to these rows.")
        return
    columns = [
        GridColumn("Law", [law.title for law in laws]),
        GridColumn("Verdict", [verdict_word(group, law) for law in laws]),
        GridColumn("Rows", [f"{law.n:,}" for law in laws], numeric=True),
        GridColumn("Bias", [percent(law.bias_pct or 0.0, signed=True) for law in laws], numeric=True),
        GridColumn("rms", [percent(law.rms_pct or 0.0) for law in laws], numeric=True),
        GridColumn("Worst", [percent(law.worst_pct or 0.0, signed=True) for law in laws], numeric=True),
        GridColumn("Significant gap?", [_significance(law) for law in laws]),
    ]
    key = "Deviations are law / measured − 1, over the fitted rows inside each law's range. "
    if any(law.rank for law in laws):
        key += "The law that is closest to all the turbulent rows, even beyond its range, comes first. "
        key += "Those that cover under a third of the rows come last. "
    key += "A gap is significant if the errors cannot explain it; with many rows, even a tiny gap is."
    yield Grid(columns, key, wide=True)
    said_above = laws if group.piece or group.in_doubt else further_laws(group, asked)
    yield Items([Item(law.verdict) for law in laws if law not in said_above])


def _significance(law: Comparison) -> str:
    if law.p_value is None:
        return "not tested"
    return f"{'no' if law.consistent else 'yes'} ({p_value(law.p_value)})"


def _coefficient_distances(group: Group) -> Iterator[Block]:
    laws = [law for law in group.comparisons.values() if law.coefficient_sigmas]
    if laws:
        columns = [GridColumn(key, [_sigmas(law.coefficient_sigmas.get(key)) for law in laws], True) for key in "abc"]
        yield Grid(
            [GridColumn("Published − fitted", [law.title for law in laws]), *columns],
            "Each published coefficient minus the one fitted to the same equation, in standard errors. As a, b and c "
            "are strongly correlated, judge a law by its curve, above.",
        )


def _sigmas(size: float | None) -> str:
    if size is None:
        return ""
    return f"beyond {'+' if size > 0 else '−'}100 σ" if abs(size) > 100 else f"{size:+.1f} σ".replace("-", "−")


def _budget(group: Group) -> Iterator[Block]:
    lines = group.budget
    if lines:
        columns = [
            GridColumn("Source", [line.quantity.replace("_", " ") for line in lines]),
            GridColumn("Kind", ["from repeats" if line.kind == "scatter" else line.kind for line in lines]),
            GridColumn("In one row", [percent(line.row_pct) for line in lines], numeric=True),
            GridColumn("In the curve", [percent(line.curve_pct) for line in lines], numeric=True),
            GridColumn("Share", [f"{100 * line.share:.0f} %" for line in lines], numeric=True),
        ]
        yield Grid(
            columns,
            f"Standard uncertainties of the {PIECES[group.piece_name].words} at a given Re. The share is each source's "
            "part of the variance of the fitted curve.",
        )


def _differences(pairs: tuple[Difference, ...]) -> Iterator[Block]:
    if not pairs:
        return
    tested = sorted((pair for pair in pairs if pair.differ is not None), key=lambda pair: not pair.differ)
    key = "Probabilities are adjusted for the number of pairs."
    if 0 < len(tested) < len(pairs):
        key += f" {len(pairs) - len(tested):,} pairs share too little range to be tested."
    if len(tested) > _MOST_PAIRS:
        key += " results.json lists every pair."
    yield Heading("Do the groups differ?", "subheading")
    yield Items([Item(pair.verdict) for pair in (tested or pairs)[:_MOST_PAIRS]])
    yield Text(key, "small")


def rows_left_out(subject: Subject) -> Iterator[Block]:
    """Count the rows that have each flag, and give the reasons of those that the user left out."""
    groups, inputs = subject.results.groups, subject.results.inputs
    counts: Counter[str] = Counter()
    for group in groups:
        counts.update(group.flags)
    meanings = {name: REASONS.get(name, "") + ("; only a warning" if name in ADVISORY else "") for name in counts}
    between_regimes = sum(group.rows["transitional"] for group in groups) - counts["late_transition"]
    if between_regimes > 0:
        counts["transitional"] = between_regimes
        meanings["transitional"] = "between the regimes, where no law holds; drawn but not fitted"
    is_range_limited = "re_min" in inputs.rig or "re_max" in inputs.rig
    if counts or is_range_limited:
        yield Heading("Rows left out")
    if is_range_limited:
        yield Text("Rows outside the range of Re that was asked for are drawn, but not fitted or compared.")
    if not counts:
        return
    reasons = GridColumn("Reason", [name.replace("_", " ") for name in counts])
    rows = GridColumn("Rows", [f"{count:,}" for count in counts.values()], numeric=True)
    yield Grid([reasons, rows, GridColumn("Meaning", list(meanings.values()))])
    asked = inputs.rig_si.get("leave_out", {}).values()
    if asked:
        places = GridColumn("Left out as asked", [_place(entry) for entry in asked])
        yield Grid([places, GridColumn("Reason given", [entry["reason"] for entry in asked])])


def _place(entry: dict[str, Any]) -> str:
    first, last = entry["first"], entry["last"]
    lines = f"line {first}" if first == last else f"lines {first} to {last}"
    return f"{entry['where']}, {lines}" if entry["where"] else lines
