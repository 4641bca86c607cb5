"""The look of every figure. Series differ in marker, dash and darkness, so that they survive printing in grey."""

import io
import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitting.errors import InputError
from fitting.vocabulary.phrases import plain, printable, shorten

COLOURS = ("#0b4f8a", "#d55e00", "#00795a", "#b0508c", "#3d9bd1", "#8a6d00", "#222222", "#7a52c7", "#c0392b", "#5d7285")
MARKERS = ("o", "s", "^", "D", "v", "P", "<", "X", ">", "*")
DASHES: tuple[Any, ...] = ((6, 2), (1, 1.6), (7, 2, 1, 2), (3, 2), (11, 3), (6, 2, 1, 2, 1, 2), (2, 4), (10, 2, 3, 2))
INK, FAINT = "#111111", "#d9d9d9"
WIDTH, NARROW = 6.6, 4.9
_BASE_FONT = "DejaVu Sans"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLING = threading.RLock()
"""Matplotlib's settings and the warning filters are global. Two threads would each restore what the other had set."""
_SETTINGS: Any = {
    "font.family": [_BASE_FONT, "sans-serif"],
    "font.size": 9.5,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "pipefit",
    "axes.linewidth": 0.8,
    "savefig.bbox": "standard",
}


def label_of(text: str) -> str:
    return shorten(" ".join(printable(text).split()), 30)


@cache
def _font_with(characters: str) -> str | None:
    """The name of an installed font that has all the characters."""
    for path in sorted(font_manager.findSystemFonts(), key=lambda path: ("Sans" not in path, "Bold" in path, path)):
        try:
            font = font_manager.get_font(path)
            if all(font.get_char_index(ord(character)) for character in characters):
                font_manager.fontManager.addfont(path)
                return str(font.family_name)
        except (OSError, RuntimeError, NotImplementedError):
            continue
    return None


def _lacking(texts: Iterable[str]) -> str:
    wanted = {character for text in texts for character in text if not character.isascii()}
    base = font_manager.get_font(font_manager.findfont(_BASE_FONT)) if wanted else None
    return "".join(sorted(character for character in wanted if base and not base.get_char_index(ord(character))))


def fonts_for(texts: Iterable[str]) -> list[str]:
    """Font families that between them can draw the texts, as far as this machine has any."""
    lacking = _lacking(texts)
    found = [_font_with(lacking)] if lacking else []
    if found == [None]:
        found = [_font_with(character) for character in lacking[:20]]
    return [_BASE_FONT, *dict.fromkeys(filter(None, found)), "sans-serif"]


def undrawable(texts: Iterable[str]) -> str:
    """The characters for which no font is installed."""
    lacking = _lacking(texts)
    return "" if not lacking or _font_with(lacking) else "".join(item for item in lacking[:20] if not _font_with(item))


@contextmanager
def styled() -> Iterator[None]:
    with _STYLING, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has fonts of its own; see ``undrawable``
        yield


def log_axis(axis: Any, low: float, high: float) -> None:
    """Limits and a few plain ticks. Matplotlib's own labels go through its maths parser, which is slow."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    getattr(axis.axes, f"set_{axis.axis_name}lim")(low, high)
    decades = math.log10(high / low)
    crowded = axis.axis_name == "x" and axis.axes.figure.get_figwidth() < 6
    if decades < 0.7:
        ticks = ticker.MaxNLocator(4 if crowded else 6, steps=[1, 2, 5, 10]).tick_values(low, high)
    else:
        span = decades * (1.7 if crowded else 1)
        steps = (1, 2, 3, 5, 7) if span < 1.3 else (1, 2, 5) if span < 2.7 else (1, 3) if decades < 2.7 else (1,)
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1, math.ceil(decades / 9))
        ticks = [step * 10.0**power for power in powers for step in steps]
    ticks = [tick for tick in ticks if low <= tick <= high]
    as_powers = decades >= 0.7 and (high > 1.9e5 or low < 1e-4)
    axis.set_major_locator(ticker.FixedLocator(ticks))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _power(value) if as_powers else plain(value)))
    axis.set_minor_locator(ticker.NullLocator())


def plain_axis(axis: Any, whole: bool = False) -> None:
    axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: plain(value, 7)))


def _power(value: float) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    return ("" if mantissa == "1" else f"{mantissa}×") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)


def padded(values: Any, margin: float = 0.05) -> tuple[float, float]:
    """Limits of a logarithmic axis around some values."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    factor = max((high / low) ** margin, 1.08)
    return low / factor, high * factor


def finish(axes: Axes, x_label: str, y_label: str, legend: Sequence[tuple[Any, str]], own_figure: bool) -> None:
    """Labels, grid and legend. On a figure of our own the legend goes below the axes, where it hides nothing."""
    axes.set_xlabel(x_label, parse_math=False)
    axes.set_ylabel(y_label, parse_math=False)
    axes.grid(True, color=FAINT, linewidth=0.5)
    axes.set_axisbelow(True)
    handles, labels = [handle for handle, _ in legend], [label_of(label) for _, label in legend]
    options: dict[str, Any] = {
        "prop": {"family": fonts_for(labels), "size": 8.5},
        "handlelength": 2.8,
        "columnspacing": 1.0,
    }
    figure: Any = axes.figure
    if own_figure:
        widest = max((sum(2 if ord(character) > 0x2E7F else 1 for character in label) for label in labels), default=0)
        columns = max(min(int(figure.get_figwidth() / (0.62 + 0.066 * widest)), 4), 1)
        below = 0.18 * math.ceil(len(labels) / columns) + 0.55
        width, height = figure.get_size_inches()
        figure.set_size_inches(width, height + below)
        digits = max((len(label) for label in _tick_labels(axes)), default=0)
        figure.subplots_adjust(
            left=max(0.85, 0.42 + 0.085 * digits) / width,
            right=1 - 0.25 / width,
            top=1 - 0.12 / (height + below),
            bottom=below / (height + below),
        )
        options |= {"loc": "lower center", "ncols": columns, "frameon": False, "borderaxespad": 0.2}
    if handles:
        box = (figure if own_figure else axes).legend(handles, [" "] * len(labels), **options)
        for text, label, handle in zip(box.get_texts(), labels, handles, strict=True):
            text.set(text=label, parse_math=False, usetex=False)
            if not isinstance(handle, tuple) and handle.get_gid():
                text.set_gid(f"legend-{handle.get_gid()}")


def _tick_labels(axes: Axes) -> list[str]:
    return axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))


def on_axes(axes: Axes | None, height: float, draw: Callable[[Axes, bool], None], narrow: bool = False) -> Axes:
    """Draw on the user's axes in the user's style, or on a new figure in ours."""
    if axes is not None:
        draw(axes, False)
        return axes
    with styled():
        axes = Figure((NARROW if narrow else WIDTH, height), dpi=72).subplots()
        draw(axes, True)
    return axes


def rendered(axes: Axes, kind: str) -> bytes:
    """The figure as svg, pdf or png."""
    if kind not in ("svg", "pdf", "png"):
        raise InputError(f"A figure can be saved as .svg, .pdf or .png, not .{kind}. Change the file's extension.")
    figure: Any = axes.figure
    labels = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    undated = {"svg": {"Date": None, "Creator": None, "Format": None, "Type": None}, "pdf": {"CreationDate": None}}
    buffer = io.BytesIO()
    # Journals ask for TrueType, but the fonts that have Chinese are often of a kind that only Type 3 can embed.
    with styled(), matplotlib.rc_context({"pdf.fonttype": 3 if _lacking(labels) else 42}):
        figure.savefig(buffer, format=kind, dpi=600 if kind == "png" else 200, metadata=undated.get(kind))
    return buffer.getvalue()


def font_folder() -> Path:
    return Path(matplotlib.get_data_path()) / "fonts" / "ttf"
