"""report.pdf, set by Typst."""

import json
import re
import tempfile
from collections.abc import Iterable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from fitting.reporting import style
from fitting.reporting.blocks import Block
from fitting.reporting.figures import Chart
from fitting.storage.records import to_plain
from fitting.vocabulary.phrases import typeset


def _breakable(value: Any) -> Any:
    """A very long word gets places to break, so that it cannot run over its neighbour or the margin."""
    if isinstance(value, str):
        return re.sub(r"(\S{33})(?=\S)", "\\1\u200b", typeset(value))
    if isinstance(value, dict):
        return {key: _breakable(item) for key, item in value.items()}
    return [_breakable(item) for item in value] if isinstance(value, list) else value


def render_pdf(title: str, blocks: Iterable[Block], charts: Sequence[Chart]) -> bytes:
    import typst

    content = _breakable({"title": title, "blocks": to_plain(list(blocks))})
    content["fonts"] = style.fonts_for([json.dumps(content, ensure_ascii=False).replace("\u200b", "")])[:-1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "report.json").write_text(json.dumps(content))
        (folder / "report.typ").write_bytes(files("fitting.reporting").joinpath("templates/report.typ").read_bytes())
        for chart in charts:
            (folder / f"{chart.name}.svg").write_bytes(style.rendered(chart.axes, "svg"))
        return bytes(typst.compile(str(folder / "report.typ"), font_paths=[str(style.font_folder())]))
