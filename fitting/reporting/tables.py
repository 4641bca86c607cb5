"""The tables of a report."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fitting.correlations.models import title_of
from fitting.physics.laws import CLASSIC, LAWS
from fitting.pieces.registry import PIECES
from fitting.reporting.blocks import Block, Grid, Items, Text
from fitting.reporting.chart_rows import Shown
from fitting.reporting.convention import SYMBOLS, TITLES, formula_of, parameters_in, with_error
from fitting.reporting.wording import correlation, further_laws, in_words
from fitting.storage.provenance import LISTED_OF_LONG
from fitting.storage.results import Fit, Group, Interval, Parameter, Results, ordered_fits, tested_laws
from fitting.vocabulary.flags import ADVISORY, REASONS
from fitting.vocabulary.phrases import number, p_value, percent, reynolds_span, rounded_to

MOST_ROWS = 40


def interval(ends: Interval | None, parameter: Parameter) -> str:
    if not ends or not parameter.stderr:
        return "–"
    low, high = (None if end is None else rounded_to(end, min(parameter.stderr, abs(end))) for end in ends)
    if parameter.at_bound and ends[0] == 0 and high:
        return f"below {high}"
    return f"{low} to {high}" if low and high else f"above {low}" if low else f"below {high}" if high else "unbounded"


def fits(group: Group, convention: str) -> Iterator[Block]:
    ordered = ordered_fits(group)
    rows = []
    for name, fit in ordered:
        rivals = [
            other.aicc
            for other in group.fits.values()
            if other.rank == 1
            and other.n == fit.n
            and other.aicc is not None
            and (other.rows, bool(other.flow_curve)) == (fit.rows, bool(fit.flow_curve))
        ]
        behind = f"{fit.aicc - rivals[0]:,.1f}" if fit.rank and fit.aicc is not None and len(rivals) == 1 else "–"
        pattern = "–" if fit.lack_of_fit_p is None else p_value(fit.lack_of_fit_p)
        status = _standing(fit)
        rows.append(
            [
                _title(name),
                formula_of(name, fit, convention),
                f"{fit.n:,}",
                "–" if fit.rms_pct is None else percent(fit.rms_pct),
                behind,
                pattern,
                status,
            ]
        )
    yield Grid(["Model", "Form", "Rows", "rms", "ΔAICc", "Lack of fit", "Result"], rows, (2, 3, 4, 5), wide=True)

    each = [(name, key, own) for name, fit in ordered for key, own in parameters_in(name, fit, convention).items()]
    apart = any(own.stderr_systematic for *_, own in each)
    drawn = any(own.bootstrap_ci95 for *_, own in each)
    header = [
        "Model",
        "",
        "Value ± standard error",
        *["Random part", "Systematic part"] * apart,
        "95 % interval",
        *["Bootstrap"] * drawn,
    ]
    rows = [
        [
            _title(name) if index == 0 or each[index - 1][0] != name else "",
            SYMBOLS.get(key, key),
            with_error(own) if group.fits[name].status == "ok" else "not identifiable",
            *[number(own.stderr_random, 2), _small_as_zero(own)] * apart,
            interval(own.ci95, own),
            *[interval(own.bootstrap_ci95, own)] * drawn,
        ]
        for index, (name, key, own) in enumerate(each)
    ]
    if rows:
        yield Grid(header, rows, tuple(range(2, len(header))), wide=apart)
    reasons: dict[str, list[str]] = {}
    for name, fit in ordered:
        if remark := fit.reason or fit.caution:
            reasons.setdefault(remark, []).append(_title(name))
    if reasons:
        yield Items([(", ".join(names) + ":", in_words(reason)) for reason, names in reasons.items()])


def _standing(fit: Fit) -> str:
    if not fit.rank:
        return "fitted" if fit.status == "ok" else fit.status.replace("_", " ")
    among = {"turbulent": " of turbulent fits", "laminar": " of laminar fits", "flow_curve": " of flow curves"}
    return f"rank {fit.rank}{among.get(fit.rows, '')}"


def _title(model: str) -> str:
    title = title_of(model)
    return title[0].upper() + title[1:]


def _small_as_zero(parameter: Parameter) -> str:
    size = parameter.stderr_systematic
    return "none" if size is not None and parameter.stderr and size < 1e-3 * parameter.stderr else number(size, 2)


def coefficient_distances(group: Group) -> Iterator[Block]:
    laws = [law for law in group.comparisons.values() if law.coefficient_sigmas]
    rows = [
        [law.title, *(_sigmas(law.coefficient_sigmas[key]) if key in law.coefficient_sigmas else "" for key in "abc")]
        for law in laws
    ]
    if rows:
        yield Grid(["Published − fitted", "a", "b", "c"], rows, (1, 2, 3))
        yield Text(
            "Each published coefficient minus the one fitted to the same equation, in standard errors. As a, b and c "
            "are strongly correlated, judge a law by its curve, above.",
            "small",
        )


def _sigmas(size: float) -> str:
    return f"beyond {'+' if size > 0 else '−'}100 σ" if abs(size) > 100 else f"{size:+.1f} σ".replace("-", "−")


def comparisons(group: Group, asked: Iterable[str]) -> Iterator[Block]:
    tested = tested_laws(group)
    if not tested:
        yield Text("No published law applies to these rows.")
        return
    rows = [
        [
            law.title,
            "withheld" if group.in_doubt else law.agreement or "–",
            f"{law.n:,}",
            percent(law.bias_pct or 0.0, signed=True),
            percent(law.rms_pct or 0.0),
            percent(law.worst_pct or 0.0, signed=True),
            "not tested" if law.p_value is None else f"{'no' if law.consistent else 'yes'} ({p_value(law.p_value)})",
        ]
        for law in tested
    ]
    yield Grid(["Law", "Verdict", "Rows", "Bias", "rms", "Worst", "Significant gap?"], rows, (2, 3, 4, 5), wide=True)
    order = (
        "The law that is closest to all the turbulent rows, even beyond its range, comes first. "
        "Those that cover under a third of the rows come last. "
    )
    yield Text(
        "Deviations are law / measured − 1, over the fitted rows inside each law's range. "
        + (order if any(law.rank for law in tested) else "")
        + "A gap is significant if the errors cannot explain it; with many rows, even a tiny gap is.",
        "small",
    )
    said_above = tested if group.piece or group.in_doubt else further_laws(group, asked)
    if others := [("", law.verdict) for law in tested if law not in said_above]:
        yield Items(others)


def budget(group: Group) -> Iterator[Block]:
    yield Text(in_words(group.uncertainty))
    if group.budget:
        rows = [
            [
                line.quantity.replace("_", " "),
                "from repeats" if line.kind == "scatter" else line.kind,
                percent(line.row_pct),
                percent(line.curve_pct),
                f"{100 * line.share:.0f} %",
            ]
            for line in group.budget
        ]
        yield Grid(["Source", "Kind", "In one row", "In the curve", "Share"], rows, (2, 3, 4))
        yield Text(
            f"Standard uncertainties of the {PIECES[group.piece_name].words} at a given Re. The share is each source's "
            "part of the variance of the fitted curve.",
            "small",
        )


def side_by_side(results: Results, convention: str) -> Iterator[Block]:
    """One table for each model, with a row for each group; for very many groups, their spread as well."""
    many = len(results.groups) > MOST_ROWS
    for model in dict.fromkeys(name for group in results.groups for name in group.fits):
        fitted = [(group, group.fits[model]) for group in results.groups if model in group.fits]
        each = [parameters_in(model, fit, convention) if fit.status == "ok" else {} for _, fit in fitted]
        keys = list(next(filter(None, each), {}))
        if not keys:
            continue
        yield Text(f"{_title(model)}: {formula_of(model, fitted[0][1], convention)}", "subheading")
        if many:
            values = np.array(
                [
                    [own[key].value for key in keys] + [fit.rms_pct or 0.0]
                    for own, (_, fit) in zip(each, fitted, strict=True)
                    if own
                ]
            )
            levels = (("Lowest", 0), ("5th percentile", 5), ("Median", 50), ("95th percentile", 95), ("Highest", 100))
            spread = [(title, np.percentile(values, level, axis=0).tolist()) for title, level in levels]
            rows = [[title, *(number(value, 4) for value in row[:-1]), percent(row[-1])] for title, row in spread]
            header = [f"Of {len(values):,} groups fitted", *(SYMBOLS.get(key, key) for key in keys), "rms"]
        else:
            header = ["Group", "Rows", *(SYMBOLS.get(key, key) for key in keys), "rms"]
            rows = [
                [group.name, f"{fit.n:,}", *(with_error(own[key]) for key in keys), percent(fit.rms_pct or 0.0)]
                if own
                else [group.name, f"{fit.n:,}", fit.status.replace("_", " "), *[""] * len(keys)]
                for own, (group, fit) in zip(each, fitted, strict=True)
            ]
        yield Grid(header, rows, tuple(range(1, len(header))))


def overview(results: Results, convention: str) -> Iterator[Block]:
    """Groups with findings come first where not all can be listed."""
    groups = list(results.groups)
    if len(groups) > MOST_ROWS:
        groups = sorted(groups, key=lambda group: not group.findings)[: MOST_ROWS // 2]
    laws = [
        name for name in CLASSIC if any(name in group.comparisons and group.comparisons[name].n for group in groups)
    ]
    rows = []
    for group in groups:
        fit = group.fits.get(group.best_model or "")
        span = reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1]) if fit and fit.band.reynolds else "–"
        own = [group.comparisons.get(name) for name in laws]
        agreement = [
            f"{law.agreement or ''} {percent(law.bias_pct or 0.0, signed=True)}" if law and law.n else "–"
            for law in own
        ]
        rows.append(
            [
                group.name,
                correlation(group, convention) or "none",
                span,
                percent(fit.rms_pct or 0.0) if fit else "–",
                *agreement,
            ]
        )
    header = ["Group", f"Correlation ({TITLES[convention]}'s f)", "Range", "rms", *(LAWS[name].label for name in laws)]
    yield Grid(header, rows, (3,), wide=True)
    if len(groups) < len(results.groups):
        yield Text(
            f"{len(groups)} of {len(results.groups):,} groups. results.json and the workbook have them all.", "small"
        )


def _lines(entry: dict[str, Any]) -> str:
    lines = (
        f"line {entry['first']}" if entry["first"] == entry["last"] else f"lines {entry['first']} to {entry['last']}"
    )
    return ", ".join(filter(None, (entry["where"], lines)))


def left_out(results: Results, shown: Shown) -> Iterator[Block]:
    counts: Counter[str] = Counter()
    for group in results.groups:
        counts.update(group.flags)
    between = sum(group.rows["transitional"] for group in results.groups) - counts["late_transition"]
    rows = [
        [
            name.replace("_", " "),
            f"{count:,}",
            REASONS.get(name, "") + ("; only a warning" if name in ADVISORY else ""),
        ]
        for name, count in counts.items()
    ]
    rows += [["transitional", f"{between:,}", "between the regimes, where no law holds; drawn but not fitted"]] * (
        between > 0
    )
    is_limited = bool(results.inputs.rig.keys() & {"re_min", "re_max"})
    if rows or is_limited:
        yield Text("Rows left out", "heading")
    if is_limited:
        yield Text("Rows outside the range of Re that was asked for are drawn, but not fitted or compared.")
    if not rows:
        return
    yield Grid(["Reason", "Rows", "Meaning"], rows, (1,))
    if asked := results.inputs.rig_si.get("leave_out"):
        yield Grid(
            ["Left out as asked", "Reason given"], [[_lines(entry), entry["reason"]] for entry in asked.values()]
        )
    if sum(source.rows for source in results.inputs.sources) <= LISTED_OF_LONG:
        return  # the table of readings shows them all at a glance
    listed = [row for frame in (shown.left_out, shown.unusable) for row in frame[:MOST_ROWS].to_dict("records")]
    if listed:
        cells = [
            [
                row["source_file"],
                str(row["source_row"]),
                number(row["reynolds"]),
                number(row["outlier_ratio"]),
                row["flags"].replace("_", " ").replace(";", ", "),
            ]
            for row in listed
        ]
        yield Grid(["File", "Line", "Re", "Ratio to the curve", "Why"], cells, (1, 2, 3))
    if (
        len(listed)
        < sum(group.rows["total"] - group.rows["usable"] for group in results.groups)
        + counts["outlier"]
        + counts["late_transition"]
        + counts["left_out"]
    ):
        yield Text(f"{len(listed)} are listed. The flags column of evaluated.parquet marks them all.", "small")
