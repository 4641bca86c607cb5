"""Seeded property tests: any dialect gives the same SI values, and any damage gives results or an InputError."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import fitting
from tests.support import CLEAN, INPUTS, KILOPASCALS, LITRES_A_MINUTE, PIPE

FLOWS = {"L/min": 1e-3 / 60, "m³/h": 1 / 3600, "mL/s": 1e-6, "gpm": 3.785411784e-3 / 60, "l/h": 1e-3 / 3600}
PRESSURES = {"Pa": 1, "mbar": 100, "psi": 6894.757293168, "mm Hg": 133.322387415, "inH2O": 249.08891, "kPa": 1e3}
NAMES = [
    ("Q", "dP"),
    ("Flow rate", "Pressure drop"),
    ("Durchfluss", "Druckverlust"),
    ("Débit", "Perte de charge"),
    ("Caudal", "Caída de presión"),
]
STYLES = ["{} [{}]", "{} ({})", "{}/({})", "{}, {}", "{} in {}", "units row", "in cells"]


@settings(max_examples=150)
@given(
    units=st.tuples(st.sampled_from(list(FLOWS)), st.sampled_from(list(PRESSURES))),
    names=st.sampled_from(NAMES),
    style=st.sampled_from(STYLES),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    digits=st.sampled_from([".9e", ".8f"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    case=st.sampled_from([str, str.upper, str.lower]),
    titles=st.lists(st.sampled_from(["Pipe friction, run 4", "", "# 2026-03-01 14:05", "Flow test"]), max_size=3),
    swapped=st.booleans(),
)
def test_any_dialect_gives_the_same_si_values(
    tmp_path_factory, units, names, style, separator, mark, digits, encoding, ending, quoting, case, titles, swapped
):
    flow, drop = np.array(LITRES_A_MINUTE) / 6e4, np.array(KILOPASCALS) * 1e3
    columns = []
    for name, unit, values in zip(names, units, (flow / FLOWS[units[0]], drop / PRESSURES[units[1]]), strict=True):
        cells = [format(value, digits).replace(".", mark) + f" {unit}" * (style == "in cells") for value in values]
        header = {"units row": [name, unit], "in cells": [name]}.get(style, [style.format(name, unit)])
        columns.append([*map(case, header), *cells])
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([[title] for title in titles] + list(zip(*columns[:: -1 if swapped else 1], strict=True)))
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(buffer.getvalue().encode(encoding))
    np.testing.assert_allclose(fitting.ingest(path, PIPE).rows[["flow", "pressure_drop"]].T, [flow, drop], rtol=1e-6)


def originals():
    files = sorted(
        path for path in (INPUTS / "read").iterdir() if path.with_suffix(".toml").exists() and path.suffix != ".toml"
    )
    others = [gzip.compress(CLEAN.read_bytes(), mtime=0), pd.read_csv(CLEAN).to_parquet()]
    return [(path.read_bytes(), path.with_suffix(".toml")) for path in files] + [(content, PIPE) for content in others]


JUNK = st.one_of(
    st.binary(max_size=4),
    st.sampled_from([b'"', b"\n", b",", b";", b"\0", b"-", b"e99", b"e-99", b"999", b" ", b"\r", b"#"]),
)


@settings(max_examples=300)
@given(
    original=st.sampled_from(originals()),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), JUNK), max_size=4),
    kept=st.floats(0, 2),
)
def test_damage_gives_flagged_rows_or_an_input_error(tmp_path_factory, original, edits, kept):
    content, rig = original
    for place, removed, junk in edits:
        at = int(place * len(content))
        content = content[:at] + junk + content[at + removed :]
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content[: int(kept * len(content))])
    try:
        rows = fitting.analyze(path, rig).rows
    except fitting.InputError as error:
        assert "damaged" in str(error)
    else:
        assert ((rows["f_fanning"] > 0) | (rows["flags"] != "")).all()
