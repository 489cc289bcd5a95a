import allantools
import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.blocks._messages import to_message
from gnuradio.leolink.channel import ChannelModel, LinkBudget, Oscillator
from gnuradio.leolink.orbit import SPEED_OF_LIGHT
from pmt import intern
from support import GROUND_LINK, RISE_S, SPACE_LINK, rms, run_block, rx_time

MIDDLE_S = RISE_S + 300


def through(model, samples, rate, start_s=MIDDLE_S, streams="c", **options):
    block = leolink.pass_channel(model, rate, start_s)
    return run_block(block, samples.astype(np.complex64), streams=streams, **options).streams


def tone(hz, rate, count):
    return np.exp(2j * np.pi * hz * np.arange(count) / rate).astype(np.complex64)


def phase_error_rad(samples, cycles):
    return np.abs(np.angle(samples * np.exp(-2j * np.pi * (cycles % 1))))


@pytest.mark.parametrize("link", [GROUND_LINK, SPACE_LINK], ids=["ground", "space"])
@pytest.mark.parametrize("carrier_hz", [149e6, 26e9])
def test_phase_follows_the_light_time_over_a_whole_pass(link, carrier_hz):
    rate, count = 997, 700_000
    model = ChannelModel(link, carrier_hz, mask_deg=None)
    out, delay, doppler, phase = through(model, np.ones(count), rate, RISE_S, "cfff")
    some = np.arange(100, count - 100, 331)
    # Straight from SGP4 at each sample's time, not from the polynomials that the block uses.
    light_time_s = link.geometry(RISE_S, some / rate).delay_s
    assert phase_error_rad(out[some], -carrier_hz * light_time_s).max() < 0.01
    assert phase_error_rad(np.exp(1j * phase[some]), -carrier_hz * light_time_s).max() < 0.01
    np.testing.assert_allclose(delay[some], light_time_s, rtol=1e-6)
    expected_hz = link.track(RISE_S, some / rate).doppler_hz(carrier_hz)
    np.testing.assert_allclose(doppler[some], expected_hz, rtol=1e-6, atol=1e-2)


def test_phase_is_smooth_at_every_sample():
    _, truth = ChannelModel(GROUND_LINK, 26e9).channel(48_000, MIDDLE_S).push(tone(0, 1, 200_000))
    assert np.abs(np.diff(truth["phase_cycles"], 3)).max() < 1e-5


def test_modulation_is_delayed_and_stretched():
    rate, count, hz = 8000, 80_000, 3000
    (out,) = through(ChannelModel(GROUND_LINK, 149e6), tone(hz, rate, count), rate, RISE_S + 20)
    some = np.arange(200, count, 53)
    delay_s = GROUND_LINK.track(RISE_S + 20, some / rate).delay_s
    expected = np.exp(2j * np.pi * (hz * (some / rate - delay_s) - 149e6 * delay_s))
    assert np.ptp(delay_s) * hz > 0.5
    assert np.abs(out[some] - expected).max() < 1e-3
    assert len(out) == pytest.approx(count + delay_s[-1] * rate, abs=1.5)


@pytest.mark.parametrize("level", [{"ebn0_db": 10, "bit_rate": 1000}, {"cn0_dbhz": 40}])
def test_noise_is_white_and_of_the_density_asked(level):
    (out,) = through(ChannelModel(GROUND_LINK, 149e6, **level), np.zeros(200_000), 20_000)
    assert rms(out) ** 2 == pytest.approx(20_000 / 1e4, rel=0.01)
    assert abs(np.vdot(out[1:], out[:-1])) / len(out) < 0.02
    assert np.mean(np.abs(out) ** 4) / rms(out) ** 4 == pytest.approx(2, rel=0.02)


def test_link_budget_follows_range_and_antenna_gain():
    budget = LinkBudget(-3, 500, [(0, -4), (90, 8)], losses_db=2)
    model = ChannelModel(GROUND_LINK, 437e6, budget=budget)
    signal, noise = (through(model, np.full(60_000, x), 100, RISE_S)[0] for x in (1, 0))
    track = GROUND_LINK.track(RISE_S, [30, 200, 350])
    path_loss_db = 32.45 + 20 * np.log10(437 * track.range_m / 1e3)
    expected = -3 - 2 - path_loss_db - 4 + track.elevation_deg * 12 / 90 + 228.6 - 26.99
    carrier = np.abs(signal - noise)[[3000, 20_000, 35_000]] ** 2
    np.testing.assert_allclose(10 * np.log10(carrier / rms(noise) ** 2 * 100), expected, atol=0.1)


def test_mask_lets_the_signal_through_only_above_it():
    (out,) = through(ChannelModel(GROUND_LINK, 149e6, mask_deg=10), np.ones(70_000), 100, RISE_S)
    heard_s = np.flatnonzero(out)[[0, -1]] / 100
    np.testing.assert_allclose(GROUND_LINK.track(RISE_S, heard_s).elevation_deg, 10, atol=0.01)


def test_earth_blocks_a_distant_satellite():
    near, far = (
        through(ChannelModel(SPACE_LINK, 26e9), np.ones(200), 100, RISE_S + days * 86_400)[0]
        for days in (0, 3)
    )
    assert rms(near) > 0.9
    assert rms(far) == 0


def test_spin_fades_twice_a_turn_to_the_depth_asked():
    model = ChannelModel(GROUND_LINK, 149e6, spin_period_s=4, spin_depth_db=20)
    (out,) = through(model, np.ones(5000), 1000)
    np.testing.assert_allclose(np.abs(out[[1000, 2000, 3000, 4000]]), [0.1, 1, 0.1, 1], rtol=1e-3)


def test_ionosphere_delays_the_signal_and_advances_the_carrier():
    vacuum, plasma = (
        ChannelModel(SPACE_LINK, 149e6, tec_tecu=tec).channel(100, RISE_S).push(tone(0, 1, 99))[1]
        for tec in (0, 30)
    )
    extra_s = 40.3 * 30e16 / 149e6**2 / SPEED_OF_LIGHT
    np.testing.assert_allclose(plasma["delay_s"] - vacuum["delay_s"], extra_s, rtol=1e-3)
    np.testing.assert_allclose(
        plasma["phase_cycles"] - vacuum["phase_cycles"], 149e6 * extra_s, 1e-3
    )


def test_ionosphere_is_about_three_times_thicker_at_the_horizon():
    vacuum, plasma = (
        ChannelModel(GROUND_LINK, 149e6, tec_tecu=tec).pieces(int(4 * RISE_S), 1)[0, 0]
        for tec in (0, 30)
    )
    assert 2.8 < (plasma - vacuum) / (40.3 * 30e16 / 149e6**2 / SPEED_OF_LIGHT) < 3.3


@pytest.mark.parametrize("source", ["block", "channel", "wander"])
def test_oscillator_has_the_allan_deviation_of_its_coefficients(source):
    clock, rate, count, taus_s = Oscillator(2e-19, 2e-20), 100, 400_000, np.array([0.1, 1, 10])
    if source == "wander":
        bias_s, _ = clock.wander(np.full(count, 1 / rate), np.random.default_rng(1))
    else:
        if source == "block":
            block = leolink.oscillator(1e8, rate, 3.0, clock.h0, clock.hm2, seed=1)
            (out,) = run_block(block, tone(0, 1, count), streams="c").streams
        else:
            noisy, clean = (
                through(ChannelModel(SPACE_LINK, 1e8, **extra), np.ones(count), rate)[0][50:-50]
                for extra in (
                    {"oscillator": clock, "offset_hz": 3, "mask_deg": None},
                    {"mask_deg": None},
                )
            )
            out = noisy / clean
        bias_s = np.unwrap(np.angle(out)) / (2 * np.pi * 1e8)
        assert bias_s[100] - bias_s[0] == pytest.approx(3 / 1e8, rel=0.1)
    expected = np.sqrt(clock.h0 / 2 / taus_s + 2 * np.pi**2 / 3 * clock.hm2 * taus_s)
    np.testing.assert_allclose(allantools.oadev(bias_s, rate, taus=taus_s)[1], expected, rtol=0.1)
    np.testing.assert_allclose(clock.allan_deviation(taus_s), expected)


def test_corrector_undoes_the_channel():
    rate, sent = 48_000, tone(5000, 48_000, 96_000)
    (received,) = through(ChannelModel(GROUND_LINK, 437e6, tec_tecu=20), sent, rate, RISE_S + 60)
    corrector = leolink.pass_corrector(GROUND_LINK, 437e6, rate, RISE_S + 60, tec_tecu=20)
    (out,) = run_block(corrector, received, streams="c").streams
    assert len(out) == pytest.approx(len(sent), abs=2)
    assert np.abs(out[40:95_000] - sent[40:95_000]).max() < 2e-3


def test_steering_takes_off_a_residual_from_its_time_on():
    (received,) = through(ChannelModel(GROUND_LINK, 149e6, offset_hz=50), np.ones(4000), 1000)
    corrector = leolink.pass_corrector(GROUND_LINK, 149e6, 1000, MIDDLE_S, correct_delay=False)
    order = {"residual_doppler_hz": 50.0, "time_s": MIDDLE_S + 2}
    corrector._post(intern("steer"), to_message(order))
    (out,) = run_block(corrector, received, streams="c").streams
    frequency_hz = np.angle(out[1:] / out[:-1]) * 1000 / (2 * np.pi)
    np.testing.assert_allclose(frequency_hz[50:2000], 50, atol=0.01)
    np.testing.assert_allclose(frequency_hz[2000:3900], 0, atol=0.01)


def test_lost_samples_move_the_channel_on_with_a_warning(capfd):
    tags = [rx_time(0, MIDDLE_S), rx_time(1000, MIDDLE_S + 31)]
    block = leolink.pass_channel(ChannelModel(GROUND_LINK, 149e6), 1000, MIDDLE_S)
    result = run_block(block, tone(0, 1, 2000), streams="cf", tags=tags)
    expected = GROUND_LINK.track(MIDDLE_S, [0.5, 31.5]).delay_s
    np.testing.assert_allclose(result.streams[1][[500, 1500]], expected, rtol=1e-6)
    assert [tag.offset for tag in result.tags] == [0, 1000]
    assert "samples were lost" in "".join(capfd.readouterr())


def test_two_noise_levels_are_refused():
    with pytest.raises(ValueError, match="at most one"):
        ChannelModel(GROUND_LINK, 149e6, ebn0_db=10, cn0_dbhz=40)
