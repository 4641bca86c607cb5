"""The tests named in failing.txt show faults that are not mended yet. Remove a line once its test passes."""

from pathlib import Path

import pytest

FAILING = set(Path(__file__).with_name("failing.txt").read_text("utf-8").splitlines())


def pytest_itemcollected(item):
    if item.name in FAILING:
        item.add_marker(pytest.mark.xfail(strict=True, reason="not mended yet"))
