"""The tracking blocks, alone and in their chains."""

import numpy as np
import pytest
from gnuradio import blocks, gr, leolink
from gnuradio.leolink.channel import ChannelModel
from gnuradio.leolink.tracking import Model
from support import GROUND_LINK, RISE_S, SPACE_LINK, Collector, rms, run_block, rx_time

START_S = RISE_S + 330
CARRIER_HZ, RATE = 437.5e6, 24_000


def column(records, key):
    return np.array([record[key] for record in records])


def received(seconds, carrier_hz=CARRIER_HZ, rate=RATE, **impairments):
    channel = ChannelModel(GROUND_LINK, carrier_hz, **impairments).channel(rate, START_S, seed=1)
    return channel.push(np.ones(int(seconds * rate), np.complex64))[0]


def observe(samples, rate=RATE, **options):
    block = leolink.carrier_observables(rate, 0.1, START_S)
    return run_block(block, samples, ports=["measurements"], **options).records["measurements"]


def through_tracker(source, tracker, *upstream):
    top, estimates = gr.top_block(), Collector()
    if upstream:
        top.connect(*upstream, source)
    top.msg_connect(source, "measurements", tracker, "measurements")
    top.msg_connect(tracker, "estimates", estimates, "in")
    top.run()
    return estimates.records


@pytest.mark.parametrize("cn0_dbhz", [31, 50])
def test_observables_have_the_errors_that_they_state(cn0_dbhz):
    records = observe(received(30, cn0_dbhz=cn0_dbhz))[1:]
    truth = GROUND_LINK.track(*column(records, "rx_time").T)
    doppler_error = column(records, "doppler_hz") - truth.doppler_hz(CARRIER_HZ)
    phase_error = column(records, "phase_cycles") + CARRIER_HZ * truth.delay_s
    phase_error -= phase_error[0].round()
    bound_hz = 1 / (2 * np.pi * np.sqrt(10 ** (cn0_dbhz / 10) * 0.1**3))
    assert len(records) >= 297
    assert rms(doppler_error) == pytest.approx(bound_hz, rel=0.15)
    assert rms(column(records, "doppler_sigma_hz")) == pytest.approx(bound_hz, rel=0.15)
    assert rms(phase_error) == pytest.approx(rms(column(records, "phase_sigma_cycles")), rel=0.15)
    assert column(records, "cn0_dbhz").mean() == pytest.approx(cn0_dbhz, abs=0.5)


def test_observables_follow_a_ka_band_sweep():
    records = observe(received(1, 26e9, 1e6, cn0_dbhz=55), rate=1e6)[1:]
    truth = GROUND_LINK.track(column(records, "time_s"))
    assert abs(truth.doppler_rate_hz_per_s(26e9)).min() > 7000
    assert column(records, "doppler_hz") == pytest.approx(truth.doppler_hz(26e9), abs=0.2)


def test_noise_alone_gives_no_observables():
    noise = np.random.default_rng(0).standard_normal(1_000_000, np.float32).view(np.complex64)
    assert not observe(noise, rate=2000)


def test_no_doppler_is_made_across_lost_samples():
    samples = np.delete(received(3, cn0_dbhz=50), np.s_[30_000:31_234])
    tags = [rx_time(0, START_S), rx_time(30_000, START_S + 31_234 / RATE)]
    records = observe(samples, tags=tags)[1:]
    truth = GROUND_LINK.track(column(records, "time_s"))
    assert len(records) == 25
    assert column(records, "doppler_hz") == pytest.approx(truth.doppler_hz(CARRIER_HZ), abs=0.1)


@pytest.mark.parametrize(("cycles", "slip_s"), [(1, 0.01), (-1, 0.05), (0.5, 0)])
def test_cycle_slip_in_the_samples_is_flagged_as_an_outlier(cycles, slip_s):
    samples = received(8, cn0_dbhz=45, offset_hz=300)
    since_s = np.arange(len(samples)) / RATE - 5.03
    samples *= np.exp(2j * np.pi * cycles * np.clip(since_s / (slip_s + 1e-9), 0, 1))
    estimates = through_tracker(
        leolink.carrier_observables(RATE, 0.1, START_S),
        leolink.tasd_tracker(Model(CARRIER_HZ), link=GROUND_LINK),
        blocks.vector_source_c(samples),
    )[10:]
    flagged_s = column(estimates, "time_s")[column(estimates, "outlier_probability") > 0.5]
    assert flagged_s - START_S == pytest.approx([5.0, 5.1], abs=1e-3)
    assert column(estimates, "residual_doppler_hz") == pytest.approx(300, abs=0.1)


def test_estimates_steer_the_corrector_onto_the_carrier():
    samples = received(4, cn0_dbhz=50, offset_hz=-700)

    def corrector():
        return leolink.pass_corrector(GROUND_LINK, CARRIER_HZ, RATE, START_S)

    estimates = through_tracker(
        leolink.carrier_observables(RATE, 0.1, START_S),
        leolink.tasd_tracker(Model(CARRIER_HZ), link=GROUND_LINK, corrected=True),
        blocks.vector_source_c(samples),
        corrector(),
    )
    steered = ChannelModel(GROUND_LINK, CARRIER_HZ).corrector(RATE, START_S)
    for estimate in estimates:
        steered.steer(estimate["residual_doppler_hz"], estimate["time_s"])
    assert abs(steered.push(samples)[2 * RATE :].mean()) > 0.95


def test_source_and_tracker_agree_on_two_satellites():
    def source():
        return leolink.ranging_source(SPACE_LINK, START_S, 20, outliers="impulsive", seed=2)

    truth = run_block(source(), ports=["truth"]).records["truth"]
    estimates = through_tracker(source(), leolink.tasd_tracker(link=SPACE_LINK))
    assert rms((column(estimates, "doppler_hz") - column(truth, "doppler_hz"))[10:]) < 6
    orbit_m = SPACE_LINK.track(column(truth, "time_s")).range_m
    assert column(truth, "range_m") == pytest.approx(orbit_m, abs=100)
    flagged = column(estimates, "outlier_probability") > 0.5
    assert flagged.any()
    assert (flagged != column(truth, "outlier")).sum() <= 2


def test_source_is_silent_below_the_horizon():
    source = leolink.ranging_source(GROUND_LINK, RISE_S - 100, 200, Model(interval_s=1))
    times_s = column(run_block(source, ports=["truth"]).records["truth"], "time_s")
    assert 50 < len(times_s) < 150
    assert GROUND_LINK.track(times_s).elevation_deg.min() == pytest.approx(0, abs=0.1)


def test_frames_of_two_links_are_tracked_apart_and_audio_frames_are_passed_through():
    frames = [
        {"time_s": k, "doppler_hz": hz, "link": name, "data": np.zeros(20, np.uint8)}
        for k in range(10)
        for name, hz in [("a", 100.0), ("b", -2000.0)]
    ]
    feed = [{"time_s": -1, "link": "a"}, {"offset_s": 1.0}, *frames]
    tracker = leolink.tasd_tracker(Model(CARRIER_HZ), lag=2)
    estimates = run_block(tracker, feed, port="measurements", ports=["estimates"]).records
    last = {estimate["link"]: estimate["doppler_hz"] for estimate in estimates["estimates"]}
    assert len(estimates["estimates"]) == 21
    assert last == pytest.approx({"a": 100, "b": -2000}, abs=0.1)
