"""`leolink track` and `leolink reproduce tasd`."""

import csv
import io
import json
import re
from operator import length_hint

import numpy as np
import pytest
from gnuradio.leolink.cli.main import main
from gnuradio.leolink.formats.table import Block
from gnuradio.leolink.formats.times import parse_time
from gnuradio.leolink.orbit import Link, Station
from gnuradio.leolink.tracking import Model, Tracker
from gnuradio.leolink.tracking.in_order import track_in_order
from gnuradio.leolink.tracking.simulation import simulate
from support import GROUND_LINK, ORBIT, RISE_S, columns, rms

COLUMNS = (
    "time_s,range_m,range_rate_mps,clock_bias_m,clock_drift_mps,phase_rad,phase_sigma_rad,"
    "outlier_probability,"
)
TIMES_S = RISE_S + np.arange(100, 600, 10)
DOPPLER_HZ = GROUND_LINK.track(TIMES_S).doppler_hz(437.5e6) + 400


@pytest.fixture
def track(tmp_path, capsys, caplog):
    """Runs the command in this process, on a path or on lines. Gives its output and summary."""

    def run(source, *options, fails=False):
        if isinstance(source, list):
            (tmp_path / "input").write_text("\n".join(source) + "\n")
            source = tmp_path / "input"
        caplog.clear()
        assert bool(main(["track", *map(str, [source, *options])])) == fails
        out, err = capsys.readouterr()
        return out, caplog.text + err

    return run


def paper_rows(count, seed=0):
    epochs = list(simulate(Model(), count, "nominal", np.random.default_rng(seed)))
    return [",".join(map(str, epoch.measurement[:3])) for epoch in epochs], epochs[-1].truth


def frames(**keys):
    return [
        json.dumps({"hex": "00", "repaired": False, **dict(zip(keys, values, strict=True))})
        for values in np.column_stack(list(keys.values())).tolist()
    ]


def rest_frequency(summary):
    return float(re.search(r"rest frequency (\d+) Hz", summary)[1])


def test_csv_on_standard_input_gives_the_fixed_columns_and_a_plot(cli, tmp_path):
    rows, truth = paper_rows(60)
    rows[30] = "3.1,,"
    text = "\n".join(["time_s,doppler_mps,range_m", *rows])
    out = cli("track", "-", "--plot", "track.png", stdin=text.encode()).stdout
    table = columns(out)
    assert out.startswith(COLUMNS)
    assert len(table["time_s"]) == 60
    assert abs(table["phase_rad"][-1] - truth[4]) < 3 * table["phase_sigma_rad"][-1] < 90
    assert (tmp_path / "track.png").stat().st_size > 10_000


@pytest.mark.parametrize("options", [(), ("--lag", 4), ("--method", "hybrid")])
def test_links_are_independent_and_rows_keep_their_order(track, options):
    first, second = paper_rows(20, 1)[0], paper_rows(30, 2)[0]
    header = "link,time_s,doppler_mps,range_m"
    mixed = [f"a,{row}" for row in first] + [f"b,{row}" for row in second]
    mixed.sort(key=lambda line: float(line.split(",")[1]))
    together = track([header, *mixed], *options)[0].splitlines()[1:]
    alone = track([header, *(f"b,{row}" for row in second)], *options)[0].splitlines()[1:]
    assert [line[0] for line in together] == [line[0] for line in mixed]
    assert [line for line in together if line[0] == "b"] == alone


def test_rows_before_a_bad_one_are_all_printed(track):
    rows = ["time_s,doppler_mps,range_m", *paper_rows(10)[0], "1.1,fast,0"]
    out, complaint = track(rows, "--lag", 5, fails=True)
    assert len(out.splitlines()) == 11
    assert "line 12: doppler_mps is 'fast'" in complaint


@pytest.mark.parametrize(
    ("lines", "options", "complaint"),
    [
        (["time_s,snr", "1,2"], (), "no column among doppler_mps"),
        (["time_s,doppler_hz", "1,2"], (), "line 2: Doppler in Hz needs --carrier"),
        (["time_s,range_m", ",2"], (), "line 2: there is no time_s"),
        (["time_s,range_m", "1e30,2"], (), "line 2: time_s must be"),
        (["time_s,range_m", "1,2"], ORBIT, "an orbit needs Unix times, or --start"),
        (["time_s,range_m", "1,2"], ("--output-format", "tdm"), "needs dates: give --start"),
        (["time_s,range_m", "1,2"], ("--range-sigma", 0), "range_sigma_m must be"),
        (["link,time_s,range_m", "a,1,2", "b,1,2"], ("--output-format", "doppler"), "one link"),
        (['{"hex": "00", "offset_s": 1}'], (), "only IQ input gives"),
        (['{"offset_s": 1, "doppler_hz": "x"}'], (), "line 1: doppler_hz is 'x'"),
        (['{"offset_s": 1, "frequency_hz": 4e8}', '{"offs'], (), "line 2: this is not one JSON"),
        (["58824.96 437159250 5 8650", "58824.97"], (), "line 2: '58824.97' is not MJD"),
        (["4.96 4371", "58824.96 437159250 5 8650"], (), "line 1: '4.96 4371' is not MJD"),
        (['_s": 1}', '{"offset_s": 1, "frequency_hz": 4e8}'], (), "line 1: this is not one JSON"),
        ([""], (), "empty"),
    ],
)
def test_bad_input_is_named(track, lines, options, complaint):
    assert complaint in track(lines, *options, fails=True)[1]


def test_decoded_frames_give_the_rest_frequency(track):
    dated = frames(time_s=TIMES_S, doppler_hz=DOPPLER_HZ, frequency_hz=437.5e6 + DOPPLER_HZ)
    undated = frames(offset_s=TIMES_S - RISE_S, doppler_hz=DOPPLER_HZ)
    out, summary = track(dated, *ORBIT)
    assert rest_frequency(summary) == 437_500_400
    again = track(undated, *ORBIT, "--carrier", "437.5M", "--start", "2026-01-01T12:00")[0]
    assert columns(again)["doppler_hz"] == pytest.approx(columns(out)["doppler_hz"], abs=1e-3)
    assert rest_frequency(track(dated)[1]) == pytest.approx(437_500_400, abs=50)
    assert "needs an orbit, or more of the pass" in track(dated[:20])[1]


def test_each_output_format_holds_the_track(track):
    lines = frames(time_s=TIMES_S, frequency_hz=437.5e6 + DOPPLER_HZ)

    def write(name, *options):
        return track(lines, *ORBIT, "--carrier", "437.5M", "--output-format", name, *options)[0]

    time_s, doppler_hz = np.loadtxt(io.StringIO(write("doppler"))).T
    assert time_s.tolist() == TIMES_S.tolist()
    assert doppler_hz == pytest.approx(DOPPLER_HZ, abs=0.01)

    mjd, frequency_hz, _, site = np.loadtxt(io.StringIO(write("strf", "--site", 4171))).T
    assert (mjd - 61041.5) * 86_400 == pytest.approx(TIMES_S - RISE_S, abs=1e-3)
    assert frequency_hz - 437.5e6 == pytest.approx(DOPPLER_HZ, abs=0.01)
    assert set(site) == {4171}

    tdm = write("tdm")
    assert re.match(r"CCSDS_TDM_VERS = 2.0\n.*META_STOP\nDATA_START\n.*DATA_STOP\n$", tdm, re.S)
    epochs, rates = zip(*re.findall(r"DOPPLER_INSTANTANEOUS = (\S+) (\S+)", tdm), strict=True)
    assert list(map(parse_time, epochs)) == TIMES_S.tolist()
    assert np.array(rates, float) == pytest.approx(-DOPPLER_HZ * 299_792.458 / 437.5e6, abs=1e-5)
    assert "RANGE =" not in tdm


def smog_orbit(data):
    tle = data / "doppler/candidates.txt"
    return "--tle", tle, "--sat", 44832, "--station", "-34.7207,138.6928,80"


def test_smog_p_is_foretold_better_than_by_its_elements(track, data):
    out, summary = track(data / "doppler/smog-p.dat", *smog_orbit(data))
    assert rest_frequency(summary) == pytest.approx(437_150_056, abs=100)
    assert rms(columns(out)["innovation_hz"][1:]) < 116


def test_smog_p_survives_a_tenth_of_its_points_moved_by_kilohertz(track, data):
    points = np.loadtxt(data / "doppler/smog-p.dat")
    clean = columns(track(data / "doppler/smog-p.dat", *smog_orbit(data))[0])
    rng = np.random.default_rng(0)
    for _ in range(3):
        moved = rng.permutation(len(points)) < len(points) // 10
        shifts = moved * rng.choice([-1, 1], len(points)) * rng.uniform(1e3, 5e3, len(points))
        lines = [f"{p[0]} {p[1] + shift} 5 8650" for p, shift in zip(points, shifts, strict=True)]
        out, summary = track(lines, *smog_orbit(data))
        rest = ~moved & (np.arange(len(points)) >= 5)  # the first few cannot be told apart
        assert rms(columns(out)["innovation_hz"][rest]) < 1.2 * rms(clean["innovation_hz"][rest])
        assert rest_frequency(summary) == pytest.approx(437_150_056, abs=100)


def test_each_iridium_satellite_is_a_link(track, data):
    path = data / "doppler/iridium.csv"
    _, number, measured_hz, predicted_hz = np.loadtxt(
        path, delimiter=",", skiprows=1, usecols=(0, 1, 2, 9), unpack=True
    )
    out, _ = track(path, "--carrier", 1626270833)
    assert [float(row["link"]) for row in csv.DictReader(io.StringIO(out))] == number.tolist()
    assert rms(columns(out)["doppler_hz"] - predicted_hz) < 0.5 * rms(measured_hz - predicted_hz)
    forecasts_hz = [columns(out)["innovation_hz"][number == own][3:] for own in set(number)]
    assert rms(np.concatenate(forecasts_hz)) < 1.15 * rms(measured_hz - predicted_hz)

    # Without the predictions, each satellite's own curve has to be followed.
    out, _ = track(
        [line.rsplit(",", 10)[0] for line in path.read_text().splitlines()], "--carrier", 1626270833
    )
    assert np.median(np.abs(columns(out)["doppler_hz"] - predicted_hz)) < 5.4


def test_reproduce_prints_the_tables_and_draws_the_figures(cli, tmp_path):
    out = cli("reproduce", "tasd", "--quick", "--jobs", 1).stdout
    assert re.search(r"phase_rad +21.2 \(21.2\)", out)
    assert re.search(r"hybrid .* \(98\) .* \(139\)", out)
    assert len(list(tmp_path.glob("tasd_fig[2-5].png"))) == 4


def test_ranges_that_contradict_the_doppler_are_counted_and_explained(track):
    rows = [f"{k / 10},50,{2e6 - 5 * k}" for k in range(100)]
    summary = track(["time_s,doppler_mps,range_m", *rows])[1]
    assert re.search(r"9\d of 100 ranges were refused", summary)


@pytest.mark.parametrize(
    ("rows", "options", "warning"),
    [
        (["0,437.5e6,a"], ["--method", "ekf"], "cannot follow a pass without an orbit"),
        (["0,437.5e6,a", "0,145.8e6,b"], [], "line 3: 145800000 Hz is far from the carrier"),
    ],
)
def test_request_that_cannot_work_well_gets_a_warning(track, rows, options, warning):
    assert warning in track(["time_s,frequency_hz,link", *rows], *options)[1]


def test_stale_elements_do_no_harm_to_a_real_pass_and_are_named(track, data):
    path = data / "doppler/smog-p/2019-12-11T2353_8650.dat"
    alone = columns(track(path)[0])
    out, summary = track(path, *smog_orbit(data))
    table = columns(out)
    assert rms(table["innovation_hz"][1:]) < rms(alone["innovation_hz"][1:])
    assert rms(table["doppler_hz"] + 437_161_000 - np.loadtxt(path)[:, 1]) < 100
    assert float(re.search(r"runs (\S+) s early", summary)[1]) == pytest.approx(35, abs=1)
    assert table["lead_s"][-1] == pytest.approx(35, abs=1)
    assert table["transmit_frequency_hz"][-1] == pytest.approx(437_150_100, abs=100)


def test_elements_of_another_object_are_named_and_give_no_frequency(track):
    lines = frames(time_s=TIMES_S, frequency_hz=437.5e6 + DOPPLER_HZ)
    out, summary = track(lines, *ORBIT[:3], "LEOSAT-2", *ORBIT[4:])
    assert "the elements do not fit this pass" in summary
    assert "rest frequency" not in summary
    assert np.isnan(columns(out)["transmit_frequency_hz"][-1])


def test_plot_has_a_column_of_panels_for_each_pass(track, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda self, _: drawn.extend(self.axes))
    time_s, hz = np.r_[TIMES_S, TIMES_S + 36_000], 437.5e6 + np.tile(DOPPLER_HZ, 2)
    track(frames(time_s=time_s, frequency_hz=hz), "--plot", tmp_path / "a.png")
    spans_s = [np.ptp(axes.lines[1].get_xdata()) for axes in drawn]
    assert spans_s == pytest.approx([np.ptp(TIMES_S)] * 4)


def strf_lines(doppler_hz, tail):
    mjd = TIMES_S / 86_400 + 40_587
    return [f"{t:.9f} {437.5e6 + hz:.2f} 5 {tail}" for t, hz in zip(mjd, doppler_hz, strict=True)]


def test_each_site_is_tracked_from_its_own_place(track, tmp_path):
    far = Link(GROUND_LINK.transmitter, Station(53, 5))
    lines = strf_lines(DOPPLER_HZ, "4171") + strf_lines(far.track(TIMES_S).doppler_hz(437.5e6), "0")
    assert "sites 0 and 4171 are both taken to be at --station" in track(lines, *ORBIT)[1]

    sites = tmp_path / "sites.txt"
    sites.write_text("# No ID Latitude Longitude Elev\n4171 AA 48 11 0 A\n0000 BB 53.0 5.0 0. B\n")
    summary = track(lines, *ORBIT[:4], "--sites", sites)[1]
    assert "link 4171: rest frequency 437500400 Hz" in summary
    assert "link 0: rest frequency 437500000 Hz" in summary

    out, complaint = track(
        lines + strf_lines(DOPPLER_HZ, "77"), *ORBIT[:4], "--sites", sites, fails=True
    )
    assert "line 101: site 77 is not in" in complaint
    assert len(out.splitlines()) == 101


@pytest.mark.parametrize(("tail", "sites"), [("9999", 2), ("9999 17 512", 2), ("0", 1)])
def test_second_site_of_strf_is_kept(track, tail, sites):
    out, summary = track(strf_lines(DOPPLER_HZ, f"4171 {tail}"), *ORBIT, "--output-format", "strf")
    assert out.splitlines()[-1].split()[3:] == ["4171", "9999"][:sites]
    assert ("a radar's echo" in summary) == (sites == 2)


def test_strf_output_has_the_site_that_strf_is_set_to_or_a_warning(track, monkeypatch):
    lines = frames(time_s=TIMES_S, frequency_hz=437.5e6 + DOPPLER_HZ)
    monkeypatch.delenv("ST_COSPAR", raising=False)
    assert track(lines, "--output-format", "strf")[1].count("rffit needs it") == 1
    monkeypatch.setenv("ST_COSPAR", "433")
    assert track(lines, "--output-format", "strf")[0].endswith(" 0433\n")


@pytest.mark.parametrize("column", ["frequency_hz", "doppler_hz"])
@pytest.mark.parametrize("origin", [25_569, 40_587, 2_440_587.5])
def test_day_numbers_are_converted_and_named(track, column, origin):
    hz = DOPPLER_HZ + 437.5e6 * (column == "frequency_hz")
    rows = [f"{t / 86_400 + origin:.9f},{f}" for t, f in zip(TIMES_S, hz, strict=True)]
    out, summary = track([f"time_s,{column}", *rows], "--carrier", "437.5M")
    assert "not seconds: read as UTC, from 2026-01-01T12:01:40Z" in summary
    assert columns(out)["time_s"] == pytest.approx(TIMES_S, abs=1e-3, rel=0)


@pytest.mark.parametrize("step_s", [0.001, 1])
def test_seconds_of_the_day_are_not_taken_for_day_numbers(track, step_s):
    rows = [f"{43_806 + k * step_s},{437.5e6 - 150 * k * step_s + k % 2}" for k in range(9)]
    assert columns(track(["time_s,frequency_hz", *rows])[0])["time_s"][0] == 43_806


def test_link_that_stops_holds_back_no_other():
    def row(link, k):
        return Block("pipe", [k], [link], {"time_s": np.array([k / 10]), "range_m": np.ones(1)})

    source = iter(
        [row("a", k) for k in range(3)] + [row("b", k) for k in range(500)] + [row("a", 9)]
    )
    tracked, links = track_in_order(source, 26e9, lambda *_: Tracker(lag=5)), []
    while len(links) < 50:
        links += next(tracked).links
    assert length_hint(source) > 440
    links += [link for block in tracked for link in block.links]
    assert links == ["a"] * 3 + ["b"] * 500 + ["a"]


def test_links_beyond_the_limit_get_their_rows_and_one_warning(track, monkeypatch):
    monkeypatch.setattr("gnuradio.leolink.links.MOST_LINKS", 5)
    rows = [f"{k},{k % 40},{437.5e6 + k % 40}" for k in range(60)]
    out, summary = track(["time_s,link,frequency_hz", *rows], "--lag", 2)
    assert columns(out)["doppler_hz"] == pytest.approx(np.arange(60) % 40, abs=0.01)
    assert summary.count("more than 5 links") == 1


def test_one_row_is_counted_in_the_singular_without_loading_skyfield(cli, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    said = cli("track", "-", stdin=b"time_s,range_m\n0,1\n").stderr
    assert "1 row, 0 outliers" in said
    assert ("numpy" in said, "skyfield" in said) == (True, False)
