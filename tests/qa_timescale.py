"""The Student-t estimator, the time scale, RINEX clock files and the Allan deviation."""

import gzip
import math

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.channel import Oscillator
from gnuradio.leolink.formats.clock_readings import ClockReadings
from gnuradio.leolink.timing import (
    TimeScale,
    allan_deviation,
    cramer_rao_bound,
    fit_student_t,
    misspecified_bound,
)
from gnuradio.leolink.timing.allan import allan_curve
from scipy import stats
from support import columns, rms, run_block

PS = 1e-12
SIGMAS = PS * np.array([1, 1, 1.5, 2, 2, 5, 10, 30, 100, 100])
BEST = (SIGMAS**-2).sum() ** -0.5  # of any weighted mean

RINEX = """\
     3.04           C                   M                        RINEX VERSION / TYPE
AS IS A WORD IN A COMMENT                                        COMMENT
                                                                 END OF HEADER
AR BRUX00BEL 2020 06 25 00 00  0.000000  4   -0.100000000000E-08  0.3E-10
    0.100000000000E-12  0.100000000000E-13
AS E01       2020 06 25 00 00  0.000000  1    0.250000000000D-03
CR USNO      2020 06 25 00 00 15.000000  1    0.900000000000E-03
AS E01  2020  6 25  0  0 30.500000  2    0.260000000000e-03  0.337986288247E-10
"""


def clocks(count=1500, sigmas=SIGMAS):
    """White frequency noise about offsets and drifts that dwarf it."""
    rng = np.random.default_rng(3)
    steps = rng.normal(rng.normal(0, 1e-9, len(sigmas)), sigmas, (count, len(sigmas)))
    return rng.normal(0, 1e-4, len(sigmas)) + steps.cumsum(axis=0)


def epochs_of(readings_s, time_s=None, nu=None):
    scale = TimeScale(nu)
    times = np.arange(len(readings_s), dtype=float) if time_s is None else time_s
    rows = ({str(k): value for k, value in enumerate(row)} for row in readings_s.tolist())
    return list(map(scale.step, times.tolist(), rows))


def scale_of(*args, **options):
    return np.array([epoch.timescale_s for epoch in epochs_of(*args, **options)])


def largest_step(timescale_s):
    rates = np.diff(timescale_s[200:])
    return np.abs(rates - np.median(rates)).max()


def test_bounds_are_those_of_the_distribution():
    nu, scale, t = 7.0, 2.0, stats.t(7.0, scale=2.0)
    information = t.expect(lambda x: ((t.logpdf(x + 1e-4) - t.logpdf(x - 1e-4)) / 2e-4) ** 2)
    assert cramer_rao_bound(10, scale, nu) == pytest.approx(1 / (10 * information))
    expected = t.var() / 10, (t.moment(4) - t.var() ** 2) / 10
    assert misspecified_bound(10, scale, nu) == pytest.approx(expected)
    assert misspecified_bound(10, 1, 3) == (pytest.approx(0.3), math.inf)
    assert misspecified_bound(10, 1, math.inf) == (cramer_rao_bound(10, 1, math.inf), 0.2)


def test_em_finds_the_maximum_that_scipy_does():
    samples = 5 + 2 * np.random.default_rng(0).standard_t(4, 2000)
    assert fit_student_t(samples, 4)[:2] == pytest.approx(stats.t.fit(samples, f0=4)[1:], rel=1e-3)
    nu, location, scale = stats.t.fit(samples)
    found = fit_student_t(samples)
    assert found[:2] == pytest.approx((location, scale), rel=0.02)
    assert found.nu == pytest.approx(nu, rel=0.1)
    assert fit_student_t(np.full(3, 2.0)).location == 2


def test_study_is_on_the_bounds(cli, tmp_path):
    lines = cli("reproduce", "timescale", "--quick", "--jobs", 1).stdout.splitlines()
    at_100 = {line.split("  ")[0]: float(line.split()[-1]) for line in lines if "data, " in line}
    assert at_100["t3 data, nu = 3"] == pytest.approx(0.5, rel=0.2)  # 3 sigmas at 500 trials
    assert at_100["Gaussian data, nu estimated"] == pytest.approx(1, rel=0.2)
    assert len(list(tmp_path.glob("timescale_fig?.png"))) == 2


@pytest.mark.parametrize("nu", [None, 5])
def test_unlike_clocks_get_the_weights_of_their_variances(nu):
    epochs = epochs_of(clocks(), nu=nu)[300:]
    weights = np.mean([epoch.weights for epoch in epochs], axis=0)
    np.testing.assert_allclose(weights, (BEST / SIGMAS) ** 2, rtol=0.3)
    assert np.diff([epoch.timescale_s for epoch in epochs]).std() < 1.1 * BEST


def test_nu_follows_the_tails_of_the_clocks():
    heavy = (PS * np.random.default_rng(0).standard_t(3, (600, 20))).cumsum(axis=0)
    assert 2.5 < epochs_of(heavy)[-1].nu < 4.5
    assert epochs_of(clocks(600))[-1].nu > 20


def test_only_differences_between_clocks_count():
    readings_s = clocks(400)
    readings_s[200:, 0] += 1e-9
    reference_s = np.random.default_rng(1).normal(0, 1e-6, 400)
    moved_s = scale_of(readings_s - reference_s[:, None])
    np.testing.assert_allclose(moved_s + reference_s, scale_of(readings_s), rtol=0, atol=0.01 * PS)


def test_jumps_of_the_best_clocks_are_reported_and_leave_no_step():
    readings_s = clocks()
    readings_s[400:, :2] += 1e-9  # together they hold most of the weight
    readings_s[600:, 0] += 50 * PS * np.arange(900)
    readings_s[800, 1] = 1.0
    epochs = epochs_of(readings_s)
    assert largest_step([epoch.timescale_s for epoch in epochs]) < 6 * BEST
    assert largest_step([epoch.gaussian_s for epoch in epochs[:500]]) > 500 * PS
    for index, culprits in (400, [0, 1]), (601, [0]), (800, [1]):
        assert np.flatnonzero(epochs[index].anomalies).tolist() == culprits
    assert epochs[-1].weights[:2].sum() > 0.5  # and they are back


def test_clocks_come_and_go_without_a_step_in_time_or_frequency():
    readings_s = clocks()
    readings_s[:500, 0] = readings_s[700:, 1] = readings_s[300:900, 2] = np.nan
    readings_s[np.random.default_rng(0).random(readings_s.shape) < 0.02] = np.nan
    timescale_s = scale_of(readings_s)
    assert largest_step(timescale_s) < 8 * BEST
    rates = np.diff(timescale_s)
    assert abs(rates[200:500].mean() - rates[-300:].mean()) < 0.5 * BEST


def test_uneven_epochs_and_wandering_frequencies_are_followed():
    rng = np.random.default_rng(2)
    dt_s = rng.choice([1.0, 2.0, 5.0], 1000)
    readings_s = Oscillator(2e-24, 1e-27).wander(np.tile(dt_s, (8, 1)), rng)[0].T
    errors_s = scale_of(readings_s, np.cumsum(dt_s)) - readings_s.mean(axis=1)
    single_s = readings_s[:, 0] - readings_s.mean(axis=1)
    assert rms(np.diff(np.diff(errors_s) / dt_s[1:])) < 0.15 * rms(
        np.diff(np.diff(single_s) / dt_s[1:])
    )


@pytest.mark.parametrize("count", [1, 2, 3])
def test_few_perfect_clocks_give_a_straight_line_even_across_a_full_change(count):
    readings_s = np.arange(100)[:, None] * np.full(2 * count, 1e-9) + np.arange(2 * count)
    readings_s[50:, :count] = readings_s[:50, count:] = np.nan
    np.testing.assert_allclose(np.diff(scale_of(readings_s)), 1e-9, rtol=1e-5)


def test_block_names_weights_and_anomalies():
    readings_s = clocks(100, SIGMAS[:4])
    readings_s[-1, 2] += 1e-9
    feed = [
        {"time_s": float(k), **dict(zip("abcd", row, strict=True))}
        for k, row in enumerate(readings_s.tolist())
    ]
    result = run_block(leolink.time_scale(), feed, port="readings", ports=["estimates"])
    last = result.records["estimates"][-1]
    assert (last["anomalous"], last["anomalies"], last["weights"]["c"]) == (["c"], 1, 0)
    assert sum(last["weights"].values()) == pytest.approx(1)


def test_real_ensemble_is_twice_as_steady_as_its_best_clock_even_with_jumps(data):
    rows = [row.values for row in ClockReadings(data / "clock/grg_2020_177.clk.gz")]
    time_s, *series = np.array([[row.get(name, np.nan) for row in rows] for name in rows[0]])
    readings_s = np.transpose(series)
    assert readings_s.shape == (2880, 75)
    single = allan_deviation(readings_s, 30, [1, 10])
    assert (allan_deviation(scale_of(readings_s, time_s), 30, [1, 10]) < single.min(1) / 2).all()

    rng = np.random.default_rng(0)
    for clock, size in zip(single[0].argsort()[:10], np.geomspace(1, 1000, 10), strict=True):
        phase_at, frequency_at = rng.choice(time_s, 2)
        readings_s[:, clock] += size * 1e-10 * (time_s > phase_at)
        readings_s[:, clock] += size * 1e-12 * np.maximum(time_s - frequency_at, 0)
    assert allan_deviation(scale_of(readings_s, time_s), 30, [1])[0] < single[0].min() / 2


def test_allan_deviation_matches_stable32(data):
    frequency = np.loadtxt(data / "clock/ocxo_frequency.txt") / 10e6 - 1
    table = np.loadtxt(data / "clock/ocxo_stable32_oadev.txt")
    ours = allan_deviation(np.cumsum([0, *frequency]), 1, table[:, 0].astype(int))
    np.testing.assert_allclose(ours, table[:, 5], rtol=2e-4)


def test_allan_curve_finds_the_grid_of_a_record_with_gaps():
    rng = np.random.default_rng(0)
    kept = np.flatnonzero(rng.random(20_000) < 0.9)
    phase_s = rng.normal(0, PS, 20_000).cumsum()
    tau_s, deviation = allan_curve(1.7e9 + 0.1 * kept, phase_s[kept])
    assert tau_s[0] == pytest.approx(0.1)
    np.testing.assert_allclose(deviation[:10], PS / np.sqrt(0.1 * tau_s[:10]), rtol=0.06)


def test_rinex_of_both_layouts_is_read_gzipped_and_joined(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress((RINEX + RINEX.replace(" 25 ", " 26 ")).encode()))
    rows = [row.values for row in ClockReadings(tmp_path / "a.gz")]
    assert rows[:2] == [
        {"time_s": 1593043200, "BRUX00BEL": -1e-9, "E01": 2.5e-4},
        {"time_s": 1593043230.5, "E01": 2.6e-4},
    ]
    assert rows[3]["time_s"] == rows[1]["time_s"] + 86_400


@pytest.mark.parametrize(
    ("text", "cause", "delivered"),
    [
        (RINEX[:-25], "line 8: the record has no complete clock bias", 1),
        (RINEX.replace(" 6 25", "13 25"), "line 8: .* not a date", 1),
        (RINEX + "<html>\n", "line 9: '<html>' is no clock record", 2),
        (RINEX.replace("   C   ", "   O   "), "not of the clock type", 0),
        (RINEX[:100], "no END OF HEADER", 0),
        ("time_s\n1\n", "no column for a clock", 0),
    ],
)
def test_damaged_file_gives_what_came_before_and_the_cause(tmp_path, text, cause, delivered):
    (tmp_path / "a.clk").write_text(text)
    rows = []
    with pytest.raises(ValueError, match=cause):
        rows.extend(ClockReadings(tmp_path / "a.clk"))
    assert len(rows) == delivered


def test_command_gives_a_row_for_each_row_with_weights_and_a_plot(cli, tmp_path):
    readings_s = clocks(60, SIGMAS[:3])
    readings_s[40:, 1] += 1e-9
    readings_s[20] = np.nan
    lines = [
        f"{k},{a},{b},{c}".replace("nan", "") for k, (a, b, c) in enumerate(readings_s.tolist())
    ]
    table = "\n".join(["time_s,A,Rb 2,C", *lines]).encode()
    done = cli("timescale", "-", "--weights", "w.csv", "--plot", "p.png", stdin=table)
    np.testing.assert_array_equal(columns(done.stdout)["timescale_s"], scale_of(readings_s))
    assert "Rb 2 1" in done.stderr
    assert "\n40.0,Rb 2,0.0," in (tmp_path / "w.csv").read_text()
    assert (tmp_path / "p.png").stat().st_size > 10_000
    assert "line 62: time_s must rise" in cli("timescale", "-", stdin=table + b"\n5,0", fails=True)


def test_clocks_read_in_turn_get_a_warning(cli):
    printed = cli("timescale", "-", stdin=b"time_s,a,b\n0,1e-9,\n1,,2e-9\n2,1e-9,\n")
    assert "one clock only" in printed.stderr


def test_full_disk_under_the_weights_is_named(cli):
    options = "-", "--weights", "/dev/full"
    assert "/dev/full: No space" in cli("timescale", *options, stdin=b"time_s,a\n0,0\n", fails=True)


def test_no_step_where_all_clocks_jump_and_a_few_agree_by_chance():
    readings_s = clocks(200, np.full(24, PS))
    jumps_s = np.random.default_rng(0).normal(0, 5e-8, 24)
    jumps_s[:4] = 2e-8
    readings_s[100:] += jumps_s
    scale_s = np.array([epoch.timescale_s for epoch in epochs_of(readings_s)])
    assert np.abs(np.diff(scale_s[50:], 2)).max() < 3 * PS
