import pytest
from fluids.piping import nearest_pipe, schedule_lookup

from fitting import InputError
from fitting.rig import pipe_tables


def test_nominal_sizes_and_materials():
    assert (
        pipe_tables.bore("DN25", "40", "")
        == pipe_tables.bore("1 in", "Sch 40", "")
        == pytest.approx(1.049 * 0.0254, rel=1e-3)
    )
    assert pipe_tables.bore("1 1/4", "80", "") == pytest.approx(nearest_pipe(NPS=1.25, schedule="80")[1])
    assert pipe_tables.roughness("Steel", "")[1] == pytest.approx(4.572e-5)
    assert pipe_tables.roughness("cast iron", "")[1] == pytest.approx(2.6e-4, rel=0.01)


DN_OF_INCHES = {
    0.125: 6,
    0.25: 8,
    0.375: 10,
    0.5: 15,
    0.75: 20,
    1: 25,
    1.25: 32,
    1.5: 40,
    2: 50,
    2.5: 65,
    3: 80,
    3.5: 90,
}
DN_OF_INCHES |= {inches: 25 * inches for inches in range(4, 66)}


def test_every_schedule_gives_the_outside_less_twice_the_wall_by_dn_and_by_inch():
    for schedule, (sizes, _, outsides, walls) in schedule_lookup.items():
        by_dn = schedule.startswith("BS1387") or schedule.endswith("F441SI")
        for size, outside, wall in zip(sizes, outsides, walls, strict=True):
            inches = next(inches for inches, dn in DN_OF_INCHES.items() if dn == size) if by_dn else size
            for name in [f"{inches} in"] + [f"DN{DN_OF_INCHES.get(inches)}"] * (inches in DN_OF_INCHES):
                assert 1e3 * pipe_tables.bore(name, schedule, "") == pytest.approx(outside - 2 * wall, abs=0.02)


def test_metric_schedules_match_their_standards():
    assert pipe_tables.bore("DN200", "S40F441SI", "") == pytest.approx((8.625 - 2 * 0.322) * 0.0254, rel=1e-3)
    assert pipe_tables.bore("25", "BS 1387 medium", "") == pytest.approx(0.0273, abs=6e-4)


@pytest.mark.parametrize(
    ("size", "schedule", "words"),
    [
        ("8", "S40F441SI", "may be"),
        ("DN25", "BS1387", "MEDIUM|HEAVY"),
        ("DN 1 in", "40", "write"),
        ("DN12.5", "40", "no size"),
    ],
)
def test_a_size_that_is_not_clear_is_refused(size, schedule, words):
    with pytest.raises(InputError, match=words):
        pipe_tables.bore(size, schedule, "")
