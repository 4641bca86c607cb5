"""Text in which each line names its own values, as a serial monitor prints it: 'Flow: 3.0 L/min  dP: 1184 Pa'."""

import re
from collections import Counter
from collections.abc import Iterable

from fitting.ingestion.formats.tables import Row
from fitting.vocabulary.headers import parse_header

_LABEL = r"[^\W\d][\w.()\[\]/°]{0,30}(?: [^\W\d]{1,15})??"
_PAIR = re.compile(
    rf"(?<![\w.])({_LABEL}) ?[:=] ?([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?|nan)(?![\d:])"
    r"(?: ?([^\s\d,;|:=][^\s,;|:=]*)(?=$|[\s,;|])(?! ?[:=]))?"
)
_FEWEST_LINES = 3


def _pairs(line: str) -> list[tuple[str, str, str]]:
    return _PAIR.findall(line[:500]) if line.count(":") + line.count("=") > 1 else []


def labels_in(lines: list[str]) -> tuple[str, ...]:
    """Those that most of the lines have, if they name a flow or a loss."""
    shown = [line for line in lines[:200] if line.strip()]
    labels, count = Counter(tuple(pair[0] for pair in _pairs(line)) for line in shown or [""]).most_common(1)[0]
    usual = count >= max(_FEWEST_LINES, len(shown) / 2) and len(set(labels)) == len(labels) > 1
    return labels if usual and any(parse_header(label).measures for label in labels) else ()


def rows_of(lines: Iterable[str], labels: tuple[str, ...]) -> list[Row]:
    """The labels become a header, above the first line of values."""
    rows: list[Row] = []
    started = False
    for number, line in enumerate(lines, 1):
        values = {label: f"{value} {unit}".strip() for label, value, unit in _pairs(line)}
        has_values = len(values.keys() & set(labels)) > 1
        if has_values and not started:
            rows.append(Row(max(number - 1, 1), list(labels)))
        started |= has_values
        rows.append(Row(number, [values.get(label, "") for label in labels] if has_values else [line.strip()]))
    return rows
