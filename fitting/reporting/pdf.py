"""report.pdf, set by Typst."""

import json
import re
import tempfile
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from fitting.reporting import style
from fitting.reporting.blocks import Block, Equation, Grid, Items, Picture
from fitting.reporting.document import Document
from fitting.reporting.figures import Chart
from fitting.storage.records import to_plain
from fitting.vocabulary.phrases import typeset


def _breakable(value: Any) -> Any:
    """Give a very long word places to break, so that it cannot run over its neighbour or the margin."""
    if isinstance(value, str):
        return re.sub(r"(\S{33})(?=\S)", "\\1\u200b", typeset(value))
    if isinstance(value, dict):
        return {key: _breakable(item) for key, item in value.items()}
    return [_breakable(item) for item in value] if isinstance(value, list) else value


def _for_the_template(block: Block, charts: Mapping[str, Chart]) -> dict[str, Any]:
    if isinstance(block, Grid):
        columns = [{"title": column.title, "numeric": column.numeric} for column in block.columns]
        return {"kind": block.kind, "columns": columns, "rows": block.rows, "key": block.key, "wide": block.wide}
    if isinstance(block, Items):
        return {"kind": block.kind, "items": [{"lead": item.lead, "text": item.text} for item in block.items]}
    if isinstance(block, Equation):
        return {"kind": block.kind, "tree": block.tree}
    if isinstance(block, Picture):
        return {"kind": block.kind, "name": block.name, "caption": charts[block.name].caption}
    return {"kind": block.kind, "text": block.text}


def as_pdf(document: Document, charts: Mapping[str, Chart]) -> bytes:
    import typst

    blocks = [_for_the_template(block, charts) for block in document.blocks]
    content = _breakable({"title": document.title, "blocks": to_plain(blocks)})
    content["fonts"] = style.fonts_for([json.dumps(content, ensure_ascii=False).replace("\u200b", "")])[:-1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "report.json").write_text(json.dumps(content))
        (folder / "report.typ").write_bytes(files("fitting.reporting").joinpath("templates/report.typ").read_bytes())
        for chart in charts.values():
            (folder / f"{chart.name}.svg").write_bytes(chart.svg)
        return bytes(typst.compile(str(folder / "report.typ"), font_paths=[str(style.font_folder())]))
