"""The report stage. The drawing libraries are loaded only when something is written."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from fitting.errors import InputError, import_extra, suggest
from fitting.reporting.chart_rows import Shown
from fitting.reporting.subject import Subject
from fitting.storage.results import Results
from fitting.storage.store import Store

FORMATS = ("html", "pdf", "xlsx", "csv", "svg", "png", "figures")


def check_formats(formats: str | Iterable[str]) -> list[str]:
    """Return the formats to write, always with the HTML. An unknown one is refused before any long work is done."""
    asked = [
        name.strip().lower()
        for item in ([formats] if isinstance(formats, str) else formats)
        for name in item.split(",")
    ]
    asked = [name for item in asked for name in (("pdf", "xlsx", "csv", "figures") if item == "all" else (item,))]
    for name in asked:
        if name not in FORMATS:
            raise InputError(f"There is no format '{name}'. {suggest(name, [*FORMATS, 'all'])}")
    if "pdf" in asked:
        import_extra("typst", "pdf", "A PDF report")
    return list(dict.fromkeys(["html", *asked]))


def write_report(
    folder: Path, results: Results, shown: Shown, convention: str, store: Store, formats: Sequence[str]
) -> None:
    from fitting.reporting.formats import write_formats

    write_formats(folder, Subject(results, convention, shown), store, formats)
