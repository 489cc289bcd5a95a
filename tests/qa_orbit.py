import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.leolink.cli import options
from gnuradio.leolink.formats.times import parse_time
from gnuradio.leolink.orbit import (
    EXAMPLE_TLE,
    SPEED_OF_LIGHT,
    Satellite,
    find_passes,
    find_satellite,
    load_link,
)
from gnuradio.leolink.studies.afsk import TABLE_1
from skyfield.api import EarthSatellite, load, wgs84
from support import GROUND_LINK, ORBIT, RISE_S, SPACE_LINK, columns, rms

OFFSETS_S = np.arange(0, 700, 7.3)


def skyfield_ends(link):
    lines = EXAMPLE_TLE.read_text().splitlines()
    receiver = wgs84.latlon(48, 11) if link is GROUND_LINK else EarthSatellite(*lines[4:6])
    return EarthSatellite(*lines[1:3]), receiver


def skyfield_time(offset_s):
    return load.timescale(builtin=True).utc(2026, 1, 1, 12, 0, offset_s)


@pytest.mark.parametrize("link", [GROUND_LINK, SPACE_LINK], ids=["ground", "space"])
def test_delay_is_the_light_time_in_skyfield(link):
    transmitter, receiver = skyfield_ends(link)
    track = link.track(RISE_S, OFFSETS_S)
    sent_from = transmitter.at(skyfield_time(OFFSETS_S - track.delay_s)).position.m
    distance_m = np.linalg.norm(
        sent_from - receiver.at(skyfield_time(OFFSETS_S)).position.m, axis=0
    )
    # Leaving the light time out would show as up to 60 m.
    np.testing.assert_allclose(track.delay_s * SPEED_OF_LIGHT, distance_m, atol=0.05, rtol=0)


def test_direction_agrees_with_skyfield():
    transmitter, receiver = skyfield_ends(GROUND_LINK)
    elevation, azimuth, _ = (transmitter - receiver).at(skyfield_time(OFFSETS_S)).altaz()
    track = GROUND_LINK.track(RISE_S, OFFSETS_S)
    np.testing.assert_allclose(track.elevation_deg, elevation.degrees, atol=0.005)
    np.testing.assert_allclose(track.azimuth_deg, azimuth.degrees, atol=0.005)


@pytest.mark.parametrize("link", [GROUND_LINK, SPACE_LINK], ids=["ground", "space"])
def test_doppler_and_its_rate_are_derivatives_of_the_delay(link):
    before, now, after = (link.track(RISE_S, OFFSETS_S + step) for step in (-0.01, 0, 0.01))
    slope_hz = -437e6 * (after.delay_s - before.delay_s) / 0.02
    curvature = (after.doppler_hz(437e6) - before.doppler_hz(437e6)) / 0.02
    np.testing.assert_allclose(now.doppler_hz(437e6), slope_hz, atol=1e-3)
    np.testing.assert_allclose(now.doppler_rate_hz_per_s(437e6), curvature, atol=1e-2)


def test_doppler_is_positive_while_the_satellite_approaches():
    rising, setting = GROUND_LINK.track(RISE_S, [10, 650]).doppler_hz(437e6)
    assert rising > 9000 > -9000 > setting


def test_passes_agree_with_skyfield_over_a_day():
    satellite, station = skyfield_ends(GROUND_LINK)
    window = skyfield_time(-3600), skyfield_time(82_800)
    times, kinds = satellite.find_events(station, *window, altitude_degrees=3)
    expected = [moment.timestamp() for moment in times[kinds != 1].utc_datetime()]
    found = find_passes(GROUND_LINK, RISE_S - 3600, 86_400, 3)
    np.testing.assert_allclose(np.ravel([(p.rise_s, p.set_s) for p in found]), expected, 0, 1)


def test_pass_of_a_few_seconds_is_found():
    (whole,) = find_passes(GROUND_LINK, RISE_S, 700)
    (top,) = find_passes(GROUND_LINK, RISE_S, 700, whole.max_elevation_deg - 0.05)
    assert 0 < top.set_s - top.rise_s < 10


def slow_satellite(tmp_path, revolutions_per_day):
    """Over the equator, and due south of 48 N, 11 E at RISE_S."""
    fields = dict.fromkeys(("ECCENTRICITY", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "BSTAR"), 0)
    fields |= {"NORAD_CAT_ID": 1, "EPOCH": "2026-01-01T12:00:00", "INCLINATION": 0.05}
    fields |= {"MEAN_ANOMALY": 292, "MEAN_MOTION": revolutions_per_day}
    (tmp_path / "slow.json").write_text(json.dumps(fields))
    return tmp_path / "slow.json"


@pytest.mark.parametrize("revolutions_per_day", [2, 1.1])
def test_pass_that_outlasts_the_window_is_followed_to_the_horizon(tmp_path, revolutions_per_day):
    link = load_link(slow_satellite(tmp_path, revolutions_per_day), 1, (48, 11), RISE_S)
    (found,) = find_passes(link, RISE_S, 600)
    assert link.geometry([found.rise_s, found.set_s]).elevation_deg == pytest.approx(0, abs=1e-3)
    assert found.rise_s < RISE_S - 3 * 3600 < RISE_S + 3 * 3600 < found.set_s


def test_geostationary_satellite_is_always_up(cli, tmp_path):
    command = "passes", "--tle", slow_satellite(tmp_path, 1.0027), "--station", "48,11"
    command += "--start", "2026-01-01T12:00", "--hours", 1
    assert cli(*command).stdout.splitlines()[1].startswith("always up")
    found = json.loads(cli(*command, "--json").stdout)
    assert (found["rise"], found["set"], found["always_up"]) == (None, None, True)
    assert found["max_elevation_deg"] == pytest.approx(34.9, abs=0.2)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("JO23ma", [53 + 1 / 48, 5 + 1 / 24]),
        ("gg66,600", [-23.5, -47, 600]),
        ("FN31pr21", [41 + 17.15 / 24, -74 + 15.25 / 12]),
    ],
)
def test_station_may_be_a_maidenhead_locator(text, place):
    assert options.station(text) == pytest.approx(place)


@pytest.mark.parametrize("text", ["JO2", "JZ23", "JO23my", "JO23,1,2", "48"])
def test_what_is_no_station_is_refused(cli, text):
    assert "or a locator" in cli("passes", "--tle", EXAMPLE_TLE, "--station", text, fails=True)


@pytest.mark.parametrize(("number", "rise", "end"), TABLE_1)
def test_passes_reproduce_the_papers_table(cli, data, number, rise, end):
    rise_s, set_s = parse_time(f"2024-10-28T{rise}"), parse_time(f"2024-10-28T{end}")
    printed = cli(
        *("passes", "--tle", data / "orbits/cubesat_2024-10-30.tle", "--sat", number, "--json"),
        *("--station", "-23.2198,-45.8916", "--min-elevation", 5),
        *("--start", f"2024-10-28T{rise}", "--hours", 0.2),
    )
    found = json.loads(printed.stdout)
    assert abs(parse_time(found["rise"]) - rise_s) <= 10
    assert abs(parse_time(found["set"]) - set_s) <= 10


def test_prediction_fits_a_measured_doppler_curve(data):
    mjd, measured_hz = np.loadtxt(data / "doppler/smog-p.dat", usecols=(0, 1)).T
    times_s = (mjd - 40587) * 86400
    link = load_link(data / "doppler/candidates.txt", 44832, (-34.7207, 138.6928, 80), times_s[0])
    at_rest_hz = measured_hz - link.track(times_s).doppler_hz(437.15e6)
    assert rms(at_rest_hz - at_rest_hz.mean()) <= 120
    assert at_rest_hz.mean() == pytest.approx(437_150_056, abs=10)


def test_predict_prints_the_track(cli, tmp_path):
    when = ("--start", "2026-01-01T13:00:00+01:00", "--duration", 600, "--step", 60)
    table = columns(
        cli("predict", *ORBIT, *when, "--frequency", "437.5M", "--plot", "p.png").stdout
    )
    track = GROUND_LINK.track(RISE_S, np.arange(0, 601, 60))
    np.testing.assert_array_equal(table["time_s"], RISE_S + np.arange(0, 601, 60))
    np.testing.assert_allclose(table["doppler_hz"], track.doppler_hz(437.5e6), atol=1e-3)
    np.testing.assert_allclose(table["range_m"], track.range_m, atol=1e-2)
    assert (tmp_path / "p.png").stat().st_size > 10_000


def test_unknown_satellite_gets_the_nearest_names(cli):
    message = cli(
        "passes", "--tle", EXAMPLE_TLE, "--sat", "LEOSTA2", "--station", "0,0", fails=True
    )
    assert "nearest: LEOSAT-2 (99902)" in message


def test_stale_elements_get_a_warning(cli):
    printed = cli("passes", *ORBIT, "--start", "2026-02-10T12:00")
    assert "40 days before" in printed.stderr
    assert printed.stdout


@pytest.mark.parametrize("days", [60, 700, 5000])
def test_decayed_orbit_is_an_error_however_long_ago(days):
    elements = find_satellite(EXAMPLE_TLE, 99901, RISE_S).elements
    falling = Satellite(replace(elements, revolutions_per_day=16.2, bstar=1e-3))
    with pytest.raises(ValueError, match="decayed"):
        falling.check_usable(RISE_S + days * 86_400)
