"""One pass of bursts through the demodulator, the stitcher and the tracker, in one flowgraph."""

import numpy as np
import pytest
from gnuradio import blocks, gr, leolink
from gnuradio.leolink.channel import ChannelModel, Oscillator
from gnuradio.leolink.tdma import PhaseModel
from gnuradio.leolink.tracking import Model
from support import GROUND_LINK, RISE_S, Collector, cpfsk, rms, run_block

RATE, CARRIER_HZ, BURST, PERIOD, SECONDS = 9600, 149e6, 120, 240, 120
START_S = RISE_S + 290  # the top of the pass is half-way
STEP_CYCLES = 1 / 6


def demodulator():
    bursts = {"burst_symbols": BURST, "period_symbols": PERIOD, "oscillator": Oscillator(5e-19)}
    return leolink.coherent_demodulator(
        GROUND_LINK, CARRIER_HZ, RATE, START_S, drift_noise=1, **bursts
    )


def receive(h0, seconds=SECONDS, ebn0_db=8):
    """The bits that were sent, the samples and the truth. The keying runs on between bursts."""
    bits = np.random.default_rng(1).integers(0, 2, 1200 * seconds, np.uint8)
    sent = np.arange(len(bits)) % PERIOD < BURST
    model = ChannelModel(GROUND_LINK, CARRIER_HZ, ebn0_db, oscillator=Oscillator(h0, 1e-20))
    keyed = cpfsk(bits, RATE) * np.repeat(sent, RATE // 1200)
    return bits[sent], *model.channel(RATE, START_S, 1).push(keyed)


def errors(records, key, truth):
    """Of each record, at its own times."""
    offsets = "phase" in key
    times_s = [
        r["time_s"] - START_S
        if not offsets
        else r["rx_time"][0] - START_S + r["rx_time"][1] + r["offset_s"]
        for r in records
    ]
    true = np.interp(times_s, np.arange(len(truth)) / RATE, truth[key])
    return np.array([record[key] for record in records]) - true


@pytest.mark.parametrize(
    ("h0", "ber", "phase_cycles", "slips", "doppler_hz"),
    [(1e-20, 4e-4, 0.006, range(1), 0.04), (1e-18, 6e-3, 0.012, range(5, 60), 0.25)],
    ids=["quiet", "slipping"],
)
def test_each_stage_holds_its_figure(h0, ber, phase_cycles, slips, doppler_hz):
    bits, samples, truth = receive(h0)
    top, decided, first = gr.top_block(), blocks.vector_sink_b(), demodulator()
    stitcher = leolink.phase_stitcher(PhaseModel(CARRIER_HZ, 6, frequency_sigma_hz=5000))
    tracker = leolink.tasd_tracker(Model(CARRIER_HZ))
    top.connect(blocks.vector_source_c(samples), first, decided)
    top.msg_connect(first, "phases", stitcher, "in")
    top.msg_connect(stitcher, "stitched", tracker, "measurements")
    bursts, stitched, tracked = Collector(), Collector(), Collector()
    top.msg_connect(first, "phases", bursts, "in")
    top.msg_connect(stitcher, "stitched", stitched, "in")
    top.msg_connect(tracker, "estimates", tracked, "in")
    top.run()

    assert np.mean(decided.data() != bits) < ber
    assert len(tracked.records) == len(bits) // BURST
    raw = errors(bursts.records, "phase_cycles", truth)
    raw -= STEP_CYCLES * np.rint(raw.mean(axis=1, keepdims=True) / STEP_CYCLES)
    assert rms(raw / [burst["sigma_cycles"] for burst in bursts.records]) == pytest.approx(
        1.1, abs=0.2
    )
    joined = errors(stitched.records, "phase_cycles", truth)
    steps = np.rint(joined.mean(axis=1) / STEP_CYCLES)
    assert rms(joined - STEP_CYCLES * steps[:, None]) < phase_cycles
    assert np.count_nonzero(np.diff(steps)) in slips
    errors_hz = errors(tracked.records, "doppler_hz", truth)[20:]
    assert rms(errors_hz) < doppler_hz
    assert 0.5 < rms(errors_hz / [e["doppler_sigma_hz"] for e in tracked.records[20:]]) < 2


def test_burst_that_is_lost_in_noise_gives_no_phase_and_the_next_does():
    _, samples, truth = receive(0, 4)
    _, noise, _ = receive(0, 4, -30)
    slot = slice(10 * PERIOD * RATE // 1200, 11 * PERIOD * RATE // 1200)
    samples[slot] = noise[slot] * 10 ** (-38 / 20)
    bursts = run_block(demodulator(), samples, streams="b", ports=["phases"]).records["phases"]
    off = errors(bursts, "phase_cycles", truth).mean(axis=1) / STEP_CYCLES
    assert np.flatnonzero(np.isnan(off)).tolist() == [10]
    assert np.nanmax(np.abs(off - np.rint(off))) < 0.15
