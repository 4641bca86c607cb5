"""What the package raises and warns."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place, the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     fitting.analyze("data/simulated-lab.csv", fluid="water", length="2 m")
    ... except fitting.InputError as error:
    ...     "diameter is needed" in str(error)
    True
    """


class RangeWarning(UserWarning):
    """A law or a fit was used outside the range in which it is known to hold.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=fitting.RangeWarning):
    ...     round(fitting.friction_factor(1e6, law="blasius", convention="fanning"), 4)
    0.0025
    """


class SkippedFileWarning(UserWarning):
    """One of several files could not be used, and the others were analysed without it.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=fitting.SkippedFileWarning):
    ...     fitting.analyze(["data/simulated-lab.csv", "lost.csv"], "data/simulated-lab.toml").findings[0].code
    'file_skipped'
    """


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, or lists them where none is near."""
    by_lower: dict[str, str] = {}
    for item in known:
        by_lower.setdefault(item.lower(), item)
    near = difflib.get_close_matches(str(name).lower(), by_lower, n=3, cutoff=0.6)
    if near:
        return "Did you mean " + " or ".join(f"'{by_lower[item]}'" for item in near) + "?"
    names = list(by_lower.values())
    return "Choose from: " + ", ".join(names[:20]) + (", …" if len(names) > 20 else ".")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. In pipefit's folder, run: pip install \".[{extra}]\""
        ) from None
