"""Several signals in one band, and bursts that give no frame."""

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.channel import ChannelModel
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.formats.times import format_time
from gnuradio.leolink.modem import Modem, Modulator, Receiver
from pmt import from_double
from support import GROUND_LINK, ORBIT, RISE_S, json_lines, run_block, tag

from benchmarks.neighbours import NEIGHBOURS, crowded, shares

RATE = 240_000
PASS = *ORBIT, "--start", format_time(RISE_S + 100), "--frequency", "437.5M"


def station(name, hz=0, level=1, rate=RATE, **options):
    """Two frames, and their samples."""
    frames = [ui_frame(name, "CQ", b"frame %d of a station on the air" % n) for n in range(2)]
    modulator = Modulator("fm", rate, **options)
    iq = level * np.concatenate([modulator.send(frame) for frame in frames])
    return [f.hex() for f in frames], iq * np.exp(2j * np.pi * hz / rate * np.arange(len(iq)))


@pytest.fixture
def decode(cli, tmp_path):
    def run(signals, *options, rate=RATE):
        iq = (
            np.random.default_rng(1).normal(0, 1, 2 * (max(map(len, signals)) + rate)).view(complex)
        )
        for number, one in enumerate(signals):
            iq[rate // 2 + 977 * number :][: len(one)] += one
        (1e-2 * iq).astype(np.complex64).tofile(tmp_path / "x.cf32")
        return cli("decode", "x.cf32", "--rate", rate, "--json", *options)

    return run


@pytest.mark.parametrize("kind", NEIGHBOURS)
@pytest.mark.parametrize(("away_hz", "stronger_db"), [(12_500, 20), (17_000, 3), (25_000, 50)])
def test_neighbour_does_no_more_harm_than_behind_an_fm_filter(kind, away_hz, stronger_db):
    ours, theirs = shares(crowded(kind, away_hz, stronger_db, 6, seed=2))
    assert ours >= max(theirs, 0.8)


def test_two_stations_within_the_search_are_decoded_at_once(decode):
    (low, first), (high, second) = station("LOW", -9000), station("HIGH", 8000, 3)
    assert sorted(r["hex"] for r in json_lines(decode([first, second]))) == sorted(low + high)
    narrow = decode([first, second], "--offset", -9000, "--search", "3k")
    assert [r["hex"] for r in json_lines(narrow)] == low


def test_wide_search_gives_four_stations_once_each_and_no_image(decode):
    places = {"A": (-85e3, 1), "B": (-20e3, 10), "C": (30e3, 1), "D": (55e3, 10)}
    sent = {hz: station(name, hz, level) for name, (hz, level) in places.items()}
    signals = [iq + 0.05 * iq.conj() for _, iq in sent.values()]  # a radio's I and Q differ
    reports = json_lines(decode(signals, "--search", "100k"))
    assert sorted((round(r["carrier_offset_hz"], -2), r["hex"]) for r in reports) == sorted(
        (hz, frame) for hz, (frames, _) in sent.items() for frame in frames
    )


def in_orbit(iq):
    return ChannelModel(GROUND_LINK, 437.5e6, ebn0_db=40).channel(RATE, RISE_S + 100.5).push(iq)[0]


def test_orbit_tells_the_satellite_from_another_station(decode):
    (wanted, iq), (_, other) = station("SAT"), station("OTHER", -6000)
    iq = in_orbit(iq)
    reports = json_lines(decode([iq / iq.std(), other], *PASS, "--search", "20k"))
    assert len(reports) == 4
    assert [r["hex"] for r in reports if r["fits_orbit"]] == wanted


def test_swapped_i_and_q_are_named_and_mended(decode):
    frames, iq = station("SAT")
    iq = in_orbit(iq)
    swapped = [1j * iq.conj() / iq.std()]
    assert "try --swap-iq" in decode(swapped, *PASS).stderr
    reports = json_lines(decode(swapped, *PASS, "--swap-iq"))
    assert [r["hex"] for r in reports] == frames
    assert abs(reports[0]["doppler_residual_hz"]) < 10


def test_ppm_brings_a_dongle_back(decode):
    frames, iq = station("SAT", -100e-6 * 437.5e6)
    reports = json_lines(decode([iq], "--centre", "437.5M", "--ppm", 100))
    assert [r["hex"] for r in reports] == frames
    assert reports[0]["frequency_hz"] == pytest.approx(437.5e6, abs=5)


def test_deviation_of_10_khz_decodes_and_am_is_named(decode):
    frames, iq = station("WIDE", level=3, deviation_hz=10_000)
    assert [r["hex"] for r in json_lines(decode([iq]))] == frames
    tones = Modulator("audio", RATE).send(bytes.fromhex(frames[0]))
    assert (
        "if it is AM"
        in decode([np.resize(5 + 4 * tones, RATE * 2) * np.exp(0.01j * np.arange(RATE * 2))]).stderr
    )


def test_burst_without_a_frame_is_described(decode, tmp_path):
    _, iq = station("SAT", 3000, gap_s=0.5)
    iq[70_000:80_000] = iq[100_000:110_000]
    done = decode([iq], "--verbose", "--report", "x.html")
    assert len(json_lines(done)) == 1
    (line,) = (line for line in done.stderr.splitlines() if "no frame in the burst" in line)
    assert float(line.split("burst at ")[1].split()[0]) == pytest.approx(0.5, abs=0.05)
    assert "+3000 Hz" in line
    assert "1200 baud; flags were seen, and no FCS was good" in line
    assert "no FCS was good" in (tmp_path / "x.html").read_text()


def test_block_takes_the_tuning_from_rx_freq_tags():
    _, iq = station("SAT", 2000, rate=48_000)
    tags = [tag(at, "rx_freq", from_double(hz)) for at, hz in [(0, 145e6), (len(iq) // 2, 437e6)]]
    block = leolink.ax25_receiver("fm", 48_000)
    frames = run_block(block, iq.astype(np.complex64), ports=["frames"], tags=tags).records[
        "frames"
    ]
    assert [f["frequency_hz"] for f in frames] == pytest.approx([145_002_000, 437_002_000], abs=5)


def test_thirty_stations_at_once_are_all_decoded():
    rate, modem = 960_000, Modem(9600, 2400, 7200)
    frames = [ui_frame("N0CALL", "CQ", b"station %2d" % number) for number in range(30)]
    bursts = [Modulator("fsk", rate, modem, bt=0.5, scrambled=True).send(one) for one in frames]
    iq = np.random.default_rng(1).standard_normal(rate // 2).view(complex)
    for number, burst in enumerate(bursts):
        turn = np.exp(2j * np.pi * 28e3 * (number - 14.5) / rate * np.arange(len(burst)))
        iq[rate // 20 :][: len(burst)] += 1.5 * burst * turn
    receiver = Receiver("fsk", rate, modem, search_hz=450e3)
    assert sorted(frame.data for frame in receiver.push(iq) + receiver.finish()) == frames
