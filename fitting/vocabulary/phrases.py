"""Numbers and lists as they are written in messages and reports."""

import math
import re
import sys
from collections.abc import Iterable
from functools import lru_cache

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot steer a terminal or break a document."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


@lru_cache(4096)  # the page writes the same labels at every change
def typeset(text: str) -> str:
    """As ``printable``, and with no line break between a number and its sign."""
    return re.sub(
        r"(?<=\d) (?=[%σ])|(?<=[×±]) |(?<=\bRe) (?=\d)|(?<=\bp) (?=[<=] \d)|(?<=\bp [<=]) ", "\u00a0", printable(text)
    )


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def quoted(text: object) -> str:
    return f"'{shorten(str(text))}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(items: Iterable[object], word: str = "and", most: int = 12) -> str:
    """'a, b and c', cut short after ``most`` items."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts = [*texts[:most], f"{len(texts) - most:,} more"]
    return f"{', '.join(texts[:-1])} {word} {texts[-1]}" if len(texts) > 1 else "".join(texts)


def number(value: float | None, digits: int = 3) -> str:
    """A number to so many significant digits, with an exponent only where it is very large or small."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0:
        return "0"
    if 1e-4 <= abs(rounded) < 1e6:
        text = f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"
    else:
        mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
        text = f"{mantissa}e{int(exponent)}"
    return text.replace("-", "−")


def plain(value: float, digits: int = 4) -> str:
    """As ``number``, without trailing zeros."""
    return re.sub(r"\.0*(?=e|$)|(\.\d*[1-9])0+(?=e|$)", r"\1", number(value, digits))


def rounded_to(value: float | None, uncertainty: float | None) -> str:
    """A value rounded at the second significant digit of its uncertainty."""
    if not value or not uncertainty:
        return "–" if value is None else plain(value, 6)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty)) + 2
    return number(value, min(max(digits, 1), 8))


def percent(value: float, signed: bool = False) -> str:
    """A value that is already in per cent."""
    sign = "−" if value <= -0.005 else "+" if signed else ""
    size = abs(value)
    return f"{sign}{f'{size:.2f}' if size < 0.1 else f'{size:.1f}' if size < 100 else number(size)} %"


def signed(per_cent: float) -> str:
    """For a table or a range, where the per cent sign stands elsewhere."""
    size = f"{abs(per_cent):.1f}" if abs(per_cent) < 9.95 else number(abs(per_cent), 2)
    return "0" if size == "0.0" else f"{'−' if per_cent < 0 else '+'}{size}"


def shear_rate_span(low: float, high: float) -> str:
    return f"8V/D from {plain(low, 3)} to {plain(high, 3)} 1/s"


def reynolds_span(low: float, high: float) -> str:
    if math.isinf(high):
        return f"Re above {plain(low, 3)}"
    if low == 0:
        return f"Re below {plain(high, 3)}"
    return "Re " + " to ".join(dict.fromkeys((plain(low, 3), plain(high, 3))))


def p_value(probability: float) -> str:
    return "p < 0.001" if probability < 0.001 else f"p = {probability:.2g}"


def shell_word(value: object) -> str:
    """Double quotes are the ones that every shell knows, cmd.exe too."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if re.fullmatch(r"[\w./:,+=@-]+", text):
        return text
    if sys.platform == "win32":
        return '"' + re.sub(r'(\\*)("|$)', lambda end: 2 * end[1] + "\\" * bool(end[2]) + end[2], text) + '"'
    return f'"{text}"' if _is_quotable(text) else "'" + text.replace("'", "'\\''") + "'"


def _is_quotable(text: str) -> bool:
    return not re.search(r'["$`!\n]|\\\\|\\$', text)


def aligned(rows: Iterable[Iterable[object]]) -> list[str]:
    """A table as lines of text."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(len(row[column]) for row in cells) for column in range(len(cells[0]))]
    return [
        "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in cells
    ]
