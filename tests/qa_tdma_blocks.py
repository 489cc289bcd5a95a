"""From samples to a stitched phase and back to samples: the extractors and the blocks."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, leolink
from gnuradio.leolink import tracking
from gnuradio.leolink.channel import ChannelModel, Oscillator
from gnuradio.leolink.tdma import (
    CLOCKS,
    SYSTEMS,
    BurstFormat,
    BurstSignal,
    BurstSystem,
    PhaseExtractor,
)
from support import GROUND_LINK, RISE_S, Collector, rms, run_block, rx_time
from tdma_support import error_cycles, model_of, stitch, through

RATE, CARRIER_HZ, PERIOD_S = 50_000, 1626e6, 0.02
SIGNAL = BurstSignal(BurstSystem(8e-3, PERIOD_S, 4), cn0_dbhz=56, offset_hz=12)
BARE, QPSK = BurstFormat(8e-3, 4), BurstFormat(8e-3, 4, 4, 5000)


def made(signal=SIGNAL, bursts=200, rate=RATE):
    """The samples, and the true phase as a function of time."""
    pieces = list(signal.samples(rate, np.random.default_rng(1), bursts))
    truth = np.concatenate([piece.truth.phase_cycles for piece in pieces])
    samples = np.concatenate([piece.samples for piece in pieces])
    return samples, lambda time_s: np.interp(time_s * rate, np.arange(len(truth)), truth)


def wrapped(cycles, ambiguity=4):
    return cycles - np.rint(cycles * ambiguity) / ambiguity


def gathered(records, key):
    return np.concatenate([record[key] for record in records])


def times_s(records, start_s=0):
    return np.concatenate(
        [r["rx_time"][0] - start_s + r["rx_time"][1] + r["offset_s"] for r in records]
    )


@pytest.mark.parametrize("kind", ["bare", "psk", "patterns"])
def test_phases_sit_on_their_bound_and_their_sigmas_say_so(kind):
    signal = replace(SIGNAL, symbol_rate=5000 * (kind == "psk"), offset_hz=3040)
    samples, truth = made(signal, 400)
    format = QPSK if kind == "psk" else BARE
    if kind == "patterns":
        rng = np.random.default_rng(2)
        patterns = np.repeat(rng.choice([1, 1j, -1, -1j], (2, 100)), 4, axis=1)
        samples.reshape(400, -1)[:, :400] *= patterns[rng.integers(2, size=400)]
        format = BurstFormat(points=4, patterns=list(patterns))
    rows = through(PhaseExtractor(format, CARRIER_HZ, RATE, PERIOD_S, 0, 3000), samples)

    error = wrapped(rows["phase_cycles"] + 3000 * rows["time_s"] - truth(rows["time_s"]))
    bound = np.sqrt(1 / (2 * 10**5.6 * 2e-3)) / (2 * np.pi)
    assert len(rows) == 1600
    assert rms(error) == pytest.approx(bound, rel=0.1)
    assert rms(error / rows["sigma_cycles"]) == pytest.approx(1, abs=0.1)


def test_noise_alone_gives_hardly_a_phase():
    noise = np.random.default_rng(3).standard_normal(2_000_000, np.float32).view(np.complex64)
    for format in BARE, QPSK:
        rows = through(PhaseExtractor(format, CARRIER_HZ, RATE, PERIOD_S, 0), noise)
        assert len(np.unique(rows["burst"][np.isfinite(rows["phase_cycles"])])) < 30  # of 1000


def test_schedule_is_found_followed_as_it_drifts_and_found_again():
    samples, _ = made(bursts=300)
    extractor = PhaseExtractor(BARE, CARRIER_HZ, RATE, PERIOD_S * 1.0003)
    rows = through(extractor, np.concatenate([samples[700:], samples[450:]]))
    time_s = rows["time_s"][np.isfinite(rows["phase_cycles"])][::4] - 1e-3
    early, late = time_s[time_s < 5.98], time_s[time_s > 7]
    assert len(early) == 299
    assert len(late) > 240
    assert np.abs(wrapped((early + 700 / RATE) / PERIOD_S, 1)).max() < 0.01
    assert np.abs(wrapped((late + 1150 / RATE) / PERIOD_S, 1)).max() < 0.01


def test_lost_samples_cost_only_their_bursts():
    samples, truth = made()
    block = leolink.burst_phase_extractor(BARE, CARRIER_HZ, RATE, PERIOD_S, 0)
    tags = [rx_time(0, RISE_S), rx_time(50_100, RISE_S + 1.125)]
    feed = np.delete(samples, slice(50_100, 56_250))
    records = run_block(block, feed, ports=["phases"], tags=tags).records["phases"]
    assert len(records) == 200 - 7
    error = wrapped(gathered(records, "phase_cycles") - truth(times_s(records, RISE_S)))
    assert np.abs(error).max() < 0.02


@pytest.mark.parametrize("name", SYSTEMS)
def test_source_keeps_its_presets_timing_power_and_truth(name):
    system, rate = SYSTEMS[name], 400 / SYSTEMS[name].burst_s
    source = leolink.burst_source(BurstSignal(system, cn0_dbhz=90), rate, bursts=20)
    result = run_block(source, streams="cc", ports=["phases"])
    samples, carrier = result.streams
    starts = np.array([tag.offset for tag in result.tags])
    np.testing.assert_allclose(starts, np.arange(20) * system.period_s * rate, atol=0.51)

    on = starts[:, None] + np.arange(400)
    shifts = (samples[on] / carrier[on]).mean(axis=1)
    np.testing.assert_allclose(shifts**system.ambiguity, 1, atol=0.02)
    assert len(set(np.rint(np.angle(shifts) * 2 / np.pi) % 4)) == system.ambiguity
    assert rms(np.delete(samples, on.ravel())) ** 2 == pytest.approx(rate / 1e9, rel=0.03)

    records = result.records["phases"]
    truth = gathered(records, "true_phase_cycles")
    error = wrapped(gathered(records, "phase_cycles") - truth, system.ambiguity)
    assert rms(error / gathered(records, "sigma_cycles")) == pytest.approx(1, abs=0.2)
    at = np.concatenate([(r["time_s"] + r["offset_s"]) * rate for r in records])
    np.testing.assert_allclose(carrier[np.rint(at).astype(int)], np.exp(2j * np.pi * truth), 1e-5)


class Trigger(gr.sync_block):
    """Keeps its input, and calls `change` on its own thread once some has come."""

    def __init__(self, change):
        super().__init__("trigger", [np.complex64] * 2, None)
        self.change, self.parts = change, []

    def work(self, input_items, output_items):
        count = min(map(len, input_items))
        if not self.parts:
            self.change()
        self.parts.append(np.array([items[:count] for items in input_items]))
        return count


def test_source_takes_a_new_offset_and_noise_while_running_and_keeps_its_phase():
    source = leolink.burst_source(replace(SIGNAL, cn0_dbhz=None), RATE, bursts=100)
    with pytest.raises(ValueError, match="offset_hz must be"):
        source.set_offset_hz(RATE)
    top = gr.top_block()
    sink = Trigger(lambda: (source.set_offset_hz(-300), source.set_cn0_dbhz(60)))
    top.connect(source, sink)
    top.connect((source, 1), (sink, 1))
    top.run()

    samples, carrier = np.concatenate(sink.parts, axis=1)
    frequency_hz = np.angle(carrier[1:] * carrier[:-1].conj()) * RATE / (2 * np.pi)
    change = np.argmax(frequency_hz < -150) + 1
    assert change % 1000 == 0  # with a burst
    assert np.abs(frequency_hz[: change - 1] - 12).max() < 100  # a jump of 0.002 cycle
    assert np.abs(frequency_hz[change - 1 :] + 300).max() < 100
    gaps = samples.reshape(100, 1000)[:, 400:]
    assert not gaps[0].any()
    assert rms(gaps[50:]) ** 2 == pytest.approx(RATE / 1e6, rel=0.03)


def test_bursts_stitch_through_a_pass_and_give_a_tracker_its_doppler():
    signal = replace(SIGNAL, cn0_dbhz=None, symbol_rate=5000, offset_hz=0)
    start_s, rate = RISE_S + 300, 100_000
    source = leolink.burst_source(signal, rate, bursts=200, start=start_s)
    model = ChannelModel(GROUND_LINK, CARRIER_HZ, cn0_dbhz=56, offset_hz=20)
    channel = leolink.pass_channel(model, rate, start_s)
    extractor = leolink.burst_phase_extractor(QPSK, CARRIER_HZ, rate, PERIOD_S, 0, link=GROUND_LINK)
    stitcher = leolink.phase_stitcher(model_of(signal))
    tracker = leolink.tasd_tracker(tracking.Model(CARRIER_HZ), link=GROUND_LINK)
    top, sent, out, tracked = gr.top_block(), Collector(), Collector(), Collector()
    top.connect(source, channel, extractor)
    top.msg_connect(source, "phases", sent, "in")
    top.msg_connect(extractor, "phases", stitcher, "in")
    top.msg_connect(stitcher, "stitched", out, "in")
    top.msg_connect(stitcher, "stitched", tracker, "measurements")
    top.msg_connect(tracker, "estimates", tracked, "in")
    top.run()

    assert [(r["burst"], r["arc"]) for r in out.records] == [(k, 0) for k in range(200)]
    time_s = times_s(out.records, start_s)
    track = GROUND_LINK.track(start_s, time_s)
    sent_s = np.concatenate([r["time_s"] - start_s + r["offset_s"] for r in sent.records])
    clocks_cycles, clocks_hz = (
        np.interp(time_s - track.delay_s, sent_s, gathered(sent.records, key))
        for key in ("true_phase_cycles", "true_frequency_hz")
    )
    truth = clocks_cycles + 20 * time_s
    assert np.abs(error_cycles(gathered(out.records, "phase_cycles"), truth, 4)).max() < 0.02
    doppler_hz = (track.doppler_hz(CARRIER_HZ) + 20 + clocks_hz)[::4]
    assert rms([r["doppler_hz"] for r in out.records] - doppler_hz) < 0.3
    assert rms([r["doppler_hz"] for r in tracked.records] - doppler_hz) < 0.3


def test_pdus_of_one_channel_are_picked_and_keep_their_phase():
    offset_hz, tuned_hz = 9000, CARRIER_HZ - 8000
    samples, truth = made(replace(SIGNAL, symbol_rate=5000, offset_hz=offset_hz + 8012))
    rng, feed = np.random.default_rng(4), []
    for k in range(1, 200):
        first = 1000 * k - rng.integers(20, 300)
        pdu = {
            "data": samples[first : 1000 * k + 600],
            "timestamp": int(RISE_S) * 10**9 + int(first) * 20_000,
            "sample_rate": float(RATE),
            "center_frequency": tuned_hz,
            "relative_frequency": (offset_hz + 8000 + rng.uniform(-200, 200)) / RATE,
        }
        feed += [pdu, {**pdu, "relative_frequency": -0.2}]
    block = leolink.pdu_phase_extractor(QPSK, CARRIER_HZ, RATE, offset_hz=offset_hz)
    records = run_block(block, feed, ports=["phases"]).records["phases"]
    time_s = times_s(records, RISE_S)
    assert len(time_s) == 199 * 4
    residual_cycles = truth(time_s) - (offset_hz + 8000) * time_s
    assert rms(wrapped(gathered(records, "phase_cycles") - residual_cycles)) < 0.006


def test_stitcher_block_gives_what_the_class_gives_and_outlives_a_clock_set_back(capfd):
    rows = SIGNAL.phases(100, np.random.default_rng(5))[0]
    feed = [
        {"time_s": RISE_S, "offset_s": burst["time_s"].copy(), "link": "a"}
        | {key: burst[key].copy() for key in ("phase_cycles", "sigma_cycles")}
        for burst in rows.reshape(100, -1)
    ]
    block = leolink.phase_stitcher(model_of(SIGNAL))
    records = run_block(block, [*feed, {"time_s": 1.0}, *feed], ports=["stitched"]).records
    first, second = records["stitched"][:100], records["stitched"][100:]
    expected = stitch(model_of(SIGNAL), rows)
    for key in "phase_cycles", "smoothed_frequency_hz", "filtered_sigma_cycles":
        column = expected[key.removeprefix("smoothed_")]
        np.testing.assert_allclose(gathered(first, key), column, atol=1e-9)
    assert [(r["arc"], r["link"]) for r in second] == [(1, "a")] * 97
    assert second[0]["slip_probability"] == 1
    assert "out of order" in "".join(capfd.readouterr())


def wiped(*, stitched=True, start_s=RISE_S, tagged=False, most=100_000_000):
    """The true carrier of 18 s of bursts, less the phase measured from them."""
    signal, rate = BurstSignal(offset_hz=3), 4000
    source = leolink.burst_source(signal, rate, bursts=200, start=RISE_S, seed=2)
    extractor = leolink.burst_phase_extractor(BARE, CARRIER_HZ, rate)
    stitcher = leolink.phase_stitcher(model_of(signal))
    wipeoff = leolink.phase_wipeoff(rate, start_s)
    carrier = run_block(
        leolink.burst_source(signal, rate, bursts=200, seed=2), streams="cc"
    ).streams[1]
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, extractor)
    top.connect(blocks.vector_source_c(carrier, tags=[rx_time(0, RISE_S)] * tagged), wipeoff, sink)
    top.msg_connect(extractor, "phases", stitcher, "in")
    top.msg_connect(
        *((stitcher, "stitched") if stitched else (extractor, "phases")), wipeoff, "stitched"
    )
    top.run(most)
    assert len(sink.data()) == len(carrier)
    return np.array(sink.data()), [pmt.to_python(tag.key) for tag in sink.tags()]


def test_wipeoff_makes_a_carrier_coherent_only_with_the_stitched_phase():
    samples, tags = wiped()
    assert abs(samples.mean()) > 0.995
    assert tags == ["arc"]
    assert abs(wiped(stitched=False)[0].mean()) < 0.2


def test_wipeoff_takes_its_time_from_a_tag_and_does_not_depend_on_the_scheduler():
    expected = wiped()[0]
    np.testing.assert_array_equal(wiped(start_s=RISE_S - 1, tagged=True, most=61)[0], expected)
    assert abs(wiped(start_s=RISE_S - 1)[0].mean()) < 0.9


def test_wipeoff_warns_of_phases_on_another_time_base(capfd):
    wiped(start_s=0)
    assert "".join(capfd.readouterr()).count("from the samples: check start") == 1


def test_wipeoff_follows_a_doppler_ramp_between_bursts():
    time_s, rate = np.arange(11.0), 100
    ramp = {
        "time_s": 0.0,
        "offset_s": time_s,
        "phase_cycles": time_s**2,
        "smoothed_frequency_hz": 2 * time_s,
    }
    top, sink, wipeoff = gr.top_block(), blocks.vector_sink_c(), leolink.phase_wipeoff(rate)
    chirp = np.exp(2j * np.pi * (np.arange(1000) / rate) ** 2)
    top.connect(blocks.vector_source_c(chirp), wipeoff, sink)
    wipeoff._post(pmt.intern("stitched"), pmt.to_pmt(ramp))
    top.run()
    np.testing.assert_allclose(sink.data(), np.ones(1000), atol=1e-5)


def test_clock_presets_wander_as_their_allan_deviation_says():
    signal = BurstSignal(transmitter=Oscillator(), receiver=CLOCKS["medium"], points=1)
    bias_s = signal.phases(20_000, np.random.default_rng(6))[1].phase_cycles / signal.carrier_hz
    allan = rms(np.diff(bias_s, 2)) / (np.sqrt(2) * 0.09)
    assert allan == pytest.approx(np.sqrt(2.5e-20 / 0.18 + 6.58 * 2.9e-21 * 0.09), rel=0.03)
