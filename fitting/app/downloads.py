"""What the page hands out, written by the code that the command uses."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fitting import pipeline
from fitting.api import sizing
from fitting.app.jobs import Outcome
from fitting.app.work import Work
from fitting.errors import InputError
from fitting.reporting import predictions
from fitting.reporting.stage import check_formats, write_report
from fitting.rig.keys import KEYS_OF_FLUID
from fitting.storage.records import to_plain
from fitting.storage.store import RESULTS

LABELS = {
    "html": "Report (HTML)",
    "pdf": "Report (PDF)",
    "xlsx": "Workbook",
    "csv": "Tables (CSV)",
    "figures": "Figures",
    "json": RESULTS,
}
_LINE = ("flow", "pressure_drop", "diameter", "length", "roughness", "fluid", "temperature", "group")
_OF_THE_RIG = (*KEYS_OF_FLUID, "laminar_below", "turbulent_above")


def download(outcome: Outcome, kind: str, convention: str, parent: Path) -> tuple[Path, Path]:
    """Return the file, and a folder to remove once it is sent. A format of several files comes as a zip."""
    if kind not in LABELS:
        raise InputError("There is no such download.")
    formats = [] if kind == "json" else check_formats(kind)[-1:]
    scratch = Path(tempfile.mkdtemp(dir=parent))
    (folder := scratch / "out").mkdir()
    if formats:
        write_report(folder, outcome.results, outcome.shown, convention, outcome.store, formats)
    else:
        pipeline.write_results(folder, outcome.results)
    first, *others = folder.iterdir()
    return Path(shutil.make_archive(str(scratch / f"report-{kind}"), "zip", folder)) if others else first, scratch


def predicted(outcome: Outcome, work: Work, asked: Mapping[str, str]) -> dict[str, Any]:
    """Predict for the line that was typed, with the rig's fluid."""
    keys = {name: value for name, value in work.settings.items() if name in _OF_THE_RIG}
    keys |= {name: text for name in _LINE if (text := str(asked.get(name, "")).strip())}
    if "roughness" in keys and not outcome.results.group(keys.get("group")).piece:
        keys.pop("group", None)  # a fit holds for its own wall, so another wall takes the published law
    else:
        typed = {name.removeprefix("variables."): text for name, text in asked.items() if name.startswith("variables.")}
        keys["variables"] = {name: text for name, text in typed.items() if str(text).strip()}
        keys["results"] = to_plain(outcome.results)
    prediction = sizing.predict(**keys)
    return {
        "lines": list(predictions.statements(prediction)),
        "warnings": prediction.warnings,
        "quantities": predictions.quantities(prediction),
    }
