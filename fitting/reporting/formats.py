"""The files of a report, in each format."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from fitting.reporting import figures, page, pdf, style
from fitting.reporting.blocks import Edition
from fitting.reporting.document import Document
from fitting.reporting.subject import Subject
from fitting.storage.store import REPORT, Store

_FIGURE_FILES = {"svg": ("svg",), "png": ("png",), "figures": ("svg", "pdf", "png")}


def write_formats(folder: Path, subject: Subject, store: Store, formats: Sequence[str]) -> None:
    document = Document(subject, Edition.REPORT)
    figure_kinds = {kind for name in formats for kind in _FIGURE_FILES.get(name, ())}
    if "pdf" in formats or figure_kinds - {"svg"}:
        _warn_of_missing_fonts([document.title, *subject.series[1]])
    charts = {}  # at the width of print; the HTML has narrower ones
    if "pdf" in formats or figure_kinds:
        charts = {name: figures.draw(subject, name) for name in figures.available(subject)}

    if "html" in formats:
        (folder / REPORT).write_bytes(page.as_html(document).encode())
    if "pdf" in formats:
        (folder / "report.pdf").write_bytes(pdf.as_pdf(document, charts))
    if "xlsx" in formats:
        from fitting.reporting.workbook import render_workbook

        (folder / "report.xlsx").write_bytes(render_workbook(subject, store))
    if "csv" in formats:
        from fitting.reporting.csv_files import write_csv

        write_csv(folder, subject.results, store, subject.convention)
    for kind in sorted(figure_kinds):
        for name, chart in charts.items():
            content = chart.svg if kind == "svg" else style.rendered(chart.axes, kind)
            (folder / f"figure-{name}.{kind}").write_bytes(content)


def _warn_of_missing_fonts(texts: list[str]) -> None:
    missing = style.undrawable(texts)
    if missing:
        warnings.warn(
            f"No installed font has {missing}, so PDF and PNG files show boxes for them. Install one, such as Noto "
            "Sans CJK.",
            stacklevel=3,
        )
