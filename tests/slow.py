"""Which tests ``make quick`` leaves out. That follows from what a test uses, so it stays true when tests move.

Mark any other test that takes seconds with ``@pytest.mark.slow``.
"""

import ast
from functools import cache

_OTHER_PROGRAMS = {"running_app", "browser", "sync_playwright", "subprocess", "pty", "LocalCluster"}
_MANY_DRAWS = {"given", "seed", "calibration", "conclusions", "rates"}  # Hypothesis, and the studies in benchmarks/
_TYPESET_PAGES = {"pypdf"}
_SLOW_NAMES = _OTHER_PROGRAMS | _MANY_DRAWS | _TYPESET_PAGES


@cache
def _names_by_function(path):
    """Return the names that each function of a file uses: its arguments, which are fixtures, and what it calls."""
    functions = [node for node in ast.parse(path.read_text("utf-8")).body if isinstance(node, ast.FunctionDef)]
    return {function.name: {_name_of(node) for node in ast.walk(function)} for function in functions}


def _name_of(node):
    return getattr(node, "id", None) or getattr(node, "arg", None) or getattr(node, "attr", None)


def is_slow(item):
    """Say whether a test uses something slow, itself or through a helper or a fixture of its file."""
    if "data" in item.fixturenames:  # the public data sets
        return True
    by_function = _names_by_function(item.path)
    used = by_function.get(item.originalname, set()) | set(item.fixturenames)
    through_helpers = set().union(*(by_function[name] for name in used & by_function.keys()))
    return not _SLOW_NAMES.isdisjoint(used | through_helpers)
