"""The writer of each output format."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from fitting.reporting import figures, page, pdf, style
from fitting.reporting.blocks import Edition
from fitting.reporting.document import Document
from fitting.reporting.figures import Chart
from fitting.reporting.subject import Subject
from fitting.storage.store import REPORT, Store


@dataclass(frozen=True)
class _Report:
    subject: Subject
    store: Store
    document: Document

    @cached_property
    def charts(self) -> dict[str, Chart]:
        """The figures at the width of print."""
        return {name: figures.draw(self.subject, name) for name in figures.available(self.subject)}


def _html(report: _Report, folder: Path) -> None:
    (folder / REPORT).write_bytes(page.as_html(report.document).encode())


def _pdf(report: _Report, folder: Path) -> None:
    (folder / "report.pdf").write_bytes(pdf.as_pdf(report.document, report.charts))


def _xlsx(report: _Report, folder: Path) -> None:
    from fitting.reporting.workbook import render_workbook

    (folder / "report.xlsx").write_bytes(render_workbook(report.subject, report.store))


def _csv(report: _Report, folder: Path) -> None:
    from fitting.reporting.csv_files import write_csv

    write_csv(folder, report.subject.results, report.store, report.subject.convention)


def _figures(kinds: Sequence[str], report: _Report, folder: Path) -> None:
    for chart in report.charts.values():
        for kind in kinds:
            content = chart.svg if kind == "svg" else style.rendered(chart.axes, kind)
            (folder / f"figure-{chart.name}.{kind}").write_bytes(content)


_WRITERS: dict[str, Callable[[_Report, Path], None]] = {
    "html": _html,
    "pdf": _pdf,
    "xlsx": _xlsx,
    "csv": _csv,
    "svg": partial(_figures, ["svg"]),
    "png": partial(_figures, ["png"]),
    "figures": partial(_figures, ["svg", "pdf", "png"]),
}


def write_formats(folder: Path, subject: Subject, store: Store, formats: Sequence[str]) -> None:
    report = _Report(subject, store, Document(subject, Edition.REPORT))
    needs_fonts = {"pdf", "png", "figures"} & set(formats)
    missing = needs_fonts and style.undrawable([report.document.title, *subject.series[1]])
    if missing:
        warnings.warn(
            f"No installed font has {missing}, so PDF and PNG files show boxes for them. Install one, such as Noto "
            "Sans CJK.",
            stacklevel=2,
        )
    for name in formats:
        _WRITERS[name](report, folder)
