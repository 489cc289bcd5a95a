"""Fitting the stitcher's noise levels to the bursts."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.channel import Oscillator
from gnuradio.leolink.tdma import CLOCKS, BurstSignal, PhaseModel, Stitcher, stitch_batch
from support import rms, run_block
from tdma_support import error_cycles, model_of, stitch, through

HIGH = BurstSignal(offset_hz=7, points=4)
MEDIUM, LOW = (replace(HIGH, receiver=CLOCKS[name]) for name in ("medium", "low"))
UNKNOWN = PhaseModel(HIGH.carrier_hz, 4)


def trial(signal=HIGH, bursts=300, seed=0):
    rows, truth = signal.phases(bursts, np.random.default_rng(seed))
    return rows, truth.phase_cycles


def fitted(rows, model=UNKNOWN, **options):
    stitcher = Stitcher(model, **options)
    return through(stitcher, rows), stitcher.fitted_model()


def slips(out, truth, points=4):
    return np.diff(np.rint(4 * (out["phase_cycles"] - truth)[::points])) != 0


@pytest.mark.parametrize("signal", [HIGH, MEDIUM], ids=["high", "medium"])
def test_fit_finds_the_clocks_and_stitches_as_well_as_knowing_them(signal):
    rows, truth = trial(signal, 1100)
    out, model = fitted(rows)
    assert model.oscillator.h0 == pytest.approx(signal.oscillator.h0, rel=0.2, abs=0)
    assert 0.5 < model.oscillator.hm2 / signal.oscillator.hm2 < 2
    assert model.rate_sigma_hz_per_s == model.rate_walk_hz_per_s == model.jitter_cycles == 0
    told = stitch(model_of(signal), rows)
    assert slips(out, truth).sum() <= 1.3 * slips(told, truth).sum()
    error = out["phase_cycles"] - truth
    assert rms((error - np.rint(4 * error) / 4) / out["sigma_cycles"]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("points", [1, 4])
def test_fit_does_not_take_slips_for_a_quiet_clock(points):
    rows, truth = trial(replace(LOW, points=points, offset_hz=0), 200)
    out, _ = fitted(rows, replace(UNKNOWN, frequency_sigma_hz=0.5))
    assert out["slip_probability"].mean() > slips(out, truth, points).mean() - 0.1 > 0.4


def test_fit_finds_a_doppler_rate():
    rows, truth = trial()
    ramp_cycles = -300 * rows["time_s"] ** 2 / 2 + 2 * rows["time_s"] ** 3 / 6
    rows["phase_cycles"] += ramp_cycles
    out, model = fitted(rows)
    assert np.abs(error_cycles(out["phase_cycles"], truth + ramp_cycles, 4)).max() < 0.02
    assert 100 < model.rate_sigma_hz_per_s < 900


def test_noise_that_the_sigmas_leave_out_is_not_blamed_on_the_clocks():
    rows, truth = trial()
    rows["phase_cycles"] += 0.015 * np.random.default_rng(1).standard_normal(len(rows))
    out, model = fitted(rows)
    assert model.jitter_cycles == pytest.approx(0.015, rel=0.15)
    assert 0.5 < model.oscillator.h0 / HIGH.oscillator.h0 < 2
    assert not slips(out, truth).any()


@pytest.mark.parametrize("given", [None, HIGH.oscillator], ids=["all", "rates"])
def test_fit_is_made_again_before_a_change_costs_a_burst(given):
    rows, truth = trial(bursts=1600)
    turn_cycles = 5 * (rows["time_s"] - 120).clip(0) ** 3 / 6
    rows["phase_cycles"] += turn_cycles
    fit = given and ("rate_sigma_hz_per_s", "rate_walk_hz_per_s")
    out, model = fitted(rows, replace(UNKNOWN, oscillator=given, fit=fit))
    assert not slips(out, truth + turn_cycles).any()
    assert not out["wild"].any()
    assert model.rate_walk_hz_per_s > 1
    assert given in (None, model.oscillator)


def test_rates_left_to_the_fit_change_nothing_while_the_model_holds():
    rows, model = trial()[0], model_of(HIGH)
    out, same = fitted(rows, replace(model, fit=["rate_sigma_hz_per_s", "rate_walk_hz_per_s"]))
    np.testing.assert_array_equal(out, stitch(model, rows))
    assert same == model


def test_one_level_is_fitted_and_the_other_kept():
    model = replace(UNKNOWN, oscillator=Oscillator(hm2=2.9e-21), fit=["h0"])
    clocks = fitted(trial()[0], model)[1].oscillator
    assert clocks.hm2 == 2.9e-21
    assert clocks.h0 == pytest.approx(HIGH.oscillator.h0, rel=0.3, abs=0)
    with pytest.raises(ValueError, match="each name in fit must be one of h0, hm2"):
        replace(UNKNOWN, fit=["h2"])


def test_first_bursts_wait_for_the_fit_and_then_the_delay_holds():
    stitcher = Stitcher(UNKNOWN, delay=8)
    counts = [len(stitcher.push(burst)) // 4 for burst in trial(bursts=70)[0].reshape(70, -1)]
    assert counts == [0] * 63 + [56] + [1] * 6


@pytest.mark.parametrize("bursts", [1, 2, 20])
def test_few_bursts_are_fitted_at_the_end_by_both_forms(bursts):
    rows, truth = trial(bursts=bursts)
    for out in fitted(rows)[0], stitch_batch(UNKNOWN, rows).rows:
        error = out["phase_cycles"] - truth
        assert np.abs(error - np.rint(4 * error) / 4).max() < 0.01
        assert bursts < 20 or not slips(out, truth).any()


def test_block_fits_as_the_class_does_and_says_what_it_found(capfd):
    rows = trial(bursts=100)[0]
    feed = [
        {"time_s": 0.0, "offset_s": burst["time_s"].copy()}
        | {key: burst[key].copy() for key in ("phase_cycles", "sigma_cycles")}
        for burst in rows.reshape(100, -1)
    ]
    block = leolink.phase_stitcher(UNKNOWN)
    records = run_block(block, feed, ports=["stitched"]).records["stitched"]
    out, model = fitted(rows)
    phases = np.concatenate([record["phase_cycles"] for record in records])
    np.testing.assert_allclose(phases, out["phase_cycles"], atol=1e-9)
    assert block.fitted_model() == model
    clocks = model.oscillator
    assert f"fitted: h0 {clocks.h0:.2g}, h-2 {clocks.hm2:.2g}" in "".join(capfd.readouterr())
