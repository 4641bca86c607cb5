"""A finding as a record of what was seen, its likely cause and what to do, under the title of its kind."""

from collections.abc import Iterable
from typing import Any

from fitting.errors import Option
from fitting.storage.results import Finding

OFF_THE_CURVE = "Off the expected curve"
"""The title where no single cause can be named."""
_TITLES = {
    "bore_dependence": "The pipes disagree",
    "compressible": "The gas expands",
    "convention_suspect": "Check the definitions",
    "diameter_suspect": "Check the bore",
    "entrance": "The flow is still developing",
    "high_mach": "High Mach number",
    "impossible": "Impossible values",
    "implausible": "Far from published values",
    "lone_level": "A level with few rows",
    "looks_like_log": "A time series",
    "not_a_pipe": "Not a straight pipe",
    "own_values_differ": "Results in the file differ",
    "repeats_not_independent": "Repeats share an error",
    "scatter_mismatch": "The scatter is not as stated",
    "standstill_reading": "A reading at zero flow",
    "taps_not_straight": "The taps disagree",
    "uneven_scatter": "More scatter at low flow",
    "unexplained": OFF_THE_CURVE,
    "unit_suspect": "Check the units",
    "variable_unused": "A variable is not fitted",
}
"""Where the code does not read well as it is."""


def title_of_kind(code: str) -> str:
    return _TITLES.get(code) or code.replace("_", " ").capitalize()


def new_finding(
    code: str,
    seen: str,
    evidence: dict[str, Any] | None = None,
    options: Iterable[Option] = (),
    *,
    cause: str = "",
    advice: str = "",
    title: str = "",
    rows: Iterable[int] = (),
) -> Finding:
    """``seen``, ``cause`` and ``advice`` are whole sentences, and the message is the three in that order."""
    message = " ".join(filter(None, (seen, cause, advice)))
    return Finding(
        code, message, evidence or {}, tuple(options), title or title_of_kind(code), seen, cause, advice, tuple(rows)
    )


def amended(finding: Finding, **changes: Any) -> Finding:
    """With its message made anew."""
    fields = ("code", "seen", "evidence", "options", "cause", "advice", "title", "rows")
    return new_finding(**{name: getattr(finding, name) for name in fields} | changes)
