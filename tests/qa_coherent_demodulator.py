from fractions import Fraction

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.channel import ChannelModel
from gnuradio.leolink.studies import afsk
from support import GROUND_LINK, RISE_S, cpfsk, rms, run_block

PEAK_S = RISE_S + 340


def demodulated(count, rate, ebn0_db, h=5 / 6, start_s=PEAK_S):
    bits = np.random.default_rng(1).integers(0, 2, count, np.uint8)
    channel = ChannelModel(GROUND_LINK, 149e6, ebn0_db).channel(rate, start_s, seed=2)
    samples = np.r_[channel.push(cpfsk(bits, rate, h=float(h)))[0], channel.finish()[0]]
    block = leolink.coherent_demodulator(GROUND_LINK, 149e6, rate, start_s, ebn0_db=ebn0_db, h=h)
    return bits, *run_block(block, samples, streams="bffff").streams


def test_error_rate_on_a_pass_is_that_of_the_known_channel():
    sent, bits, *_ = demodulated(200_000, 12_000, 6, start_s=PEAK_S - 80)
    assert np.mean(sent != bits) == pytest.approx(1.6e-3, rel=0.25)


def test_runs_at_the_papers_sample_rate():
    sent, bits, *_ = demodulated(2400, 480_000, 10)
    np.testing.assert_array_equal(bits, sent)


@pytest.mark.parametrize("h", [Fraction(1, 2), 2 / 3, 0.7, 1, Fraction(23, 20)])
def test_takes_any_rational_modulation_index(h):
    sent, bits, *_ = demodulated(3000, 22_050, 14, h)
    np.testing.assert_array_equal(bits, sent)


def test_states_follow_the_pass_and_the_covariance_settles():
    _, _, phase, doppler, drift, trace = demodulated(24_000, 12_000, 8)
    sent_s = np.arange(24_000) / 1200
    track = GROUND_LINK.track(PEAK_S, sent_s + GROUND_LINK.track(PEAK_S, sent_s).delay_s)
    phase_error = np.angle(np.exp(1j * (phase + 2 * np.pi * (149e6 * track.delay_s % 1))))
    assert np.std(phase_error[6000:]) < 0.06
    assert rms((doppler - track.doppler_hz(149e6))[6000:]) < 0.1
    assert rms((drift - track.doppler_rate_hz_per_s(149e6))[6000:]) < 0.3
    assert trace[0] == pytest.approx(np.pi**2 / 3, rel=0.01)
    assert trace[-1] == pytest.approx(trace[6000], rel=0.01)
    assert trace[-1] < 0.02


def test_theory_gives_the_known_figures():
    assert afsk.noncoherent_needs_db(1e-4) == pytest.approx(12.7, abs=0.05)
    assert afsk.coherent_error_rate(np.array([8.0]))[0] == pytest.approx(7e-5, rel=0.15)


def test_reproduce_counts_enough_errors_and_draws_the_figures(cli, data, tmp_path):
    tle = data / "orbits/cubesat_2024-10-30.tle"
    printed = cli(
        "reproduce", "afsk", "--tle", tle, "--quick", "--jobs", 1, "--rate", 12_000
    ).stdout
    _, errors, _, rate, *_ = next(row for row in printed.splitlines() if row[:2] == "8 ").split()
    assert int(errors) >= 100
    assert float(rate) < 1e-4
    assert len(list(tmp_path.glob("afsk-*.png"))) == 4
