import pytest
from fluids.piping import nearest_pipe


def test_nominal_sizes_and_materials():
    from fitting.rig import pipe_tables

    assert (
        pipe_tables.bore("DN25", "40", "")
        == pipe_tables.bore("1 in", "Sch 40", "")
        == pytest.approx(1.049 * 0.0254, rel=1e-3)
    )
    assert pipe_tables.bore("1 1/4", "80", "") == pytest.approx(nearest_pipe(NPS=1.25, schedule="80")[1])
    assert pipe_tables.roughness("Steel", "")[1] == pytest.approx(4.572e-5)
    assert pipe_tables.roughness("cast iron", "")[1] == pytest.approx(2.6e-4, rel=0.01)
