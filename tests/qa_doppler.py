"""Doppler curves from IQ: `doppler`."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.leolink.doppler import measure_doppler
from gnuradio.leolink.formats.sigmf import Capture
from gnuradio.leolink.formats.times import format_time
from gnuradio.leolink.orbit import EXAMPLE_TLE
from support import columns, rms

from benchmarks.beacons import (
    CARRIER_HZ,
    RISE_S,
    Beacon,
    afsk,
    bpsk,
    carrier,
    fsk,
    morse,
    recording,
    samples,
)

SPURS = (0, 45), (3000, 35), (-7013, 35)


def errors_hz(link, beacon):
    return link["carrier_offset_hz"] - beacon.true_hz(link["time_s"] - RISE_S)


def test_weak_morse_is_followed_past_spurs_and_the_other_commands_read_it(cli, tmp_path):
    beacon, seconds = Beacon(morse, 25), range(200, 500)
    np.concatenate(list(samples([beacon], SPURS, 24_000, seconds, 0))).tofile(tmp_path / "a.cf32")
    tuning = "--rate", "24k", "--centre", CARRIER_HZ, "--start", format_time(RISE_S + seconds.start)
    out = cli("doppler", "a.cf32", *tuning, "--plot", "a.png").stdout
    assert out.startswith("time_s,carrier_offset_hz,doppler_sigma_hz,link,frequency_hz\n")
    assert {row["link"] for row in csv.DictReader(io.StringIO(out))} == {"A"}
    link = columns(out)
    assert len(link["time_s"]) > 0.85 * len(seconds)
    assert np.quantile(abs(errors_hz(link, beacon)), 0.95) < 10
    assert 0.5 < rms(errors_hz(link, beacon) / link["doppler_sigma_hz"]) < 1.5
    assert (tmp_path / "a.png").stat().st_size > 10_000

    (tmp_path / "a.csv").write_text(out)
    orbit = "--tle", EXAMPLE_TLE, "--station", "48,11"
    assert "it is LEOSAT-1" in cli("identify", "a.csv", *orbit, "--link", "A").stderr
    assert "no link 'B'" in cli("identify", "a.csv", *orbit, "--link", "B", fails=True)
    untuned = "\n".join(line.rpartition(",")[0] for line in out.splitlines()).encode()
    tracked = columns(cli("track", "-", "--carrier", CARRIER_HZ, stdin=untuned).stdout)
    assert rms(tracked["doppler_hz"] - beacon.true_hz(link["time_s"] - RISE_S)) < 3


@pytest.mark.parametrize(
    ("beacon", "most_hz"),
    [
        (Beacon(morse, 55, spin_s=13), 2),
        (Beacon(bpsk, 36), 2),
        (Beacon(fsk(9600, 2400), 44, burst_s=0.3, period_s=5.3), 200),
        (Beacon(fsk(1200, 3000), 42, burst_s=0.8, period_s=5.3), 100),
        (Beacon(afsk, 42, burst_s=0.6, period_s=7.3), 150),
        (Beacon(afsk, 38, burst_s=0.7, period_s=2.7), 100),
        (Beacon(fsk(50, 425), 33), 5),
        (Beacon(afsk, 60, burst_s=0.6, period_s=7.3), 100),
    ],
    ids=["fading", "bpsk", "fsk", "wide fsk", "weak fm", "only its tones", "rtty", "strong fm"],
)
def test_each_kind_of_signal_is_one_link_with_honest_sigmas(beacon, most_hz):
    (link,) = measure_doppler(recording([beacon], SPURS, seconds=range(280, 325))).values()
    assert len(link["time_s"]) >= 0.7 * 45 / beacon.period_s
    assert np.median(abs(errors_hz(link, beacon))) < most_hz
    assert rms(errors_hz(link, beacon) / link["doppler_sigma_hz"]) < 2


def test_satellites_that_cross_stay_apart_even_over_gaps():
    beacons = Beacon(carrier, 30, 1500, 40), Beacon(morse, 28, burst_s=12, period_s=30)
    links = measure_doppler(recording(beacons, SPURS, 24_000, range(190, 320)))
    assert len(links) == 2
    for link, beacon in zip(links.values(), beacons, strict=True):
        assert np.ptp(link["time_s"]) > 95
        assert abs(errors_hz(link, beacon)).max() < 20


@pytest.mark.parametrize("length_s", [4, 60])
def test_noise_and_spurs_give_nothing(length_s):
    assert not measure_doppler(recording([], SPURS, 24_000, range(length_s)))


def test_search_ppm_and_a_retuning_are_allowed_for():
    near, far = Beacon(carrier, 35, 90e3), Beacon(carrier, 35, -60e3)
    made = recording([near, far], rate=240_000, seconds=range(340, 346))
    made.changes = [Capture(0, RISE_S + 400.0, CARRIER_HZ + 1000, None)]
    (link,) = measure_doppler(made, frequency_hz=CARRIER_HZ + 90e3, ppm=2).values()
    true_hz = near.true_hz(link["time_s"] - RISE_S - 60) + 1000 + 2e-6 * CARRIER_HZ
    assert link["frequency_hz"] == pytest.approx(CARRIER_HZ + true_hz, abs=2)


def test_swapped_iq_and_bad_requests_are_named(caplog):
    made = recording([Beacon(carrier, 35)], seconds=range(340, 346))
    mirrored = replace(made, frames=(np.ascontiguousarray(part[:, ::-1]) for part in made.frames))
    assert not measure_doppler(mirrored)
    assert "--swap-iq" in caplog.text
    for change, options, complaint in [
        ({"is_iq": False}, {}, "only in IQ"),
        ({}, {"offset_hz": 30e3}, "reaches 24000 Hz"),
        ({"centre_hz": None}, {"ppm": 1}, "--ppm needs"),
        ({"frames": iter([np.zeros((9, 2), np.float32)])}, {}, "too short"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            measure_doppler(replace(made, **change), **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("damage", [0, np.nan, np.inf])
def test_silence_and_damaged_samples_cost_only_their_own_time(damage):
    beacon = Beacon(carrier, 35)
    made = recording([beacon], seconds=range(340, 350))
    frames = np.vstack(list(made.frames))
    frames[150_000:260_000] = damage
    (link,) = measure_doppler(replace(made, frames=iter([frames]))).values()
    assert len(link["time_s"]) >= 7
    assert abs(errors_hz(link, beacon)).max() < 10


def test_real_afsk_agrees_with_its_frames(cli, data):
    source = data / "afsk/chomptt_iq.cu8.gz", "--rate", "240k", "--offset", "-15k"
    frames = list(map(json.loads, cli("decode", *source, "--json").stdout.splitlines()))
    link = columns(cli("doppler", *source, "--search", "15k").stdout)
    assert len(frames) == 2 <= len(link["time_s"])
    true_hz = np.interp(
        link["time_s"], *([f[k] for f in frames] for k in ("offset_s", "carrier_offset_hz"))
    )
    assert abs((link["carrier_offset_hz"] - true_hz) / link["doppler_sigma_hz"]).max() < 3


def test_real_bpsk_is_measured_to_a_hertz_among_its_spurs(cli, data):
    link = columns(cli("doppler", data / "bursts/jy1sat.cu8.gz", "--rate", "240k").stdout)
    assert link["carrier_offset_hz"] == pytest.approx(-13211 - 27.7 * link["time_s"], abs=1.5)
    assert len(link["time_s"]) == 6


def test_rate_that_lacks_its_k_is_refused(cli, tmp_path):
    np.ones(4800, np.complex64).tofile(tmp_path / "a.cf32")
    assert "48 samples a second are too few" in cli("doppler", "a.cf32", "--rate", 48, fails=True)
