import pytest

from tests.support import INPUTS, assert_expected, rows_of

READABLE = sorted(path for path in (INPUTS / "read").iterdir() if path.suffix != ".toml" and path.stem != "expected")


def test_all_fourteen_are_there():
    assert len(READABLE) == 14


@pytest.mark.parametrize("path", READABLE, ids=lambda path: path.stem)
def test_readable(path):
    assert_expected(rows_of(path, path.with_suffix(".toml")))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no-units", ["'Flow'", "'Pressure drop'", "--unit"]),
        ("three-pressure-columns", ["drop A", "drop B", "drop C", "--column pressure_drop"]),
        ("wrong-dimension", ["kPa is not a flow rate", "--unit"]),
        ("no-diameter", ["diameter is needed", "--diameter"]),
        ("unnamed-convention", ["Darcy's or Fanning's", "suggest Fanning's", "--column f_fanning"]),
        ("header-only", ["no readings"]),
    ],
)
def test_refused(pipefit, tmp_path, name, words):
    path = INPUTS / "refuse" / f"{name}.csv"
    outcome = pipefit("run", path, "--rig", path.with_suffix(".toml"), "--out", "new/out")
    assert (outcome.status, outcome.out) == (2, "")
    assert all(word in outcome.err for word in [path.name, *words])
    assert not list(tmp_path.iterdir())
