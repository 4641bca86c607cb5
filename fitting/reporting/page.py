"""report.html: one file, with its figures, styles and script inside."""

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
) -> str:
    """``marks`` gives further attributes for the target over a marker."""
    drawings = {chart.name: _inline(chart, subject, marks) for chart in charts}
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
        rf'<svg \1 role="img" aria-labelledby="caption-{chart.name}">',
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


def _about(spot: Spot, subject: Subject) -> str:
    row, column = spot.row, subject.series[0]
    parts = [f"{row['source_file']}, line {row['source_row']}"]
    parts += [f"{column} {row[column]}"] if column in row and column != "source_file" else []
    if row["reynolds"] > 0:
        own = subject.part_of(row["group"])
        parts.append(f"Re {number(row['reynolds'], 4)}, {own.quantity} {number(own.scale * row[own.piece.column], 4)}")
    return "\n".join(parts + [row["flags"].replace("_", " ")] * bool(row["flags"]))
