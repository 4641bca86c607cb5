"""report.xlsx: rows, fits, comparisons and findings as cells, and a native chart."""

import io
import math
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from typing import Any

import xlsxwriter

from fitting.correlations.models import title_of
from fitting.reporting import datasheets
from fitting.reporting.canvas import MOST_MARKERS
from fitting.reporting.chart_curves import curves_of, laws_of
from fitting.reporting.own_formulas import level_title
from fitting.reporting.style import COLOURS
from fitting.reporting.subject import Subject
from fitting.storage.store import Store
from fitting.vocabulary.phrases import printable

MOST_ROWS = 100_000
_MARKERS = ("circle", "square", "triangle", "diamond", "plus", "star", "long_dash")
_DASHES = ("dash", "round_dot", "dash_dot", "square_dot", "long_dash", "long_dash_dot_dot", "long_dash_dot")
_CHART_DATA = "Chart data"
_HEADERS = {
    "code": "Kind",
    "source_file": "File",
    "source_row": "Line",
    "reynolds": "Reynolds number",
    "f_fanning": "Fanning friction factor",
    "f_darcy": "Darcy friction factor",
    "wall_shear": "Wall shear stress",
    "outlier_ratio": "Outlier's ratio to the curve",
    "n": "Rows",
    "rms_pct": "rms deviation [%]",
    "bias_pct": "Mean deviation [%]",
    "worst_pct": "Worst deviation [%]",
    "aicc": "AICc",
    "stderr": "Standard error",
    "stderr_random": "Random part",
    "stderr_systematic": "Systematic part",
    "ci95_low": "95 % interval, from",
    "ci95_high": "95 % interval, to",
    "consistent": "Within the errors",
    "p_value": "p-value",
}
"""Where a name does not read well with spaces for its underscores."""


def render_workbook(subject: Subject, store: Store) -> bytes:
    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    bold = book.add_format({"bold": True, "bottom": 1})
    findings = datasheets.findings_sheet(subject.results)
    if store.rows > MOST_ROWS:
        note = f"The sheet Rows has the first {MOST_ROWS:,} of {store.rows:,} rows. evaluated.parquet has all."
        findings.append([None, "rows", note])
    front = _fill(book.add_worksheet("Summary"), _headed(findings[:1]), bold)
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    front.set_column(0, 1, 18, wrapped)
    front.set_column(2, 2, 110, wrapped)
    _write_rows(front, findings[1:], 1)
    for row, (*_, message) in enumerate(findings[1:], 1):
        front.set_row(row, 16 * math.ceil(len(message) / 100))  # not every program fits a row to wrapped text
    front.set_landscape()
    front.fit_to_pages(1, 0)
    chart_sheet = book.add_worksheet("Chart")
    _fill(book.add_worksheet("Rows"), islice(_rows(store), MOST_ROWS + 1), bold)
    _fill(book.add_worksheet("Fits"), _headed(datasheets.fits_sheet(subject.results, subject.convention)), bold)
    _fill(book.add_worksheet("Comparisons"), _headed(datasheets.comparisons_sheet(subject.results)), bold)
    if subject.has_pieces:
        _fill(book.add_worksheet("Pieces"), _headed(datasheets.pieces_sheet(subject.results)), bold)
    _add_chart(book, chart_sheet, subject.main, bold)
    book.close()
    return buffer.getvalue()


def _rows(store: Store) -> Iterator[Iterable[Any]]:
    for index, table in enumerate(datasheets.row_blocks(store)):
        if index == 0:
            yield [name if name in store.provenance.carried else _in_words(name) for name in table.schema.names]
        yield from zip(*(column.to_pylist() for column in table.columns), strict=True)


def _fill(sheet: Any, rows: Iterable[Iterable[Any]], bold: Any) -> Any:
    header, *body = rows
    for column, name in enumerate(header):
        sheet.write_string(0, column, printable(name), bold)
        sheet.set_column(column, column, min(max(len(name) + 2, 13), 40))
    sheet.freeze_panes(1, 0)
    _write_rows(sheet, body, 1)
    return sheet


def _in_words(header: str) -> str:
    """The name of one of pipefit's own columns, as a person reads it."""
    name, bracket, unit = header.partition(" [")
    if name.startswith("u_"):
        return f"{_in_words(name[2:])}, standard uncertainty{bracket}{unit}"
    return (_HEADERS.get(name) or name.replace("_", " ").capitalize()) + bracket + unit


def _headed(sheet: datasheets.Sheet) -> datasheets.Sheet:
    return [list(map(_in_words, sheet[0])), *sheet[1:]]


def _write_rows(sheet: Any, rows: Iterable[Iterable[Any]], first: int) -> None:
    """Text is always written as text, so that it is never taken for a formula or a link."""
    for row, cells in enumerate(rows, first):
        for column, value in enumerate(cells):
            if isinstance(value, str) and value:
                sheet.write_string(row, column, printable(value))
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, column, value)


def _series(subject: Subject) -> Iterator[tuple[str, Any, Any, dict[str, Any]]]:
    used, out = subject.shown.used.dropna(subset="reynolds"), subject.shown.left_out.dropna(subset="reynolds")
    used = used[:: math.ceil(len(used) / MOST_MARKERS) or 1]
    column, names = subject.series
    for index, name in enumerate(names or ["Measured"]):
        rows = used[used[column].fillna("") == name] if column else used
        colours = {"border": {"color": COLOURS[index]}, "fill": {"color": COLOURS[index]}}
        marker = {"type": _MARKERS[index % len(_MARKERS)], "size": 5, **colours}
        look: dict[str, Any] = {"marker": marker, "line": {"none": True}}
        yield name or "(blank)", rows["reynolds"], rows[subject.coefficient.column], look
    cross = {"type": "x", "size": 6, "border": {"color": "#b00020"}, "fill": {"none": True}}
    yield "Left out", out["reynolds"], out[subject.coefficient.column], {"marker": cross, "line": {"none": True}}
    for group in subject.results.groups[: len(COLOURS)]:
        for name, fit in curves_of(group):
            title = f"Fit: {title_of(name)}" + ("" if subject.single else f" ({group.name})")
            bands = {f"{title}, {level_title(level, fit)}": level.band for level in fit.levels} or {title: fit.band}
            look = {"marker": {"type": "none"}, "line": {"color": "black", "width": 1.5}}
            yield from ((label, band.reynolds, band.curve, look) for label, band in bands.items())
    for index, law in laws_of(subject.results.groups):
        line = {"color": "#555555", "width": 1, "dash_type": _DASHES[index % len(_DASHES)]}
        yield law.title, law.reynolds, law.curve, {"marker": {"type": "none"}, "line": line}


def _add_chart(book: Any, sheet: Any, subject: Subject, bold: Any) -> None:
    if not subject.has("reynolds", subject.coefficient.column):
        sheet.write_string(0, 0, "These rows have no Re or no friction factor to draw.")
        return
    chart, columns = book.add_chart({"type": "scatter", "subtype": "straight_with_markers"}), list[list[Any]]()
    for name, reynolds, values, look in _series(subject):
        if count := len(reynolds):
            at = len(columns)
            columns += [["Re", *reynolds], [name, *(subject.coefficient.scale * value for value in values)]]
            cells = {
                "name": [_CHART_DATA, 0, at + 1],
                "categories": [_CHART_DATA, 1, at, count, at],
                "values": [_CHART_DATA, 1, at + 1, count, at + 1],
            }
            chart.add_series(cells | look)
    _fill(book.add_worksheet(_CHART_DATA), zip_longest(*columns), bold)
    used, coefficient = subject.shown.used, subject.coefficient
    heights = coefficient.scale * used[coefficient.column]
    is_flat = subject.has_pieces and heights.max() <= 5 * heights.min()
    for set_axis, title, values, is_log in (
        (chart.set_x_axis, "Reynolds number", used["reynolds"], True),
        (chart.set_y_axis, coefficient.label, heights, not is_flat),
    ):
        grid = {"visible": True, "line": {"color": "#d9d9d9"}}
        axis: dict[str, Any] = {"name": title, "crossing": "min", "major_gridlines": grid}
        if is_log and values.min() > 0:
            low, high = 10.0 ** math.floor(math.log10(values.min())), 10.0 ** math.ceil(math.log10(values.max()))
            axis |= {"log_base": 10, "min": low, "max": high, "minor_gridlines": grid}
        set_axis(axis)
    chart.set_title({"none": True})
    chart.set_size({"width": 900, "height": 560})
    sheet.insert_chart(1, 1, chart)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 1)
