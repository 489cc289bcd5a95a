"""The clock filter, its source and its command."""

import re
from decimal import Decimal

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.channel import Oscillator
from gnuradio.leolink.formats.files import Lines
from gnuradio.leolink.formats.table import Table
from gnuradio.leolink.orbit import EXAMPLE_TLE, Link
from gnuradio.leolink.studies.clock import Trials, run_faults
from gnuradio.leolink.timing import (
    ClockFilter,
    ClockModel,
    Exchange,
    Fault,
    fit_clock_model,
    ptp_bias,
)
from gnuradio.leolink.timing.clock_filter import METHODS
from gnuradio.leolink.timing.series import STAMPS, ClockSeries
from gnuradio.leolink.timing.simulation import ClockSimulator
from gnuradio.leolink.timing.tables import filter_blocks
from scipy.linalg import solve_discrete_are
from support import GROUND_LINK, ORBIT, RISE_S, SPACE_LINK, columns, rms, run_block

NS = 1e-9
ONSET, END, LENGTH, RUNS = 5000, 15_000, 16_000, 12
FAULTS = {
    "none": ("none", 0),
    "outage": ("outage", 0),
    "small step": ("step", 100 * NS),
    "large step": ("step", -500 * NS),
    "fast ramp": ("ramp", 1e-9),
    "slow ramp": ("ramp", 1e-10),
    "noise": ("noise", 100 * NS),
    "loud noise": ("noise", 500 * NS),
}


def simulate(seconds, fault=None, shape=(), model=None):
    simulator = ClockSimulator(model or ClockModel(), np.random.default_rng(7), shape)
    return simulator.run(seconds, fault or Fault())


def filtered(time_s, gnss_s, ptp_s, method="robust", model=None):
    """Each field of the estimate, with time on the last axis."""
    return ClockFilter(model, method, gnss_s.shape[:-1]).run(time_s, gnss_s, ptp_s)


def table_of(*values):
    rows = (",".join(map(repr, row)) for row in np.transpose(values).tolist())
    return "\n".join(["time_s,gnss_s,ptp_s", *rows]).encode()


def attacked(method, names):
    runs = [simulate(LENGTH, Fault(*FAULTS[name], ONSET, END - ONSET), (RUNS,)) for name in names]
    estimate = filtered(
        runs[0].elapsed_s, np.array([r.gnss_s for r in runs]), runs[0].ptp_s, method
    )
    errors = estimate.bias_s - runs[0].bias_s
    return {
        name: estimate._make(field[k] for field in estimate)._replace(bias_s=errors[k])
        for k, name in enumerate(names)
    }


@pytest.fixture(scope="module")
def robust():
    """Estimates by fault, with the error in place of the bias."""
    return attacked("robust", list(FAULTS))


@pytest.fixture(scope="module")
def paper():
    return attacked("paper", ["none", "slow ramp", "small step"])


def worst(errors):
    return np.sqrt((errors**2).mean(axis=0)).max()


def test_nominal_error_is_that_of_the_steady_kalman_filter(robust):
    s1, s2, noise = 4.47e-4, 5.47e-5, 15.0**2  # the paper's, in ns
    process = [[s1**2 + s2**2 / 3, s2**2 / 2], [s2**2 / 2, s2**2]]
    steady = solve_discrete_are(np.array([[1, 0], [1, 1]]), np.array([[1], [0]]), process, noise)
    assert rms(robust["none"].bias_s[:, 3000:]) == pytest.approx(steady[0, 0] ** 0.5 * NS, rel=0.1)
    assert robust["none"].bias_sigma_s[:, -1] / NS == pytest.approx(steady[0, 0] ** 0.5, rel=0.1)
    assert not robust["none"].alarm.any()


def test_paper_gate_has_the_false_alarms_of_its_threshold_and_is_captured(paper):
    assert paper["none"].alarm.mean() == pytest.approx(0.01242, rel=0.06)
    assert worst(paper["slow ramp"].bias_s[:, ONSET:END]) == pytest.approx(1000 * NS, rel=0.02)
    assert worst(paper["small step"].bias_s[:, ONSET:END]) > 80 * NS


@pytest.mark.parametrize("name", ["small step", "large step", "fast ramp", "slow ramp"])
def test_spoofing_is_undone_and_costs_no_more_than_an_outage(robust, name):
    for stretch in slice(ONSET + 500, ONSET + 2000), slice(ONSET, END):
        outage = worst(robust["outage"].bias_s[:, stretch])
        assert worst(robust[name].bias_s[:, stretch]) < 1.1 * outage + NS
    # A dozen runs give an RMS only to 20 %. The sigma is exact, and another test finds it honest.
    assert robust[name].bias_sigma_s[:, ONSET:END].max() < 30 * NS
    assert robust[name].alarm[:, ONSET + 300 : END].all()


@pytest.mark.parametrize(("name", "sigma_ns"), [("noise", 101), ("loud noise", 500)])
def test_noisy_gnss_is_still_used_for_what_it_is_worth(robust, name, sigma_ns):
    assert rms(robust[name].bias_s[:, END - 5000 : END]) < 14 * NS
    assert rms(robust[name].gnss_sigma_s[:, ONSET + 1000 : END]) / NS == pytest.approx(
        sigma_ns, 0.1
    )


@pytest.mark.parametrize("name", FAULTS)
def test_gnss_comes_back_after_the_fault(robust, name):
    assert not robust[name].alarm[:, END + 500 :].any()
    assert rms(robust[name].bias_s[:, -200:]) < 2 * NS


def test_filter_in_an_array_is_the_filter_alone_step_by_step_and_the_command(cli):
    faults = Fault("noise", 300 * NS, 600), Fault("step", 100 * NS, 300, 200), Fault()
    gnss_s = np.array([simulate(900, fault).gnss_s for fault in faults])
    gnss_s[1, ::7] = np.nan
    time_s = np.arange(900.0)
    ptp_s = np.random.default_rng(0).normal(0, 500 * NS, gnss_s.shape)
    ptp_s[2, time_s % 10 > 0] = np.nan
    together = filtered(time_s, gnss_s, ptp_s)
    for k in range(3):
        alone = list(map(ClockFilter().step, time_s, gnss_s[k], ptp_s[k]))
        np.testing.assert_array_equal(np.transpose(alone), np.array(together)[:, k])
    printed = columns(cli("clock", "-", stdin=table_of(time_s, gnss_s[0], ptp_s[0])).stdout)
    np.testing.assert_array_equal(printed["bias_s"], together.bias_s[0])


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_sigma_is_honest_at_any_times_and_from_any_start(method):
    model, rng = ClockModel(), np.random.default_rng(1)
    dt_s = rng.exponential(20, 400) * (rng.random(400) < 0.9)
    dt_s[200] = 1e6
    time_s = np.cumsum(dt_s)
    bias_s = model.oscillator.wander(np.tile(dt_s, (100, 1)), rng)[0] + 0.4 + 2e-5 * time_s
    gnss_s, ptp_s = rng.normal(bias_s, 15 * NS), rng.normal(bias_s, 500 * NS)
    gnss_s[rng.random(gnss_s.shape) < 0.3] = ptp_s[:, 1::2] = np.nan
    estimate = filtered(1.7e9 + time_s, gnss_s, ptp_s, method)
    assert rms((estimate.bias_s - bias_s) / estimate.bias_sigma_s) == pytest.approx(1, abs=0.15)


def test_trouble_in_the_clock_or_in_ptp_is_told_from_spoofing():
    time_s, bias_s, _, gnss_s, ptp_s = simulate(3000, shape=(5,))
    for series in bias_s, gnss_s, ptp_s:
        series[0, 1000:] += 1e-3  # the clock itself jumps
        series[1, 1000:] += 1e-8 * np.arange(2000)  # or its frequency does
    ptp_s[2, 1000:1500] += 1e-4  # the master is wrong
    gnss_s[3, 0] = ptp_s[3, 0] = 5.0  # the first readings are wild
    gnss_s[4] += 10e-6  # GNSS is spoofed from the start
    estimate = filtered(time_s, gnss_s, ptp_s)
    errors = np.abs(estimate.bias_s - bias_s)
    assert errors[:4, -500:].max() < 5 * NS
    assert not estimate.alarm[:4, -500:].any()
    assert errors[2, 1000:].max() < 5 * NS
    assert errors[4, -500:].max() < 200 * NS
    assert estimate.alarm[4, 30:].all()


def test_ptp_alone_is_used_as_well_as_by_a_plain_kalman_filter():
    time_s = np.arange(3000.0)
    ptp_s = np.random.default_rng(0).normal(1e-6 * time_s, 500 * NS)
    robust, plain = (filtered(time_s, ptp_s * np.nan, ptp_s, method) for method in METHODS)
    np.testing.assert_allclose(robust.bias_sigma_s, plain.bias_sigma_s, rtol=0.06)
    assert rms((robust.bias_s - plain.bias_s)[::10]) < 0.1 * plain.bias_sigma_s[-1]


def test_late_reading_counts_for_its_own_time():
    series = ClockSeries(ClockModel(), "robust")
    for time_s in [*range(100), 95.5]:
        estimate = series.take("", {"time_s": time_s, "gnss_s": 1e-6 * time_s})
    assert (estimate["bias_s"], estimate["alarm"]) == (pytest.approx(95.5e-6, abs=NS), 0)


def test_block_outlives_a_wild_time_stamp():
    feed = [{"time_s": t, "gnss_s": 1e-6, "link": "a"} for t in [0, 1, 1e9, *range(3, 30)]]
    result = run_block(leolink.clock_filter(), feed, port="measurements", ports=["estimates"])
    assert [record["time_s"] for record in result.records["estimates"]][-20:] == [*range(10, 30)]
    assert result.records["estimates"][-1]["link"] == "a"


def test_fit_finds_the_noise_that_was_put_in():
    model = ClockModel(gnss_sigma_s=4 * NS, gnss_wander_s=6 * NS, gnss_wander_time_s=40)
    readings = simulate(50_000, Fault("outage", 0, 9000, 500), model=model)
    found = fit_clock_model(readings.elapsed_s, readings.gnss_s, ClockModel())
    assert found.gnss_sigma_s / NS == pytest.approx(4, rel=0.05)
    assert found.gnss_wander_s / NS == pytest.approx(6, rel=0.15)
    assert found.gnss_wander_time_s == pytest.approx(40, rel=0.3)


def test_real_ocxo_and_gps_raise_no_alarm_until_a_step_is_added(data):
    frequency = np.loadtxt(data / "clock/ocxo_frequency.txt") / 10e6 - 1
    bias_s, time_s = np.cumsum(frequency), np.arange(len(frequency), dtype=float)
    gps_s = np.loadtxt(data / "clock/gps_1pps_phase.txt.gz")[: len(bias_s)]
    gnss_s = bias_s + gps_s - gps_s.mean()  # less the cable's delay
    ptp_s = np.where(time_s % 10, np.nan, np.random.default_rng(0).normal(bias_s, 500 * NS))
    stepped = (time_s >= 10_000) & (time_s < 12_000)
    both = np.array([gnss_s, gnss_s + 100 * NS * stepped])
    for model in fit_clock_model(time_s, gnss_s, ClockModel()), ClockModel():
        estimate = filtered(time_s, both, ptp_s, model=model)
        assert rms(estimate.bias_s[0] - bias_s) < 8 * NS
        assert 1 / 1.5 < rms(estimate.bias_s[0] - bias_s) / rms(estimate.bias_sigma_s[0]) < 1.5
        assert not estimate.alarm[0].any()
        assert estimate.alarm[1, stepped].mean() > 0.99
        assert not estimate.alarm[1, 13_000:].any()


def test_motion_makes_ptp_unequal_and_the_orbit_corrects_it():
    bias_s, turnaround_s = 3e-4, 0.1
    back, back_s = Link(SPACE_LINK.receiver, SPACE_LINK.transmitter), 0.0
    there_s = back.track(RISE_S).delay_s[0]  # from the master to the clock
    for _ in range(3):
        back_s = SPACE_LINK.track(RISE_S, turnaround_s + back_s).delay_s[0]
    exchange = Exchange(-there_s, bias_s, turnaround_s + bias_s, turnaround_s + back_s)
    assert abs(ptp_bias(exchange) - bias_s) > 100 * NS
    assert abs(ptp_bias(exchange, RISE_S, SPACE_LINK) - bias_s) < 0.01 * NS


def source_records(**arguments):
    source = leolink.clock_source(start=RISE_S, model=ClockModel(ptp_sigma_s=NS), **arguments)
    return run_block(source, ports=["measurements", "truth"]).records.values()


def test_block_corrects_the_stamps_of_a_pass():
    measurements, truth = source_records(
        duration_s=900, fault=Fault("outage", 0, 0), ptp_link=GROUND_LINK
    )
    assert 60 < sum(STAMPS[0] in record for record in measurements) < 75  # the pass lasts 700 s

    def error_s(link):
        block = leolink.clock_filter(ClockModel(ptp_sigma_s=500 * NS), ptp_link=link)
        result = run_block(block, measurements, port="measurements", ports=["estimates"])
        pairs = zip(result.records["estimates"], truth, strict=True)
        return rms([ours["bias_s"] - true["bias_s"] for ours, true in pairs][100:700])

    assert error_s(GROUND_LINK) < NS
    assert error_s(None) > 300 * NS


def test_command_takes_stamps_in_unix_time(cli):
    measurements, truth = source_records(duration_s=200, ptp_link=GROUND_LINK)
    lines = [",".join(["time_s", *STAMPS])]
    for record in (record for record in measurements if STAMPS[0] in record):
        stamps = (f"{Decimal(record['time_s']) + Decimal(record[key]):.12f}" for key in STAMPS)
        lines.append(",".join([str(record["time_s"]), *stamps]))
    output = columns(cli("clock", "-", *ORBIT, stdin="\n".join(lines).encode()).stdout)
    assert abs(output["bias_s"][-1] - truth[190]["bias_s"]) < 2 * NS


def test_command_keeps_links_apart_and_draws_them(cli, tmp_path):
    rows = [
        f"{t},{name},{bias},\n" for t in range(50) for name, bias in (("a", 1e-6), ("b", -1e-3))
    ]
    (tmp_path / "in.csv").write_text("time_s,link,gnss_s,ptp_s\n0,a,,\n" + "".join(rows))
    text = cli("clock", "in.csv", "--plot", "out.png").stdout
    assert text.startswith("time_s,bias_s,drift,bias_sigma_s,alarm,gnss_sigma_s,link\n0.0,,,,0,")
    np.testing.assert_allclose(columns(text)["bias_s"][1:], [1e-6, -1e-3] * 50, atol=1e-12)
    assert (tmp_path / "out.png").stat().st_size > 10_000


def test_command_prints_options_that_it_takes(cli):
    readings = simulate(600, model=ClockModel(gnss_sigma_s=50 * NS))
    rows = (f"{t},{gnss}\n" for t, gnss in zip(readings.elapsed_s, readings.gnss_s, strict=True))
    table = ("time_s,gnss_s\n" + "".join(rows)).encode()
    flags = cli("clock", "-", "--fit", stdin=table).stdout.split()
    output = columns(cli("clock", "-", "--method", "paper", *flags, stdin=table).stdout)
    assert output["gnss_sigma_s"][-1] / NS == pytest.approx(50, rel=0.15)


@pytest.mark.parametrize(
    ("table", "flags", "cause"),
    [
        ("time_s,gnss_s\n100,0\n50,0\n", (), "line 3: time_s must rise"),
        ("time_s,gnss_s\n,0\n", (), "line 2: time_s is missing"),
        ("time_s,gps\n1,0\n", (), "no column gnss_s or ptp_s"),
        ("time_s,ptp_s\n1,0\n", ("--tle", EXAMPLE_TLE), "need the columns ptp_t1_s"),
        ("time_s,gnss_s\n", ("--fit",), "a fit needs 200"),
        ("time_s,gnss_s\n", ("--gnss-sigma", 0), "gnss_sigma_s must be"),
    ],
)
def test_command_names_what_is_wrong(cli, table, flags, cause):
    assert cause in cli("clock", "-", *flags, stdin=table.encode(), fails=True)


def test_study_counts_the_alarms_and_errors_of_a_fault():
    outcome = run_faults(Trials("paper", 10, 0, 2000, 0, ("step 500 ns",)))["step 500 ns"]
    assert outcome.alarm_probability[2000:].min() == 1
    assert outcome.alarms_raised == pytest.approx(10 * 2000 * 0.0123, rel=0.2)
    assert outcome.mean_square_s2[3000] ** 0.5 / NS == pytest.approx(2.36, rel=0.5)  # Table II


def test_ptp_clears_gnss_of_a_small_jump_that_the_clock_itself_made():
    readings = simulate(14_000, shape=(RUNS,))
    jump_s = 300 * NS * (readings.elapsed_s >= 10_000)
    estimate = filtered(readings.elapsed_s, readings.gnss_s + jump_s, readings.ptp_s + jump_s)
    assert estimate.alarm[:, 10_010].all()
    assert not estimate.alarm[:, -500:].any()
    assert rms((estimate.bias_s - readings.bias_s - jump_s)[:, -500:]) < 2 * NS


def test_fit_stands_jittered_times_and_a_wild_reading(caplog):
    readings, rng = simulate(4000), np.random.default_rng(1)
    time_s = readings.elapsed_s + rng.uniform(0, 0.05, 4000)
    gnss_s = readings.gnss_s + 1e-6 * time_s
    gnss_s[1234] += 1e-4
    assert fit_clock_model(time_s, gnss_s).gnss_sigma_s == pytest.approx(15 * NS, rel=0.05)
    assert "leaves out: 1" in caplog.text
    with pytest.raises(ValueError, match="evenly spaced"):
        fit_clock_model(rng.exponential(1, 4000).cumsum(), readings.gnss_s)


def test_clock_that_was_never_set_gets_one_warning(cli):
    printed = cli("clock", "-", stdin=b"time_s,gnss_s\n0,-1.7e9\n1,-1.7e9\n")
    assert printed.stderr.count("is no measurement") == 1


def test_leap_second_and_any_link_name_are_taken(cli, tmp_path):
    rows = [f"2016-12-31T23:59:{second}Z,1e-9,$x_$" for second in (59, 60)]
    text = "\n".join(["time_s,gnss_s,link", *rows])
    printed = cli("clock", "-", "--plot", "x.png", stdin=text.encode())
    assert columns(printed.stdout)["time_s"].tolist() == [1_483_228_799, 1_483_228_800]
    assert (tmp_path / "x.png").exists()


def test_late_ptp_in_runs_leaves_gnss_alone():
    time_s, bias_s, _, gnss_s, _ = simulate(2500, shape=(16,))
    rng = np.random.default_rng(2)
    ptp_s = rng.normal(bias_s, 500 * NS)
    ptp_s[::2, time_s % 10 > 0] = np.nan
    for run, row in enumerate(ptp_s):
        read = np.flatnonzero(np.isfinite(row))
        for start in [5 + run, *rng.choice(len(read), len(read) // 500 + 1)]:
            late = read[start : start + rng.choice([rng.integers(1, 11), 10])]
            row[late] += np.geomspace(1e-6, 50e-6, 16)[run] * rng.uniform(0.9, 1, len(late))
    estimate = filtered(time_s, gnss_s, ptp_s)
    assert np.abs(estimate.bias_s - bias_s)[:, 20:].max() < 30 * NS
    assert not estimate.alarm.any()


@pytest.mark.parametrize("sigma_ns", [50, 100, 500])
def test_onset_of_noise_makes_no_jump(sigma_ns):
    time_s, bias_s, _, gnss_s, ptp_s = simulate(2500, Fault("noise", sigma_ns * NS, 2000), (20,))
    estimate = filtered(time_s, gnss_s, ptp_s)
    assert np.abs(estimate.bias_s - bias_s)[:, 2000:].max() < 15 * NS
    assert not estimate.alarm[:, 2200:].any()


@pytest.mark.parametrize(("hm2", "sigma_ns"), [(1e-23, 3), (2e-20, 15), (1e-17, 100)])
def test_noisier_clock_is_learnt_and_a_step_still_shows(hm2, sigma_ns):
    model = ClockModel(Oscillator(1e-21, hm2), sigma_ns * NS)
    time_s, bias_s, _, gnss_s, ptp_s = simulate(2000, Fault("step", 1e-5, 1500, 100), (6,), model)
    ptp_s[::2] = np.nan
    learnt, told = (filtered(time_s, gnss_s, ptp_s, model=m) for m in (None, model))
    assert learnt.alarm[:, 1500:1600].all()
    assert not learnt.alarm[:, 50:1500].any()
    assert not learnt.alarm[:, 1620:].any()
    errors, least = ((estimate.bias_s - bias_s)[:, 300:1500] for estimate in (learnt, told))
    assert rms(errors) < 1.2 * rms(least) + 0.5 * NS
    # A quiet receiver is taken to wander until it has shown that it does not.
    assert 0.25 < rms(errors / learnt.bias_sigma_s[:, 300:1500]) < 1.3


def receiver_record(seconds=900):
    """A warming crystal, as a receiver reports it: to the nanosecond, and with next to no noise."""
    time_s = np.arange(seconds, dtype=float)
    bias_s = 2e-4 + 4e-8 * time_s + 5e-6 * np.cos(time_s / 400)
    bias_s += Oscillator(1e-20, 1e-22).wander(np.ones(seconds), np.random.default_rng(0))[0]
    return time_s, bias_s, bias_s.round(9)


def test_command_learns_unless_told_the_noise_and_says_which(cli):
    time_s, bias_s, gnss_s = receiver_record()
    table = table_of(time_s, gnss_s, gnss_s * np.nan)
    for flags in (), ("--ptp-sigma", 1e-6, "--learn"):
        done = cli("clock", "-", *flags, stdin=table)
        assert "so it is learnt" in done.stderr
        assert not columns(done.stdout)["alarm"].any()
        assert abs(columns(done.stdout)["bias_s"][-1] - bias_s[-1]) < 2 * NS
    assert "far noisier than its settings" in cli("clock", "-", "--h0", 1e-24, stdin=table).stderr
    assert (
        "learnt"
        not in cli("clock", "-", stdin=table_of(*simulate(3000)[::3], [np.nan] * 3000)).stderr
    )


def test_placeholders_and_millisecond_jumps_cost_only_their_rows():
    time_s, bias_s, gnss_s = receiver_record()
    jumps_s = -1e-3 * (time_s >= 300) + 2e-3 * (time_s >= 620)
    empty = (np.random.default_rng(1).random(900) < 0.07) | (np.abs(time_s - 500) < 4)
    empty[[0, 1, 2]], empty[290:310], empty[610:630] = True, False, False
    gnss_s = np.where(empty, 6e-11, gnss_s + jumps_s)
    clock_filter = ClockFilter()
    estimate = clock_filter.run(time_s, gnss_s)
    assert np.flatnonzero(estimate.alarm[20:] != empty[20:]).tolist() == [280, 600]
    sound = (time_s > 20) & ~np.isin(time_s, [300, 620])
    assert np.abs(estimate.bias_s - bias_s - jumps_s)[sound].max() < 15 * NS
    assert clock_filter.findings()["millisecond_jumps"].endswith(": 2")
    fitted = fit_clock_model(time_s, gnss_s)
    assert fitted.gnss_sigma_s == pytest.approx(NS / 12**0.5, rel=0.2)
    assert fitted.oscillator.hm2 < 1e-20


def test_millisecond_jump_that_ptp_does_not_share_is_a_fault():
    time_s, bias_s, _, gnss_s, ptp_s = simulate(1500, Fault("step", 1e-3, 1000))
    estimate = filtered(time_s, gnss_s, ptp_s)
    assert estimate.alarm[1000:].all()
    assert np.abs(estimate.bias_s - bias_s)[1000:].max() < 15 * NS


def test_offset_is_named_and_can_be_given_or_learnt(cli):
    time_s, bias_s, _, gnss_s, _ = simulate(1500)
    ptp_s = np.random.default_rng(0).normal(bias_s, 500 * NS)
    table = table_of(time_s, gnss_s + 300 * NS, ptp_s)
    named = re.search(
        r"constant offset.*? --gnss-offset (\S+)", cli("clock", "-", stdin=table).stderr
    )
    assert float(named[1]) == pytest.approx(300 * NS, abs=40 * NS)  # 500 ns over root 1500 is 13
    for flags, off_ns, sigma_ns in (
        (("--gnss-offset", 300e-9), 0, 1),
        (("--gnss-offset", "learn"), 0, 13),
        (("--ptp-offset", "learn"), 300, 1),
    ):
        done = cli("clock", "-", *flags, stdin=table)
        printed = columns(done.stdout)
        assert not printed["alarm"].any()
        assert "constant offset" not in done.stderr
        assert printed["bias_sigma_s"][-1] / NS == pytest.approx(sigma_ns, rel=0.25)
        assert (printed["bias_s"][-1] - bias_s[-1]) / NS == pytest.approx(off_ns, abs=3 * sigma_ns)


def test_later_fault_is_no_offset_and_is_caught_while_one_is_learnt():
    time_s, _, _, gnss_s, ptp_s = simulate(6000, Fault("step", 300 * NS, 2000))
    for model in ClockModel(), ClockModel(gnss_offset_s=None):
        clock_filter = ClockFilter(model)
        assert clock_filter.run(time_s, gnss_s, ptp_s).alarm[2000:].all()
        assert "constant" not in clock_filter.findings().get("offset", "")


def test_sigma_is_honest_about_slow_errors():
    model = ClockModel(gnss_sigma_s=3 * NS, gnss_wander_s=5 * NS, gnss_slow_s=5 * NS)
    time_s, bias_s, _, gnss_s, ptp_s = simulate(300, shape=(200,), model=model)
    estimate = filtered(time_s, gnss_s, ptp_s, model=model)
    assert rms((estimate.bias_s - bias_s) / estimate.bias_sigma_s) == pytest.approx(1, abs=0.15)


def test_rows_before_a_bad_time_are_printed_in_their_order():
    text = "time_s,link,gnss_s\n50,a,0\n1,b,1\n51,a,0\n2,b,1\n3,a,0\n4,b,1\n"
    source = Table("t.csv", ["time_s", "gnss_s"], lines=Lines([text.splitlines()]))
    printed = []
    with pytest.raises(ValueError, match=r"t\.csv, line 6: time_s must rise"):
        printed.extend(filter_blocks(source.blocks(), ClockSeries(ClockModel(), "robust")))
    assert printed[0]["link"] == list("abab")
    np.testing.assert_allclose(printed[0]["bias_s"], [0, 1, 0, 1], atol=NS)


def test_spell_of_leaning_ptp_does_not_clear_a_fault_that_it_has_long_borne_out():
    time_s, bias_s, _, gnss_s, ptp_s = simulate(12_000, Fault("step", 200 * NS, 3000), (6,))
    # These 100 readings give GNSS odds of about 12. The 700 before them gave 56 against it.
    ptp_s += 250 * NS * ((time_s >= 10_000) & (time_s < 11_000))
    estimate = filtered(time_s, gnss_s, ptp_s)
    assert estimate.alarm[:, 3000:].all()
    assert rms((estimate.bias_s - bias_s)[:, -1]) < 2 * estimate.bias_sigma_s[:, -1].mean()


def test_days_of_a_real_receiver_raise_no_alarm_with_fitted_levels(data):
    gnss_s = np.loadtxt(data / "clock/gps_1pps_phase.txt.gz")
    time_s = np.arange(len(gnss_s), dtype=float)
    model = fit_clock_model(time_s[:20_000], gnss_s[:20_000])
    assert not ClockFilter(model).run(time_s, gnss_s).alarm.any()


@pytest.mark.parametrize(("source", "sigma_s"), [("gnss_s", 1e-4), ("ptp_s", 5e-3)])
def test_source_that_is_thousands_of_times_noisier_is_learnt(source, sigma_s):
    time_s, bias_s, *_ = simulate(400, shape=(20,))
    readings = {source: np.random.default_rng(0).normal(bias_s, sigma_s)}
    estimate = ClockFilter(shape=(20,)).run(time_s, **readings)
    assert estimate.alarm[:, 20:].mean() < 0.01
    assert 0.5 < rms(((estimate.bias_s - bias_s) / estimate.bias_sigma_s)[:, 100:]) < 1.3


@pytest.mark.parametrize(
    ("header", "scale", "level", "flags", "cause"),
    [
        ("", 1e4, 10e6, (), "If these are hertz"),
        ("", 1e4, 32_768, ("--fit",), "If these are hertz"),
        ("", 1e9, 0, (), "do not hold a clock's bias in seconds"),
        ("", 3e8, 0, ("--fit",), "are they nanoseconds, metres"),
        ("time_s,ptp_s", 1e9, 0, (), "do not hold a clock's bias in seconds"),
        ("time_s,gnss_s", 1e4, 10e6, (), "do not hold a clock's bias in seconds"),
    ],
)
def test_record_in_other_units_is_an_error(cli, header, scale, level, flags, cause):
    values = level + scale * simulate(300).gnss_s
    rows = (f"{k}," * bool(header) + repr(value) for k, value in enumerate(values.tolist()))
    assert cause in cli("clock", "-", *flags, stdin="\n".join([header, *rows]).encode(), fails=True)
