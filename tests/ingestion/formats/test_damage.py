import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter

import fitting
from benchmarks.simulation import DROP, FLOW, RIG, lees, simulated_run
from tests.support import PAIRS, PIPE, assert_expected, lines, notes_of, rows_of

LOG = lines(lambda q, p: f"{q:.2f},{1e3 * p:.1f},20.0", "Q [L/min],dP [Pa],T [degC]")


@pytest.mark.parametrize("last", ["30.00,41", "30.00,41003.5,2", "30.00,41\0\0\0\0\n", "30.00,41003.5,20."])
def test_a_last_line_cut_short_is_flagged(write, last):
    rows = rows_of(write(LOG + last))
    assert_expected(rows)
    assert rows["flags"].iloc[-1] == "cut_short"


def test_a_whole_last_line_needs_no_line_end(write):
    assert_expected(rows_of(write(LOG.rstrip())))


def test_megabytes_of_padding_in_a_long_log(write):
    body = LOG.partition("\n")[2]
    rows = rows_of(write(LOG + body * 999 + "\0" * 4_000_000 + body + "3.5" + "\0" * 5000))
    assert_expected(rows, times=1001)


def test_spikes_and_dropouts_do_not_move_a_plateau():
    frame = simulated_run(np.repeat([1e4, 2e4, 4e4, 8e4], 200), noise=0.003, flow_noise=0.003)
    frame.loc[[50, 300, 301], DROP] *= 5
    frame.loc[500:509, FLOW] = 0
    analysis = fitting.analyze(frame, RIG, steady=True)
    assert analysis.rows["reynolds"].tolist() == pytest.approx([1e4, 2e4, 4e4, 8e4], rel=1e-3)
    assert analysis.rows["f_fanning"].tolist() == pytest.approx(lees(analysis.rows["reynolds"]).tolist(), rel=2e-3)
    assert "13 row" in notes_of(analysis)


def tdms(path, flow, drop):
    with TdmsWriter(path) as writer:
        channels = (("Flow", "L/min", *flow), ("dP", "kPa", *drop))
        writer.write_segment(
            [
                ChannelObject("Loop", name, values, {"unit_string": unit, **timing})
                for name, unit, values, timing in channels
            ]
        )
    return path


def test_tdms_channels_are_aligned_or_refused(tmp_path):
    flows, drops = np.array(PAIRS).T
    start = np.datetime64("2026-01-01T00:00:00", "us")
    slow = flows, {"wf_start_time": start, "wf_increment": 1.0}
    early = (
        np.repeat(np.append([9, 9], drops), 4),
        {"wf_start_time": start - np.timedelta64(2, "s"), "wf_increment": 0.25},
    )
    assert_expected(rows_of(tdms(tmp_path / "a.tdms", slow, early)))
    with pytest.raises(fitting.InputError, match="do not line up"):
        rows_of(tdms(tmp_path / "b.tdms", slow, (early[0], {})))


@pytest.mark.parametrize(
    ("header", "shown", "stored"), [("u(dP) (%)", "0.0%", 0.02), ("u(dP)", "0%", 0.02), ("u(dP) (%)", '0"%"', 2)]
)
def test_per_cent_cells(tmp_path, header, shown, stored):
    book = openpyxl.Workbook()
    book.active.append(["Q (L/min)", "dP (kPa)", header])
    for row, pair in enumerate(PAIRS, 2):
        book.active.append([*pair, stored])
        book.active.cell(row, 3).number_format = shown
    book.save(tmp_path / "a.xlsx")
    rows = rows_of(tmp_path / "a.xlsx", PIPE, random={"pressure_drop": {"column": 3}})
    np.testing.assert_allclose(rows["u_f_fanning"] / rows["f_fanning"], 0.02, rtol=1e-3)
