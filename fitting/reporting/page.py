"""A document as HTML, with its figures and styles inside: report.html, the local page's result, and a notebook's."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from fitting.errors import Option
from fitting.reporting.blocks import Edition, Picture
from fitting.reporting.document import Document
from fitting.reporting.figures import Chart, draw
from fitting.reporting.typesetting import tree_of
from fitting.vocabulary.phrases import printable, typeset


@cache
def templates(package: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: files(package).joinpath("templates", name).read_text("utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: typeset(value) if type(value) is str else value,
    )


@dataclass(frozen=True)
class Controls:
    """The HTML that the local page adds to a document."""

    marks: Callable[[dict[str, Any]], Markup]
    """Attributes for the target over a row's marker."""
    chart_tools: Markup
    buttons: Callable[[Sequence[Option]], Markup]
    """For the options of a finding."""


def as_html(document: Document, controls: Controls | None = None) -> str:
    """Return a whole file for the report, and a fragment for the other editions."""
    names = [block.name for block in document.blocks if isinstance(block, Picture)]
    charts = {name: draw(document.subject, name, narrow=True) for name in names}
    is_report = document.edition == Edition.REPORT
    template = templates("fitting.reporting").get_template("report.html" if is_report else "body.html")
    return template.render(
        title=document.title if is_report else "",
        blocks=document.blocks,
        charts=charts,
        drawings={name: _inline(chart, controls) for name, chart in charts.items()},
        controls=controls,
    )


def _inline(chart: Chart, controls: Controls | None) -> Markup:
    """Return the figure's SVG, with ids of its own and an unseen target over each marker that names its row."""
    svg = chart.svg.decode()
    svg = re.sub(r"<style.*?</style>|<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r"<[^>]*>", lambda tag: re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{chart.name}-", tag.group()), svg)
    svg = re.sub(
        r"<svg[^>]*?(viewBox=\"[^\"]*\")[^>]*>",
        lambda tag: f'<svg {tag[1]} role="img" aria-labelledby="caption-{chart.name}" data-axes="{_axes(chart)}">',
        svg,
        count=1,
    )
    height = chart.axes.figure.bbox.height
    places = chart.axes.transData.transform(np.reshape([(spot.x, spot.y) for spot in chart.spots], (-1, 2)))
    targets = []
    for spot, (x, y) in zip(chart.spots, places, strict=True):
        marks = controls.marks(spot.row.values) if controls else ""
        title = escape(printable(spot.row.description))
        targets.append(f'<circle cx="{x:.1f}" cy="{height - y:.1f}" r="4"{marks}><title>{title}</title></circle>')
    return Markup(svg.replace("xlink:href", "href").replace("</svg>", f'<g class="rows">{"".join(targets)}</g></svg>'))


def _axes(chart: Chart) -> Markup:
    """Say where the axes lie in the SVG and what they span, so that a script can read values off."""
    axes, box, whole = chart.axes, chart.axes.bbox, chart.axes.figure.bbox
    x = {"from": box.x0, "to": box.x1, "log": axes.get_xscale() == "log", "name": axes.get_xlabel()}
    y = {"from": whole.height - box.y0, "to": whole.height - box.y1, "log": axes.get_yscale() == "log"}
    x["low"], x["high"] = axes.get_xlim()
    y["low"], y["high"] = axes.get_ylim()
    both = {"x": x, "y": y | {"name": axes.get_ylabel()}, "width": whole.width, "height": whole.height}
    return escape(json.dumps(both))


def typeset_equation(latex: str) -> Markup:
    return Markup(templates("fitting.reporting").get_template("math.html").render(tree=tree_of(latex)))
