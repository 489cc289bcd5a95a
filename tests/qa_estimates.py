"""Showing estimates, and the carrier that they name."""

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.orbit import SPEED_OF_LIGHT
from gnuradio.leolink.tdma import PhaseModel
from gnuradio.leolink.tracking import Model
from support import columns, run_block

BURSTS = [
    {
        "time_s": 10.0 + k,
        "arc": 0,
        "offset_s": np.array([0, 0.25]),
        "phase_cycles": 2.0 * k + np.array([0, 0.5]),
        "weights": {"A": 0.75},
    }
    for k in range(3)
]


def test_printer_writes_a_row_for_each_point(tmp_path):
    run_block(leolink.estimate_printer(style="csv", path=tmp_path / "a.csv"), BURSTS)
    table = columns((tmp_path / "a.csv").read_text())
    assert table["time_s"].tolist() == [10, 10.25, 11, 11.25, 12, 12.25]
    assert table["phase_cycles"].tolist() == [0, 0.5, 2, 2.5, 4, 4.5]
    assert set(table["weights.A"]) == {0.75}


def test_printer_prints_the_keys_asked_for_and_names_one_that_is_missing(caplog):
    printed = run_block(leolink.estimate_printer("time_s, phase_cycles, dopler_hz"), BURSTS).printed
    assert printed.splitlines()[-1] == "time_s=12.250 phase_cycles=4.5"
    assert caplog.text.count("dopler_hz is not among") == 1


def test_stream_has_an_item_for_each_point_and_repeats_what_is_missing():
    block = leolink.estimate_stream(["phase_cycles", "weights.A"], 4)
    phases, weights = run_block(block, [*BURSTS, {"weights": {"A": 1.0}}], streams="ff").streams
    assert phases.tolist() == [0, 2, 8, 10, 16, 18, 18]
    assert weights.tolist() == [3] * 6 + [4]


def test_stream_with_an_interval_is_on_the_clock_of_its_start():
    block = leolink.estimate_stream("phase_cycles", interval_s=0.5, start=9)
    (phases,) = run_block(block, BURSTS, streams="f").streams
    assert phases.tolist() == [0, 0, 0, 1, 2, 3, 4]


@pytest.mark.parametrize("told", [{"carrier_hz": 437.5e6}, {"frequency_hz": 437.5e6 + 2650}])
def test_tracker_left_at_its_default_says_so_and_uses_the_messages_carrier(told, caplog):
    feed = [{"time_s": float(k), "doppler_hz": 2650.0, **told} for k in range(20)]
    feed.append({"time_s": 20.0, "doppler_hz": 0.0, "carrier_hz": 149e6})
    block = leolink.tasd_tracker(Model())
    last = run_block(block, feed, port="measurements", ports=["estimates"]).records["estimates"][-1]
    assert last["time_s"] == 19
    assert last["carrier_hz"] == pytest.approx(437.5e6, rel=1e-5)
    if "carrier_hz" in told:
        rate_mps = last["range_rate_mps"] + last["clock_drift_mps"]
        assert rate_mps == pytest.approx(-2650 * SPEED_OF_LIGHT / 437.5e6, abs=0.1)
    assert caplog.text.count("its carrier is 26000 MHz") == 1
    assert "it is for 149 MHz" in caplog.text


@pytest.mark.parametrize(("model", "warnings"), [(Model(), 1), (Model(437.5e6), 0)])
def test_tracker_says_when_it_has_only_its_default_carrier_to_go_by(model, warnings, caplog):
    feed = [{"time_s": float(k), "doppler_hz": 2650.0} for k in range(3)]
    run_block(leolink.tasd_tracker(model), feed, port="measurements")
    assert caplog.text.count("name no carrier") == warnings


def test_stitcher_names_another_carrier_once_and_hands_it_on(capfd):
    feed = [
        {"time_s": k / 10, "phase_cycles": 0.0, "sigma_cycles": 0.01, "carrier_hz": 149e6}
        for k in range(9)
    ]
    sent = run_block(leolink.phase_stitcher(PhaseModel(1626e6, 4)), feed, ports=["stitched"])
    assert {record["carrier_hz"] for record in sent.records["stitched"]} == {149e6}
    assert "".join(capfd.readouterr()).count("1626 MHz, but it gets messages for 149 MHz") == 1
