import ast

import pytest
from fluids.piping import nearest_pipe
from scipy.integrate import quad

from fitting.physics import geometry, rheology
from tests.support import ROOT


def test_sections_against_handbook_values():
    assert geometry.open_channel(0.4, 0.15).hydraulic_diameter == pytest.approx(0.342857, rel=1e-6)
    assert geometry.open_channel(0.4, 0.15).area == pytest.approx(0.06)
    assert geometry.rectangle(1.0, 1.0).poiseuille == pytest.approx(14.227, rel=1e-3)
    assert geometry.rectangle(1.178, 0.404).poiseuille == pytest.approx(16.98, abs=0.01)
    assert geometry.annulus(2.0, 1.0).poiseuille == pytest.approx(23.813, rel=1e-4)


def test_nominal_sizes_and_materials():
    from fitting import pipe_tables

    assert (
        pipe_tables.bore("DN25", "40", "")
        == pipe_tables.bore("1 in", "Sch 40", "")
        == pytest.approx(1.049 * 0.0254, rel=1e-3)
    )
    assert pipe_tables.bore("1 1/4", "80", "") == pytest.approx(nearest_pipe(NPS=1.25, schedule="80")[1])
    assert pipe_tables.roughness("Steel", "")[1] == pytest.approx(4.572e-5)
    assert pipe_tables.roughness("cast iron", "")[1] == pytest.approx(2.6e-4, rel=0.01)


@pytest.mark.parametrize(("yield_stress", "consistency", "index"), [(5, 0.3, 0.6), (12, 0.02, 1), (0, 0.1, 0.4)])
@pytest.mark.parametrize("shear", [12.1, 40, 900])
def test_herschel_bulkley_inverts_the_rabinowitsch_integral(yield_stress, consistency, index, shear):
    rate = (
        4 / shear**3 * quad(lambda t: t**2 * ((t - yield_stress) / consistency) ** (1 / index), yield_stress, shear)[0]
    )
    assert rheology.herschel_bulkley_shear(rate, yield_stress, consistency, index) == pytest.approx(shear, rel=1e-8)


def test_physics_stands_alone_and_no_stage_imports_a_later_one():
    order = ["physics", "properties", "ingestion", "evaluation", "regression", "sizing", "reporting", "cli"]
    for position, package in enumerate(order):
        trees = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "fitting" / package).glob("*.py"))
        modules = {node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
        used = {module.partition(".")[2].partition(".")[0] for module in modules if module.startswith("fitting")}
        assert used == {"physics"} if package == "physics" else used.isdisjoint(order[position + 1 :])
