"""From Doppler to orbit: `identify` and `fit`."""

import csv
import io
import json
import os
import re
import subprocess
from contextlib import suppress
from dataclasses import astuple, replace

import numpy as np
import pytest
from gnuradio.leolink.cli.main import main
from gnuradio.leolink.formats.element_writers import format_omm, format_tle
from gnuradio.leolink.formats.times import format_time
from gnuradio.leolink.orbit import (
    EXAMPLE_TLE,
    DopplerCurve,
    Link,
    Satellite,
    Station,
    find_passes,
    fit_orbit,
    identify,
    read_curves,
    read_elements,
)
from gnuradio.leolink.orbit.curves import as_rate_mps
from gnuradio.leolink.orbit.lead import find_lead
from gnuradio.leolink.orbit.scatter import normal_points
from sgp4 import io as sgp4_io
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.earth_gravity import wgs72
from support import GROUND_LINK, ORBIT, RISE_S, columns, rms

from benchmarks.orbits import along_track_error_s, launch

TRUTH, OTHER = read_elements(EXAMPLE_TLE)
PASSES = find_passes(GROUND_LINK, RISE_S + 100, 2 * 86_400, 10)
CARRIER_HZ = 437.5e6
DELFT = 51.9989, 4.3733585, 95


@pytest.fixture
def run(capsys, caplog):
    """Runs a command in this process. Gives its output and its messages."""

    def run(*arguments, fails=False):
        caplog.clear()
        assert bool(main(list(map(str, arguments)))) == fails
        out, err = capsys.readouterr()
        return out, caplog.text + err

    return run


def ahead(lead_s, **changes):
    turn_deg = 360 * TRUTH.revolutions_per_day * lead_s / 86_400
    return replace(TRUTH, mean_anomaly_deg=TRUTH.mean_anomaly_deg + turn_deg, **changes)


def curve(index, sigma_hz=10, link=GROUND_LINK, outliers=0, drift_hz_per_s=0):
    rng, found = np.random.default_rng(index), PASSES[index]
    time_s = np.linspace(found.rise_s, found.set_s, 40)
    hz = CARRIER_HZ + link.track(time_s).doppler_hz(CARRIER_HZ) + rng.normal(0, sigma_hz, 40)
    hz += drift_hz_per_s * (time_s - time_s[0]) + rng.normal(0, 200)
    hz[rng.choice(40, outliers, replace=False)] += rng.uniform(1e3, 5e3, outliers)
    return DopplerCurve(time_s, hz, link.receiver)


def test_expected_curve_is_that_of_the_link():
    heard = curve(0)
    factor = heard.expected([Satellite(TRUTH)])[0][0]
    exact_hz = GROUND_LINK.track(heard.time_s).doppler_hz(CARRIER_HZ)
    assert CARRIER_HZ * (factor - 1) == pytest.approx(exact_hz, abs=0.7)  # less the light time


@pytest.fixture
def smog_p(data, tmp_path):
    """The arguments for some of SMOG-P's passes, with the three sites that heard them."""
    sites = tmp_path / "smog-sites.txt"
    sites.write_text(
        "0000 AA 40.5959 -3.6991 800\n4171 BB 52.8344 6.3785 10\n8650 CC -34.7207 138.6928 80\n"
    )
    return lambda pattern: (*sorted(data.glob(f"doppler/smog-p/{pattern}")), "--sites", sites)


def test_rms_is_rffits_and_smog_p_comes_first(run, data, smog_p, tmp_path):
    catalogue = "--tle", data / "doppler/candidates.txt"
    out, _ = run("identify", *smog_p("*12-07*"), *catalogue, "--plot", tmp_path / "a.png")
    assert out.startswith("norad,name,rms_hz,frequency_hz,probability\n44832,OBJECT J,")
    rows = {int(row["norad"]): row for row in csv.DictReader(io.StringIO(out))}
    published = [(889, 48655), (359, 49627), (324, 49695), (253, 49836), (155, 50083)]
    for number, (rms_hz, rest_hz) in enumerate(published, 44828):
        assert float(rows[number]["rms_hz"]) == pytest.approx(rms_hz, abs=3)
        assert float(rows[number]["frequency_hz"]) == pytest.approx(437_100_000 + rest_hz, abs=3)
    assert (tmp_path / "a.png").stat().st_size > 10_000
    # On its first day, the least rms in this pass is another object's.
    assert "cannot tell the objects apart" in run("identify", *smog_p("*_0000*"), *catalogue)[1]


def test_smog_p_fitted_on_two_days_holds_four_days_later(run, data, smog_p, tmp_path):
    start = "--tle", data / "doppler/candidates.txt", "--sat", 44832
    out, said = run("fit", *smog_p("*12-0[67]*"), *start, "--plot", tmp_path / "a.png")
    assert len(re.findall(r"Hz rms, from", said)) == 6
    assert re.search(r"a day later: .* along-track sigma", said)
    (tmp_path / "fitted.tle").write_text(out)
    out, _ = run("identify", *smog_p("*12-11*"), "--tle", tmp_path / "fitted.tle")
    assert float(out.splitlines()[1].split(",")[2]) < 600


@pytest.mark.parametrize("changes", [{}, {"outliers": 6}, {"drift_hz_per_s": 1}])
def test_object_is_named_among_others_a_minute_away(changes):
    catalogue = [ahead(60, number=1), ahead(0.5), ahead(-60, number=2), OTHER]
    best = identify([curve(0, **changes), curve(1, **changes)], catalogue).candidates[0]
    assert (best.elements.number, best.probability > 0.95) == (TRUTH.number, True)
    assert best.lead_s == pytest.approx(-0.5, abs=1.5)


def test_twins_share_the_probability():
    found = identify([curve(0, 100)], [ahead(0.1, number=1), ahead(-0.1, number=2)])
    assert [c.probability for c in found.candidates] == pytest.approx([0.5, 0.5], abs=0.1)


@pytest.mark.parametrize(
    ("listed", "least"),
    [(OTHER, 0.999), (replace(TRUTH, node_deg=TRUTH.node_deg + 2), 0.9), (ahead(40), 0.6)],
)
def test_unlisted_transmitter_is_none_of_these(listed, least):
    found = identify([curve(0), curve(1)], [listed])
    assert found.none_of_these > least
    assert found.none_of_these + found.candidates[0].probability == pytest.approx(1)


def test_probabilities_hold_on_made_up_launches():
    rng, claims = np.random.default_rng(5), []
    for _ in range(15):
        curves, catalogue, _ = launch(rng)
        best = identify(curves[:1], catalogue[:4]).candidates[0]
        claims.append((best.probability, best.elements.number == 1))
    claimed, right = np.transpose(claims)
    assert abs(claimed.sum() - right.sum()) < 3 * np.sqrt(claimed @ (1 - claimed)) < 5
    assert right.sum() >= 9


def test_decayed_and_older_sets_are_left_out():
    fallen = replace(TRUTH, number=1, epoch_s=RISE_S - 3e7, revolutions_per_day=16.3, bstar=0.01)
    older = ahead(100, epoch_s=RISE_S - 1e6)
    high = replace(TRUTH, number=2, revolutions_per_day=1.0027)
    lost = replace(high, number=3, epoch_s=RISE_S - 4e7)
    found = identify([curve(0)], [TRUTH, fallen, older, high, lost])
    assert [c.elements for c in found.candidates] == [TRUTH, high]


def test_verdict_is_given_to_a_reader_who_takes_only_the_first_rows(tmp_path):
    (tmp_path / "a.dat").write_text(
        "".join(
            f"{t / 86_400 + 40_587:.9f} {hz} 5 1\n"
            for t, hz in zip(*astuple(curve(0))[:2], strict=True)
        )
    )
    reader, writer = os.pipe()
    os.close(reader)
    command = "leolink", "identify", tmp_path / "a.dat", "--tle", EXAMPLE_TLE, *ORBIT[4:]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert "LEOSAT-1 (99901)" in done.stderr


@pytest.mark.parametrize("lead_s", [3, -250, 600])
@pytest.mark.parametrize("passes", [1, 4])
def test_fit_finds_the_orbit_from_stale_elements_and_knows_its_error(lead_s, passes):
    start = ahead(lead_s, revolutions_per_day=TRUTH.revolutions_per_day + 5e-4, bstar=0)
    curves = [curve(index, outliers=4) for index in range(passes)]
    fit = fit_orbit(curves, start)
    assert [after.outliers for after in fit.after] == [4] * passes
    assert [after.rms_hz for after in fit.after] == pytest.approx([10] * passes, abs=4)
    assert abs(fit.elements.epoch_s - curves[-1].time_s[-1]) < 1
    for later_s, most_s in (0, 3), (86_400, 8 if passes > 1 else 40):
        time_s = fit.elements.epoch_s + later_s
        sigma_s = fit.along_track(time_s)[1][0]
        assert abs(along_track_error_s(fit.elements, TRUTH, time_s)) < 3 * sigma_s < 3 * most_s


def restless(index, step_s=0.5):
    """A transmitter that drifts, wanders, and twice restarts with a jump that dies away."""
    rng, found = np.random.default_rng(index), PASSES[index]
    time_s = np.arange(found.rise_s, found.set_s, 0.5)
    hz = CARRIER_HZ + GROUND_LINK.track(time_s).doppler_hz(CARRIER_HZ) + rng.normal(0, 1000)
    hz += np.cumsum(rng.normal(0, 0.4, len(hz)) + np.cumsum(rng.normal(0, 0.005, len(hz))) - 0.7)
    for on_s in rng.choice(time_s, 2):
        hz += (time_s >= on_s) * 150 * np.exp(-abs(time_s - on_s) / 25)
        hz[(time_s < on_s) & (time_s > on_s - 30)] = np.nan
    hz += rng.normal(0, 4, len(hz))
    kept = np.flatnonzero(np.isfinite(hz))[:: int(2 * step_s)]
    return DopplerCurve(time_s[kept], hz[kept], GROUND_LINK.receiver)


@pytest.mark.parametrize("step_s", [0.5, 10])
def test_restless_transmitter_gives_honest_answers_however_dense_the_points(step_s):
    curves, errors = [restless(index, step_s) for index in range(len(PASSES))], []
    for one in curves:
        assert identify([one], [TRUTH]).candidates[0].probability > 0.9
        rate_mps = as_rate_mps(one.frequency_hz / CARRIER_HZ)
        lead = find_lead(GROUND_LINK.transmitter, [one.station], one.time_s, rate_mps)
        assert lead.fits
        errors.append(lead.lead_s / lead.sigma_s)
    assert rms(errors) < 1.5
    fit = fit_orbit(curves, ahead(2))
    assert (fit.unexplained, fit.mistimed, fit.far) == ([], {}, False)
    assert abs(along_track_error_s(fit.elements, TRUTH, fit.elements.epoch_s)) < 0.3


def test_normal_points_gain_from_every_reading_and_follow_the_bend():
    time_s = RISE_S + np.arange(0, 700, 0.1)
    true_mps = GROUND_LINK.track(time_s).range_rate_mps
    read_mps = np.random.default_rng(0).normal(true_mps, 3)
    read_mps[::50] += 3000
    points = normal_points(time_s, read_mps)
    errors = (points.rate_mps - true_mps[points.rows]) * np.sqrt(points.counts)
    assert points.counts.sum() == pytest.approx(0.98 * len(time_s), rel=0.01)
    assert rms(errors) == pytest.approx(3, rel=0.3)


def test_delfi_c3_is_named_and_fitted_and_only_a_wrong_clock_is_blamed(delfi):
    (one,) = read_curves(delfi / "202004071141.csv", DELFT)
    catalogue = read_elements(delfi.with_suffix(".tle"))
    assert identify([one], catalogue).candidates[0].probability > 0.9
    for days in "0[34]", "1[56]":
        curves = read_curves(delfi.glob(f"202004{days}*"), DELFT)
        last_s = curves[-1].time_s[-1]
        truth = min(catalogue, key=lambda elements: abs(elements.epoch_s - last_s))
        fit = fit_orbit(curves, truth)
        assert (fit.unexplained, fit.mistimed, fit.far) == ([], {}, False)
        assert abs(along_track_error_s(fit.elements, truth, last_s)) < 1
    curves[1] = replace(curves[1], time_s=curves[1].time_s + 20)
    mistimed = fit_orbit(curves, truth).mistimed
    assert {k: one.fast_s for k, one in mistimed.items()} == {1: pytest.approx(20, abs=2)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("points", [1, 2, 3])
def test_pass_of_very_few_points_does_no_harm(points):
    few = curve(2)
    few = replace(few, time_s=few.time_s[:points], frequency_hz=few.frequency_hz[:points])
    fit = fit_orbit([curve(0), curve(1), few], ahead(2))
    assert (fit.unexplained, fit.mistimed) == ([], {})
    lead_s, sigma_s = fit_orbit([curve(0), curve(1)], ahead(2)).along_track(PASSES[1].peak_s)
    assert fit.along_track(PASSES[1].peak_s)[0] == pytest.approx(lead_s, abs=sigma_s[0] / 2)


def test_fit_finds_the_drag():
    falling = replace(TRUTH, bstar=8e-4)
    link = Link(Satellite(falling), GROUND_LINK.receiver)
    fit = fit_orbit([curve(index, 3, link) for index in range(len(PASSES))], TRUTH)
    assert fit.elements.bstar == pytest.approx(8e-4, rel=0.2)


def test_pass_of_another_object_is_named_and_does_no_harm():
    stray = curve(2, link=Link(Satellite(ahead(45)), GROUND_LINK.receiver))
    fit = fit_orbit([curve(0), curve(1), stray, curve(3), curve(4)], ahead(2))
    assert fit.unexplained == [2]
    assert abs(along_track_error_s(fit.elements, TRUTH, stray.time_s[0])) < 1
    assert not fit.far
    assert not fit.mistimed


@pytest.mark.parametrize(("index", "fast_s"), [(0, -18), (2, 4), (4, 9)])
def test_pass_with_a_wrong_clock_is_named_and_does_no_harm(index, fast_s):
    curves = [curve(k, 3) for k in range(5)]
    curves[index] = replace(curves[index], time_s=curves[index].time_s + fast_s)
    fit = fit_orbit(curves, ahead(2))
    assert (list(fit.mistimed), fit.unexplained) == ([index], [])
    assert fit.mistimed[index].fast_s == pytest.approx(fast_s, abs=1)
    assert fit.after[index].rms_hz < 30
    assert abs(along_track_error_s(fit.elements, TRUTH, fit.elements.epoch_s + 86_400)) < 2


def test_command_names_a_real_pass_that_is_dated_in_gps_time(run, data, smog_p, tmp_path):
    first, *others = smog_p("*12-0[67]*")
    rows = np.loadtxt(first, usecols=range(4)) + np.array([18 / 86_400, 0, 0, 0])
    np.savetxt(tmp_path / "gps.dat", rows, "%.8f %.3f %.3f %04d")
    start = "--tle", data / "doppler/candidates.txt", "--sat", 44832
    said = run("fit", tmp_path / "gps.dat", *others, *start)[1]
    (fast_s,) = re.findall(r"2019-12-06T11:21.*clock may be (\S+) s fast", said)
    assert float(fast_s) == pytest.approx(18, abs=2)


def test_fit_says_when_the_elements_are_of_another_object_or_no_orbit_will_do():
    assert fit_orbit([curve(0), curve(1)], replace(TRUTH, node_deg=TRUTH.node_deg + 3)).far
    swapped = replace(curve(0), frequency_hz=2 * CARRIER_HZ - curve(0).frequency_hz)
    with pytest.raises(ValueError, match="no orbit near that of LEOSAT-1"):
        fit_orbit([swapped], TRUTH)


def test_fit_refuses_a_steady_spur_and_doubts_or_refuses_a_pass_in_local_time():
    heard = curve(0)
    spur_hz = np.random.default_rng(0).normal(CARRIER_HZ, 10, len(heard.time_s))
    with pytest.raises(ValueError, match="no orbit near"):
        fit_orbit([replace(heard, frequency_hz=spur_hz)], TRUTH)
    for hours in -2, -1, 1, 2:
        with suppress(ValueError):
            assert fit_orbit([replace(heard, time_s=heard.time_s + 3600 * hours)], TRUTH).far


def test_echoes_of_a_radar_have_the_doppler_of_both_legs(run, tmp_path):
    time_s, radar = curve(0).time_s, Link(GROUND_LINK.transmitter, Station(47.3, 5.5, 100))
    hz = 143.05e6 + sum(link.track(time_s).doppler_hz(143.05e6) for link in (GROUND_LINK, radar))
    lines = [
        f"{t / 86_400 + 40_587:.9f} {f} 5 12 9999 3 4" for t, f in zip(time_s, hz, strict=True)
    ]
    (tmp_path / "a.dat").write_text("\n".join(lines))
    (tmp_path / "sites.txt").write_text("0012 AA 48 11 0\n9999 GR 47.3 5.5 100 Radar\n")
    command = "identify", tmp_path / "a.dat", "--tle", EXAMPLE_TLE
    best = next(csv.DictReader(io.StringIO(run(*command, "--sites", tmp_path / "sites.txt")[0])))
    assert (best["name"], float(best["rms_hz"]) < 0.5) == ("LEOSAT-1", True)
    assert "a radar at site 9999: give --sites" in run(*command, *ORBIT[4:], fails=True)[1]


def test_links_heard_at_once_get_a_warning_unless_one_is_chosen(run, tmp_path):
    rows = [np.c_[curve(0).time_s, curve(0).frequency_hz + 900 * k, [k] * 40] for k in (1, 2)]
    np.savetxt(tmp_path / "a", np.vstack(rows), "%.3f,%.1f,%d", header="time_s,frequency_hz,link")
    command = "identify", tmp_path / "a", "--tle", EXAMPLE_TLE, *ORBIT[4:]
    assert "link 1 and link 2 are heard at once" in run(*command)[1]
    said = run(*command, "--link", 2)[1]
    assert ("at once" in said, "40 points in 1 pass" in said) == (False, True)


def test_files_are_cut_into_passes_whatever_their_columns(tmp_path):
    first, second = curve(0), curve(1)
    rows = [(c.time_s - RISE_S, c.frequency_hz - CARRIER_HZ) for c in (second, first)]
    np.savetxt(tmp_path / "a.csv", np.hstack(rows).T, delimiter=",", header="time_s,doppler_hz")
    curves = read_curves(tmp_path / "a.csv", (48, 11), carrier_hz=CARRIER_HZ, start_s=RISE_S)
    assert [c.frequency_hz.tolist() for c in curves] == [
        pytest.approx(c.frequency_hz, abs=1e-3) for c in (first, second)
    ]


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("time_s,doppler_hz\n1767268900,5", ORBIT[4:], "line 2: a Doppler shift needs --carrier"),
        ("time_s,frequency_hz\n5,4e8", ORBIT[4:], "line 2: an orbit needs Unix times"),
        ("time_s,frequency_hz\n1767268900,4e8", (), "needs --station or --sites"),
        ("time_s,frequency_hz\n1767268900,4e8", ORBIT[4:], "too few"),
        ("time_s,range_m\n1767268900,4e8", ORBIT[4:], "no frequency or Doppler"),
        (
            "61041.5 4e8 1 1\n61041.6 4e8 1 1\n" * 2 + "61041.7 1e8 1 1",
            ORBIT[4:],
            "one transmitter",
        ),
    ],
)
@pytest.mark.parametrize("command", [("identify",), ("fit", "--sat", 99901)])
def test_bad_input_is_named(run, tmp_path, command, text, options, complaint):
    (tmp_path / "a").write_text(text)
    assert complaint in run(*command, tmp_path / "a", "--tle", EXAMPLE_TLE, *options, fails=True)[1]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"bstar": -9.99996e-5, "node_deg": 359.99996, "epoch_s": 1_767_225_599.9999},
        {"bstar": 0, "number": 5, "revolutions_per_day": 1.0027, "inclination_deg": 0.05},
    ],
)
def test_written_elements_are_read_by_sgp4(tmp_path, changes):
    elements = replace(TRUTH, **changes)
    _, *lines = format_tle(elements).splitlines()
    sgp4_io.verify_checksum(*lines)
    sgp4_io.twoline2rv(*lines, wgs72)  # the reader that insists on the columns
    from_omm = Satrec()
    omm.initialize(from_omm, json.loads(format_omm(elements))[0])
    wanted_m, _ = Satellite(elements).state(np.array([int(RISE_S)]), np.zeros(1))
    for theirs in Satrec.twoline2rv(*lines), from_omm:
        assert theirs.sgp4(2_461_042, 0)[1] == pytest.approx(wanted_m[0] / 1e3, abs=0.02)
    (tmp_path / "a").write_text(format_tle(replace(TRUTH, number=270_001)))
    assert astuple(read_elements(tmp_path / "a")[0])[1:] == pytest.approx(
        (270_001, *astuple(TRUTH)[2:])
    )


def test_whole_way_from_samples_to_tomorrows_pass(run, tmp_path):
    stale = ahead(-4, revolutions_per_day=TRUTH.revolutions_per_day - 1e-3)
    others = [ahead(lead_s, name=f"OBJECT {n}", number=n) for n, lead_s in ((1, 70), (2, -90))]
    catalogue, recording = tmp_path / "launch.tle", tmp_path / "pass.sigmf-meta"
    catalogue.write_text("\n".join(map(format_tle, [*others, stale])))
    known = "--tle", catalogue, *ORBIT[2:], "--frequency", "145.9M"
    files = [tmp_path / f"pass{index}.jsonl" for index in range(3)]
    for found, file in zip(PASSES, files, strict=False):
        frames = ""
        for from_peak_s in -150, -60, 0, 60, 150:  # a beacon that is mostly silent
            when = "--start", format_time(found.peak_s + from_peak_s), "--duration", 2.2
            signal = "--frequency", "145.9M", "--offset", 300, "--ebn0", 16, "--rate", "24k"
            run("emulate", *ORBIT, *when, *signal, "--output", recording)
            frames += run("decode", recording, "--json", *known)[0]
        file.write_text(frames)

    out, _ = run("identify", *files, "--tle", catalogue, *ORBIT[4:])
    best = next(csv.DictReader(io.StringIO(out)))
    assert (best["name"], float(best["probability"]) > 0.6) == ("LEOSAT-1", True)
    out, _ = run("fit", *files, "--tle", catalogue, "--sat", best["norad"], *ORBIT[4:])
    (tmp_path / "fitted.tle").write_text(out)

    tomorrow = next(found for found in PASSES if found.rise_s > PASSES[2].set_s + 70_000)
    when = "--start", format_time(tomorrow.rise_s), "--duration", 400, "--frequency", "145.9M"
    true_hz, stale_hz, fitted_hz = (
        columns(run("predict", "--tle", tle, *ORBIT[2:], *when)[0])["doppler_hz"]
        for tle in (EXAMPLE_TLE, catalogue, tmp_path / "fitted.tle")
    )
    assert rms(stale_hz - true_hz) > 150
    assert rms(fitted_hz - true_hz) < 25
