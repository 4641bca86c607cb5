"""The writer of each output format."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from fitting.reporting import document, figures, page, pdf, style
from fitting.reporting.figures import Chart
from fitting.reporting.subject import Subject
from fitting.storage.store import REPORT, Store


@dataclass(frozen=True)
class _Report:
    subject: Subject
    store: Store
    title: str

    @cached_property
    def charts(self) -> list[Chart]:
        return [figures.draw(self.subject, name) for name in figures.available(self.subject)]


def _html(report: _Report, folder: Path) -> None:
    subject = report.subject
    charts = [figures.draw(subject, name, narrow=True) for name in figures.available(subject)]
    text = page.render("report.html", report.title, subject, document.document(subject, charts), charts)
    (folder / REPORT).write_bytes(text.encode())


def _pdf(report: _Report, folder: Path) -> None:
    blocks = document.document(report.subject, report.charts)
    (folder / "report.pdf").write_bytes(pdf.render_pdf(report.title, blocks, report.charts))


def _xlsx(report: _Report, folder: Path) -> None:
    from fitting.reporting.workbook import render_workbook

    (folder / "report.xlsx").write_bytes(render_workbook(report.subject, report.store))


def _csv(report: _Report, folder: Path) -> None:
    from fitting.reporting.csv_files import write_csv

    write_csv(folder, report.subject.results, report.store, report.subject.convention)


def _figures(kinds: Sequence[str], report: _Report, folder: Path) -> None:
    for chart in report.charts:
        for kind in kinds:
            (folder / f"figure-{chart.name}.{kind}").write_bytes(style.rendered(chart.axes, kind))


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
    report = _Report(subject, store, document.title(subject.results))
    if {"pdf", "png", "figures"} & set(formats) and (missing := style.undrawable([report.title, *subject.series[1]])):
        warnings.warn(
            f"No installed font has {missing}, so PDF and PNG files show boxes for them. Install one, such as Noto "
            "Sans CJK.",
            stacklevel=2,
        )
    for name in formats:
        _WRITERS[name](report, folder)
