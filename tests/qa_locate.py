"""From known orbits to the receiver's place: `locate`."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.leolink import tdma
from gnuradio.leolink.channel import ChannelModel, Oscillator
from gnuradio.leolink.formats.element_writers import format_tle
from gnuradio.leolink.formats.times import format_time
from gnuradio.leolink.orbit import (
    EXAMPLE_TLE,
    Fix,
    Link,
    Satellite,
    Station,
    find_passes,
    locate,
    read_elements,
)
from gnuradio.leolink.orbit.changes import changed
from gnuradio.leolink.orbit.sightings import earth_fixed
from support import GROUND_LINK, RISE_S, columns

from benchmarks import navigation
from benchmarks.orbits import miss

TRUTH = read_elements(EXAMPLE_TLE)[0]
CARRIER_HZ, HERE = 437.5e6, GROUND_LINK.receiver
STATE = "x_m,y_m,z_m,vx_mps,vy_mps,vz_mps"


def passes(count, link=GROUND_LINK, sigma_hz=3, seed=0, first=0):
    """Rows of time and frequency. Each pass has its own offset and drift."""
    rng, rows = np.random.default_rng(seed), []
    found = [one for one in find_passes(link, RISE_S, 3 * 86_400, 5) if one.max_elevation_deg > 15]
    for one in found[first : first + count]:
        time_s = np.linspace(one.rise_s, one.set_s, 100)
        hz = CARRIER_HZ + link.track(time_s).doppler_hz(CARRIER_HZ) + rng.normal(0, sigma_hz, 100)
        rows.append(
            np.c_[time_s, hz + rng.normal(0, 300) + rng.normal(0, 0.05) * (time_s - time_s[0])]
        )
    return rows


def saved(path, rows, header="time_s,frequency_hz"):
    np.savetxt(path, np.vstack(rows), "%.6f", ",", header=header, comments="")
    return path


def printed(done):
    return [Fix(*map(float, row)) for row in list(csv.reader(io.StringIO(done.stdout)))[1:]]


@pytest.mark.parametrize("place", [(48, 11, 0), (-34.7, 179.99, 80), (89.9, -40, 2500)])
def test_any_place_is_found_with_no_first_guess(tmp_path, place):
    rows = passes(4, Link(GROUND_LINK.transmitter, Station(*place)))
    rows[1][::20, 1] += 3000
    (fix,) = locate(saved(tmp_path / "a.csv", rows), EXAMPLE_TLE, sat="LEOSAT-1")
    error_m, inside = miss(fix, Station(*place))
    assert (error_m < 400, inside, fix.major_m < 2000) == (True, True, True)


def test_one_rough_pass_gives_both_sides_of_the_track(cli, tmp_path):
    saved(tmp_path / "LEOSAT-1.csv", passes(1, sigma_hz=100, first=1))
    done = cli("locate", "LEOSAT-1.csv", "--tle", EXAMPLE_TLE, "--height", 0, "--plot", "a.png")
    assert done.stdout.startswith(
        "latitude_deg,longitude_deg,height_m,major_m,minor_m,azimuth_deg,probability\n"
    )
    right, mirrored = sorted(printed(done), key=lambda fix: miss(fix, HERE)[0])
    assert (miss(right, HERE)[1], miss(mirrored, HERE)[0] > 100e3) == (True, True)
    assert min(right.probability, mirrored.probability) > 0.05
    assert "do not tell the places apart" in done.stderr
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_ellipse_allows_for_errors_in_the_elements(tmp_path):
    rng, inside = np.random.default_rng(2), []
    path = saved(tmp_path / "a.csv", passes(3, sigma_hz=1))
    for _ in range(10):
        error = rng.normal(0, [0.15, 0.15, 1e-5, 0.003, 0.004, 3e-5, 3e-5])
        (tmp_path / "a.tle").write_text(format_tle(changed(TRUTH, error)))
        inside.append(miss(locate(path, tmp_path / "a.tle", height_m=0)[0], HERE)[1])
    assert sum(inside) >= 8


def test_pass_of_another_satellite_is_left_out_and_nonsense_is_refused(tmp_path, caplog):
    late = replace(TRUTH, mean_anomaly_deg=TRUTH.mean_anomaly_deg - 4)
    rows = [*passes(4), *passes(1, Link(Satellite(late), HERE), first=4)]
    fix = locate(saved(tmp_path / "a.csv", rows), EXAMPLE_TLE, sat=99901)[0]
    assert miss(fix, HERE)[0] < 500
    assert caplog.text.count("is left out") == 1
    swapped = [own * [1, -1] + [0, 2 * CARRIER_HZ] for own in passes(2)]
    with pytest.raises(ValueError, match="no place on Earth"):
        locate(saved(tmp_path / "a.csv", swapped), EXAMPLE_TLE, sat=99901)


def test_file_name_gives_the_satellite_where_the_link_is_a_letter_or_a_site(tmp_path):
    first, *others = passes(3)
    strf, lettered = tmp_path / "99901.dat", tmp_path / "LEOSAT-1.csv"
    np.savetxt(strf, first / [86_400, 1] + [40_587, 0], "%.9f %.3f 5 8650")
    header = "time_s,frequency_hz,link"
    np.savetxt(lettered, np.vstack(others), "%.3f,%.3f,A", header=header, comments="")
    assert miss(locate([strf, lettered], EXAMPLE_TLE)[0], HERE)[0] < 500


def test_shift_that_leaves_no_frequency_is_named(tmp_path):
    (rows,) = passes(1)
    rows[5, 1] = -2 * CARRIER_HZ
    with pytest.raises(ValueError, match="line 7: the shift exceeds the carrier"):
        locate(saved(tmp_path / "a.csv", [rows]), EXAMPLE_TLE, sat=99901, carrier_hz=CARRIER_HZ)


def test_a_moment_of_a_pass_gives_no_place(tmp_path):
    with pytest.raises(ValueError, match="too short or too noisy"):
        locate(saved(tmp_path / "a.csv", [passes(1, sigma_hz=30)[0][:5]]), EXAMPLE_TLE, sat=99901)


def test_phases_with_a_constant_for_each_arc_and_doppler_go_together(tmp_path):
    (time_s, _), doppler = passes(1)[0].T, passes(1, first=1)
    time_s = np.arange(time_s[0], time_s[-1], 5)
    arcs, delay_s = np.arange(len(time_s)) // 20, GROUND_LINK.track(time_s).delay_s
    cycles = 70 * (time_s - time_s[0]) - CARRIER_HZ * delay_s + 1e4 * np.sin(arcs)
    states = np.hstack(earth_fixed([GROUND_LINK.transmitter], time_s - delay_s)[0])
    phases = np.c_[time_s, cycles, arcs, states]
    files = (
        saved(tmp_path / "a.csv", [phases], f"time_s,phase_cycles,arc,{STATE}"),
        saved(tmp_path / "b.csv", doppler),
    )
    (fix,) = locate(files, EXAMPLE_TLE, sat=99901, carrier_hz=CARRIER_HZ, height_m=0)
    assert miss(fix, HERE)[0] < 30


def test_whole_way_from_tdma_bursts_to_a_place(cli, tmp_path):
    rate, files = 12_000, []
    signal = tdma.BurstSignal(carrier_hz=145e6, receiver=Oscillator(), cn0_dbhz=None)
    receiver = {"cn0_dbhz": 60, "offset_hz": 120, "oscillator": tdma.CLOCKS["high"]}
    for seed, elements in enumerate(navigation.SATELLITES):
        link = Link(Satellite(elements), navigation.HERE)
        channel = ChannelModel(link, signal.carrier_hz, **receiver).channel(
            rate, navigation.START_S
        )
        blocks = signal.samples(rate, np.random.default_rng(seed), 2000)
        np.concatenate([channel.push(block.samples)[0] for block in blocks]).tofile(
            tmp_path / "a.cf32"
        )
        bursts = "--period", 0.09, "--burst", 0.008, "--ambiguity", 4, "--carrier", "145M"
        done = cli(
            "stitch", "a.cf32", "--rate", rate, "--start", format_time(navigation.START_S), *bursts
        )
        assert "in 1 arc," in done.stderr
        files.append(tmp_path / f"{elements.name}.csv")
        files[-1].write_text(done.stdout)
    (tmp_path / "a.tle").write_text("\n".join(map(format_tle, navigation.SATELLITES)))
    done = cli("locate", *files, "--tle", "a.tle", "--carrier", "145M", "--height", 500)
    (fix,) = printed(done)
    assert miss(fix, navigation.HERE) == (pytest.approx(0, abs=1000), True)
    assert not done.stderr

    # Elements are taken as a kilometre off. With exact positions, only the clocks are left.
    for file, elements in zip(files, navigation.SATELLITES, strict=True):
        table = columns(file.read_text())
        time_s, satellite = table["time_s"][::20], Satellite(elements)
        sent_s = time_s - Link(satellite, navigation.HERE).geometry(time_s).delay_s
        rows = np.c_[time_s, table["phase_cycles"][::20], *earth_fixed([satellite], sent_s)[0]]
        saved(file, [np.insert(rows, 0, elements.number, 1)], f"link,time_s,phase_cycles,{STATE}")
    (fix,) = locate(files, carrier_hz=signal.carrier_hz)
    assert fix.height_m == pytest.approx(500, abs=50)
    assert miss(fix, navigation.HERE) == (pytest.approx(0, abs=30), True)


@pytest.mark.parametrize(("height", "most_m"), [(("--height", 61.384), 100), ((), 150)])
def test_real_iridium_doppler_gives_its_place(cli, data, tmp_path, height, most_m):
    lines = (data / "doppler/iridium.csv").read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join(",".join(line.split(",")[:9]) for line in lines))
    done = cli("locate", "a.csv", "--carrier", 1626270833, *height)
    (fix,) = printed(done)
    assert miss(fix, Station(22.3045966, 114.180121))[0] < most_m
    assert "the times are minutes" in done.stderr


def test_real_passes_of_delfi_c3_give_the_station(delfi):
    fix = locate(delfi.glob("2020040[34]*"), delfi.with_suffix(".tle"))[0]
    assert miss(fix, Station(51.9989, 4.3733585)) == (pytest.approx(0, abs=2500), True)


@pytest.mark.parametrize(
    ("text", "tle", "complaint"),
    [
        ("time_s,frequency_hz\n1767268900,4e8", None, "line 2: give --tle, or the satellite's x_m"),
        ("time_s,frequency_hz\n1767268900,4e8", EXAMPLE_TLE, "by link or --sat"),
        ("time_s,frequency_hz,link\n5,4e8,99901", EXAMPLE_TLE, "needs Unix times"),
        ("time_s,frequency_hz,link\n1767268900,4e8,99901", EXAMPLE_TLE, "too few"),
        ("61041.5 437500000 5 8650 9999", EXAMPLE_TLE, "line 1: these are echoes of a radar"),
        ("time_s,phase_cycles\n1767268900,4", EXAMPLE_TLE, "phases need --carrier"),
        (f"time_s,frequency_hz,{STATE}\n0,4e8,7000,0,0,0,7500,0", None, "in metres"),
        (f"time_s,frequency_hz,{STATE}\n0,4e8,7e6,0,0,0,7.5,0", None, "in m/s"),
        (f"time_s,frequency_hz,{STATE}\n0,4e8,7e6,0,0,0,7500,", None, "lacks vz_mps"),
        (
            f"time_s,frequency_hz,{STATE}\n0,4e8,7e6,0,0,0,7500,0\n1,4e8,7e6,3e4,0,0,7500,0",
            None,
            "4 times as fast",
        ),
    ],
)
def test_bad_input_is_named(tmp_path, text, tle, complaint):
    (tmp_path / "a").write_text(text)
    with pytest.raises(ValueError, match=complaint):
        locate(tmp_path / "a", tle)
