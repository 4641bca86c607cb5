"""The folders show the design: each imports only those before it."""

import ast

import pytest

from tests.support import ROOT

SOURCE = ROOT / "fitting"
ORDER = [
    *("errors", "physics", "vocabulary", "properties", "pieces", "storage", "rig", "statistics"),
    *("regression", "correlations.formulas", "correlations.rows", "correlations"),
    *("ingestion.formats", "ingestion.layout", "ingestion.meaning", "ingestion", "evaluation"),
    *("prediction", "assessment", "reporting.words", "reporting", "fit_stage", "datasets", "pipeline"),
    *("api", "app", "cli"),
]
MODULES = {"errors", "fit_stage", "pipeline"}
WITHIN = {"evaluation": ["evaluation.corrections"]}
"""A correction both uses the reduction and is applied by it, so the two count as one part."""


def part_of(module):
    return next(part for part in ORDER if f"{module}.".startswith(f"fitting.{part}."))


def imports_of(part):
    folders = [SOURCE / name.replace(".", "/") for name in (part, *WITHIN.get(part, ()))]
    paths = [SOURCE / f"{part}.py"] if part in MODULES else [path for own in folders for path in own.glob("*.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    names = [f"{node.module}.{name.name}" for node in nodes if isinstance(node, ast.ImportFrom) for name in node.names]
    names += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    return {part_of(name) for name in names if name.startswith("fitting")}


@pytest.mark.parametrize("part", ORDER)
def test_no_part_imports_a_later_one(part):
    assert imports_of(part).isdisjoint(ORDER[ORDER.index(part) + 1 :])


def test_physics_stands_alone():
    assert imports_of("physics") == {"physics"}


def test_statistics_takes_nothing_but_array_types_from_the_rest():
    lines = [line for path in (SOURCE / "statistics").glob("*.py") for line in path.read_text("utf-8").splitlines()]
    assert {
        line.split()[1] for line in lines if line.startswith("from fitting") and "fitting.statistics" not in line
    } == {"fitting.physics.arrays"}


def test_the_fitting_core_knows_nothing_of_pipes():
    lines = [line for path in (SOURCE / "regression").glob("*.py") for line in path.read_text("utf-8").splitlines()]
    imported = {line.split()[1] for line in lines if line.strip().startswith("from fitting")}
    foreign = {name for name in imported if not name.startswith(("fitting.regression", "fitting.statistics"))}
    assert foreign == {"fitting.physics.arrays", "fitting.storage.results"}


def test_nothing_lies_loose():
    assert {path.stem for path in SOURCE.glob("*.py")} == {"__init__", "__main__", *MODULES}
    packages = {".".join(path.parent.relative_to(SOURCE).parts) for path in SOURCE.glob("*/**/__init__.py")}
    assert packages == set(ORDER).union(*WITHIN.values()) - MODULES
