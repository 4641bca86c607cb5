import pytest

from fitting.vocabulary.error_sources import INFERRED_STRAIGHT_PIPE, ErrorSource, from_name, sources_in


@pytest.mark.parametrize(
    ("name", "quantity", "scope", "is_stated"),
    [
        ("flow", "flow", "all", True),
        ("flow_offset", "flow", "all", True),
        ("diameter_offset", "diameter", "pipe", True),
        ("tare", "tare", "pipe", False),
        ("inferred_viscosity", "viscosity", "fluid", False),
        ("inferred_minor_loss_by_law", "minor_loss_by_law", "all", False),
        ("inferred_straight_pipe", "straight_pipe", "all", False),
        ("straight_pipe_length_offset", "length", "all", True),
    ],
)
def test_a_stored_name_is_read_and_written_back(name, quantity, scope, is_stated):
    source = from_name("systematic", name)
    assert (source.quantity, source.scope, source.is_stated) == (quantity, scope, is_stated)
    assert source.column("reynolds") == f"systematic.{name}.reynolds"


def test_only_shift_columns_name_a_source():
    columns = ["random.flow", "a.b.c", "random.flow.reynolds", "random.flow.K", "systematic.inferred_straight_pipe.K"]
    assert sources_in(columns) == [ErrorSource("random", "flow"), INFERRED_STRAIGHT_PIPE]
