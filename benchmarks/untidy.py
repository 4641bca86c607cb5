"""Simulated logs with the quirks of real loggers. All hold the same readings, for a 20 mm × 2 m pipe of water."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.simulation import DROP, FLOW, simulated_run

HEADER = ["Time", "Q [L/min]", "dP [Pa]", "T [degC]", "Status"]
Quirk = Callable[[int, str], str]
"""From a line's number and text to what the logger writes. The header is line 0."""


def _every(step: int, change: Callable[[str], str]) -> Quirk:
    return lambda at, line: change(line) if at % step == step - 1 else line


QUIRKS: dict[str, Quirk] = {
    "a space before a quote": lambda at, line: line.replace(",", ", ").replace("OK", '"OK"'),
    "a last cell that is mostly absent": lambda at, line: line + (",mark" * (at % 97 == 1) if at else ",Event"),
    "a header with a trailing comma": lambda at, line: line + "," * (at == 0),
    "a comment every 500 lines": _every(500, lambda line: f"{line}\n# still running"),
    "an empty line after each": lambda at, line: f"{line}\n",
    "the header again every 500 lines": _every(500, lambda line: f"{line}\n{','.join(HEADER)}"),
    "a comma after some lines": _every(3, lambda line: f"{line},"),
    "spaces for commas": lambda at, line: line.replace(",", "  "),
    "semicolons and decimal commas": lambda at, line: line.replace(",", ";").replace(".", ","),
}
MIXED = list(QUIRKS)[:5]


def tidy_lines(rows: int) -> list[str]:
    rng = np.random.default_rng(0)
    run = simulated_run(np.exp(rng.uniform(9, 12, rows)), noise=0.01, diameter=0.02, length=2)
    times = np.char.replace((np.datetime64("2026-01-01T00:00:00") + np.arange(rows)).astype(str), "T", " ")
    cells = zip(
        times.tolist(), run[FLOW].tolist(), run[DROP].tolist(), rng.normal(20, 0.05, rows).tolist(), strict=True
    )
    return [",".join(HEADER), *("{},{:.4f},{:.2f},{:.2f},OK".format(*row) for row in cells)]


def written(lines: list[str], quirks: list[str]) -> str:
    for name in quirks:
        lines = list(map(QUIRKS[name], range(len(lines)), lines))
    return "\n".join(lines) + "\n"


def kinds() -> Iterator[tuple[str, list[str]]]:
    yield from ((name, [name]) for name in QUIRKS)
    yield "the first five quirks at once", MIXED
