"""Finding the bursts' carrier anywhere in the band, and following it."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.filter import firdes
from gnuradio.leolink.tdma import (
    SYSTEMS,
    BurstFormat,
    BurstSignal,
    BurstSystem,
    PhaseExtractor,
    gsm_patterns,
)
from scipy.signal import fftconvolve
from support import RISE_S, rms, run_block
from tdma_support import through

RATE, CARRIER_HZ, PERIOD_S, BURSTS = 50_000, 1626e6, 0.02, 100
TIME_S = np.arange(BURSTS * 1000) / RATE
PATTERN = np.repeat(np.random.default_rng(0).choice([1, 1j, -1, -1j], 50), 8)
FORMATS = {
    "bare": BurstFormat(8e-3, 4),
    "bpsk": BurstFormat(8e-3, 4, 2, 1250),
    "qpsk": BurstFormat(8e-3, 4, 4, 2500),
    "pattern": BurstFormat(points=4, patterns=[PATTERN]),
}
every_format = pytest.mark.parametrize("kind", FORMATS)


def bursts(kind, cycles, seed=1):
    """Clean bursts on a carrier with this phase, the first 300 samples in."""
    format = FORMATS[kind]
    system = BurstSystem(8e-3, PERIOD_S, max(format.psk_order, 2))
    signal = BurstSignal(system, cn0_dbhz=None, symbol_rate=format.symbol_rate)
    blocks = signal.samples(RATE, np.random.default_rng(seed), BURSTS)
    samples = np.concatenate([block.samples for block in blocks])
    if kind == "pattern":
        samples.reshape(BURSTS, -1)[:, :400] *= PATTERN
    return np.roll(samples, 300) * np.exp(2j * np.pi * cycles)


def noise(cn0_dbhz=53, seed=2):
    normal = np.random.default_rng(seed).standard_normal(2 * len(TIME_S)).view(complex)
    return np.sqrt(RATE / 2 / 10 ** (cn0_dbhz / 10)) * normal


def slopes(format, samples, search_hz=np.inf, **options):
    """The time and the frequency of each burst that is measured."""
    format = FORMATS.get(format) if isinstance(format, str) else format
    extractor = PhaseExtractor(format, CARRIER_HZ, RATE, PERIOD_S, search_hz=search_hz, **options)
    rows = through(extractor, samples.astype(np.complex64))
    rows = rows[np.isfinite(rows["phase_cycles"])].reshape(-1, 4)
    cycles, span_s = (np.diff(rows[name][:, ::3])[:, 0] for name in ("phase_cycles", "time_s"))
    return rows["time_s"].mean(axis=1), cycles / span_s


@every_format
@pytest.mark.parametrize("first_s", [None, 0.006])
@pytest.mark.parametrize("hz", [-21_300, 0, 400, 7777])
def test_carrier_is_found_anywhere_in_the_band(kind, hz, first_s):
    _, found_hz = slopes(kind, bursts(kind, hz * TIME_S) + noise(), first_s=first_s)
    assert len(found_hz) == BURSTS
    assert np.abs(found_hz - hz).max() < 15


@pytest.mark.parametrize("present", [True, False])
def test_strong_tone_is_not_taken_for_a_pattern_that_it_half_matches(present):
    samples = present * bursts("pattern", 15_000 * TIME_S) + noise()
    _, found_hz = slopes("pattern", samples + 4 * np.exp(-2j * np.pi * 9000 * TIME_S))
    assert len(found_hz) == present * BURSTS
    assert np.abs(found_hz - 15_000).max(initial=0) < 25


@every_format
def test_carrier_is_followed_far_beyond_the_reach_of_one_burst(kind):
    time_s, found_hz = slopes(kind, bursts(kind, 3000 * TIME_S - 400 * TIME_S**2) + noise())
    assert len(found_hz) == BURSTS
    assert np.abs(found_hz - 3000 + 800 * time_s).max() < 15


@every_format
@pytest.mark.parametrize("offset_hz", [5700, 9000, -15_000])
def test_strong_carrier_out_of_reach_gives_nothing(kind, offset_hz):
    samples = bursts(kind, 5000 * TIME_S) + noise(80)
    assert not len(slopes(kind, samples, 500, offset_hz=offset_hz)[0])


@every_format
def test_noise_and_a_spur_at_0_hz_give_nothing(kind):
    assert not any(len(slopes(kind, noise(seed=seed) + 1)[0]) for seed in range(3))


def test_tone_is_not_taken_for_psk():
    tone = np.exp(2j * np.pi * 900 * TIME_S)
    assert not len(slopes("bpsk", tone + noise())[0])
    found_hz = slopes("bpsk", tone + bursts("bpsk", -12_000 * TIME_S) + noise())[1]
    assert np.median(found_hz) == pytest.approx(-12_000, abs=3)


@every_format
def test_nearer_carrier_is_preferred_to_a_stronger_one_far_away(kind):
    samples = bursts(kind, 300 * TIME_S) + 2 * bursts(kind, 20_000 * TIME_S, seed=3) + noise()
    assert np.median(slopes(kind, samples)[1]) == pytest.approx(300, abs=10)


def test_carrier_that_comes_late_and_goes_is_found_each_time_and_no_other_in_its_place():
    silent = (TIME_S < 0.7) | (TIME_S > 1.2)
    wanted = bursts("qpsk", 5000 * TIME_S) * ~silent
    stranger = bursts("qpsk", -9000 * TIME_S)
    samples = np.concatenate([wanted, stranger, bursts("qpsk", 5900 * TIME_S)]) + np.tile(
        noise(), 3
    )
    time_s, found_hz = slopes("qpsk", samples)
    assert np.sum((time_s < 2) & (np.abs(found_hz - 5000) < 15)) == 25
    assert np.sum((time_s > 4) & (np.abs(found_hz - 5900) < 15)) >= BURSTS - 32
    assert np.abs(found_hz - 5000).max() < 1500


def test_jump_to_the_next_alias_of_psk_is_noticed():
    time_s, found_hz = slopes("bpsk", bursts("bpsk", 625 * (TIME_S - 1).clip(0)) + noise())
    assert len(found_hz) > BURSTS - 10
    assert np.abs(found_hz - 625 * (time_s > 1)).max() < 15


@pytest.mark.parametrize("order", [2, 4])
def test_shaped_pulses_stay_on_their_alias_and_lose_no_bursts(order):
    symbols = np.zeros(len(TIME_S), complex)
    symbols[::40] = np.exp(2j * np.pi * np.random.default_rng(4).integers(order, size=2500) / order)
    shaped = fftconvolve(symbols, firdes.root_raised_cosine(40, 40, 1, 0.35, 441), "same")
    samples = shaped * (TIME_S % PERIOD_S < 8.5e-3) * np.exp(2j * np.pi * 4321 * TIME_S) + noise(60)
    format = replace(FORMATS["bpsk"], psk_order=order)
    found_hz = slopes(format, samples)[1]
    assert len(found_hz) >= len(slopes(format, samples, 0, offset_hz=4321)[1]) - 4 > 80
    assert np.abs(found_hz - 4321).max() < 30


@every_format
@pytest.mark.parametrize("first_s", [None, 0.006])
@pytest.mark.parametrize("ratio", [0.99, 1.008])
def test_wrong_period_is_refused_and_the_true_one_named(kind, ratio, first_s):
    samples = (bursts(kind, 3000 * TIME_S) + noise()).astype(np.complex64)
    where = {"first_s": first_s, "search_hz": np.inf}
    extractor = PhaseExtractor(FORMATS[kind], CARRIER_HZ, RATE, ratio * PERIOD_S, **where)
    with pytest.raises(ValueError, match="the bursts repeat every") as refusal:
        through(extractor, samples)
    assert float(str(refusal.value).split()[4]) == pytest.approx(PERIOD_S, rel=1e-3)


@every_format
@pytest.mark.parametrize(("periods", "used"), [(2, [0, 1, 2, 3]), (3, [0, 1, 2]), (1, [0, 3])])
def test_schedule_that_skips_bursts_or_has_empty_slots_is_not_refused(kind, periods, used):
    heard = np.isin(np.arange(BURSTS) % 4, used)
    samples = bursts(kind, 3000 * TIME_S) * np.repeat(heard, 1000) + noise()
    format, period_s = FORMATS[kind], periods * PERIOD_S
    extractor = PhaseExtractor(format, CARRIER_HZ, RATE, period_s, search_hz=np.inf)
    rows = through(extractor, samples.astype(np.complex64))
    assert np.isfinite(rows["phase_cycles"]).sum() / 4 > 0.8 * heard.sum() / periods


def test_blanked_gaps_beside_a_spur_are_not_taken_for_bursts():
    samples = (noise() + 1) * (TIME_S % PERIOD_S < 8e-3)
    assert not len(slopes("bpsk", samples)[0])


def test_phases_far_from_the_offset_go_with_their_times_in_unix_seconds():
    samples = bursts("bare", 20_000 * TIME_S).astype(np.complex64)
    phases = []
    for start_s in 0, RISE_S:
        options = {"start_s": start_s, "search_hz": np.inf}
        rows = through(
            PhaseExtractor(FORMATS["bare"], CARRIER_HZ, RATE, PERIOD_S, **options), samples
        )
        phases.append(rows["phase_cycles"] - 20_000 * (rows["time_s"] - start_s))
    assert rms(np.subtract(*phases)) < 1e-4  # the times' rounding alone would give 1.4e-3


def test_block_searches_however_the_stream_is_cut():
    samples = (bursts("bpsk", -9000 * TIME_S) + noise()).astype(np.complex64)
    for most in None, 61:
        block = leolink.burst_phase_extractor(
            FORMATS["bpsk"], CARRIER_HZ, RATE, PERIOD_S, search_hz=10e3
        )
        records = run_block(block, samples, ports=["phases"], most=most).records["phases"]
        found_hz = [np.polyfit(r["offset_s"], r["phase_cycles"], 1)[0] for r in records]
        np.testing.assert_allclose(found_hz, [-9000] * BURSTS, atol=15)
    with pytest.raises(ValueError, match="search_hz must be 0 where there is no period_s"):
        leolink.burst_phase_extractor(FORMATS["bpsk"], CARRIER_HZ, RATE, search_hz=1)


def test_block_names_swapped_i_and_q_and_sends_nothing():
    rate, period_s, rng = 500e3, SYSTEMS["gsm"].period_s, np.random.default_rng(0)
    patterns = gsm_patterns(rate)
    samples = (0.05 * rng.standard_normal(40_000, np.float32)).view(np.complex64)
    for start in np.rint(np.arange(68) * period_s * rate).astype(int):
        samples[start : start + len(patterns[-1])] += patterns[-1]
    format = BurstFormat(points=4, patterns=patterns)
    for feed, swapped in (samples, False), (samples.conj(), True):
        block = leolink.burst_phase_extractor(format, 950e6, rate, period_s, search_hz=rate)
        sent = run_block(block, feed, ports=["phases"]).records["phases"]
        assert ("I and Q swapped" in block.error(), not sent) == (swapped, swapped)
