"""report.html: one file, with its figures, styles and script inside."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from importlib.resources import files

import jinja2
import numpy as np
from markupsafe import Markup, escape

from fitting.reporting import style
from fitting.reporting.blocks import Block
from fitting.reporting.canvas import Spot
from fitting.reporting.figures import Chart
from fitting.reporting.subject import Subject
from fitting.reporting.typesetting import tree_of
from fitting.vocabulary.phrases import number, printable, typeset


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


def render(
    template: str,
    title: str,
    subject: Subject,
    blocks: Iterable[Block],
    charts: Sequence[Chart],
    marks: Callable[[Spot], Markup] = lambda spot: Markup(),
    tools: str = "",
) -> str:
    """``marks`` gives further attributes for the target over a marker, and ``tools`` is HTML to go under each chart."""
    drawings = {chart.name: _inline(chart, subject, marks) + Markup(tools) for chart in charts}
    return (
        templates("fitting.reporting")
        .get_template(template)
        .render(title=title, blocks=list(blocks), drawings=drawings)
    )


def _inline(chart: Chart, subject: Subject, marks: Callable[[Spot], Markup]) -> Markup:
    """The figure's SVG, with ids of its own and an unseen target over each marker that names its row."""
    svg = style.rendered(chart.axes, "svg").decode()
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
    targets = "".join(
        f'<circle cx="{x:.1f}" cy="{height - y:.1f}" '
        f'r="4"{marks(spot)}><title>{escape(printable(_about(spot, subject)))}</title></circle>'
        for spot, (x, y) in zip(chart.spots, places, strict=True)
    )
    return Markup(svg.replace("xlink:href", "href").replace("</svg>", f'<g class="rows">{targets}</g></svg>'))


def _axes(chart: Chart) -> Markup:
    """Where the axes lie in the SVG and what they span, so that a script can read values off."""
    axes, box, whole = chart.axes, chart.axes.bbox, chart.axes.figure.bbox
    x = {"from": box.x0, "to": box.x1, "log": axes.get_xscale() == "log", "name": axes.get_xlabel()}
    y = {"from": whole.height - box.y0, "to": whole.height - box.y1, "log": axes.get_yscale() == "log"}
    x["low"], x["high"] = axes.get_xlim()
    y["low"], y["high"] = axes.get_ylim()
    both = {"x": x, "y": y | {"name": axes.get_ylabel()}, "width": whole.width, "height": whole.height}
    return escape(json.dumps(both))


def typeset_equation(latex: str) -> Markup:
    return Markup(templates("fitting.reporting").get_template("math.html").render(tree=tree_of(latex)))


def _about(spot: Spot, subject: Subject) -> str:
    row, column = spot.row, subject.series[0]
    parts = [f"{row['source_file']}, line {row['source_row']}"]
    parts += [f"{column} {row[column]}"] if column in row and column != "source_file" else []
    if row["reynolds"] > 0:
        own = subject.part_of(row["group"])
        parts.append(f"Re {number(row['reynolds'], 4)}, {own.quantity} {number(own.scale * row[own.piece.column], 4)}")
    return "\n".join(parts + [row["flags"].replace("_", " ")] * bool(row["flags"]))
