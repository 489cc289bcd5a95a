"""Both forms of the stitcher, on simulated phases."""

import importlib.util
import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio.leolink.bindings.tdma import motion, solve_integers
from gnuradio.leolink.channel import Oscillator
from gnuradio.leolink.channel.oscillator import integrated_noise
from gnuradio.leolink.studies.tdma import Experiment, coherence_time_s, run_experiment
from gnuradio.leolink.tdma import CLOCKS, BurstSignal, Stitcher, phase_rows, stitch_batch
from gnuradio.leolink.tdma.batch import integer_equation
from scipy.integrate import quad_vec
from support import rms
from tdma_support import error_cycles, model_of, stitch

HIGH = BurstSignal(offset_hz=7)
MEDIUM, LOW = (replace(HIGH, receiver=CLOCKS[name]) for name in ("medium", "low"))
MODEL = model_of(HIGH)
POINTS = HIGH.points


def trial(signal=HIGH, bursts=200, seed=0, step_s=0.0):
    rows, truth = signal.phases(bursts, np.random.default_rng(seed), step_s)
    return rows, truth.phase_cycles


def worst_error(out, truth):
    return np.abs(error_cycles(out["phase_cycles"], truth, 4)).max()


def arc_starts(out):
    return list(out["burst"][1:][np.diff(out["arc"]) > 0])


@pytest.fixture(scope="module")
def medium():
    return run_experiment(Experiment(MEDIUM, 10, 200, (1,), ("streaming", "rounding")))


def test_high_quality_clock_gets_its_integers_right_where_rounding_does_not():
    outcomes = run_experiment(Experiment(HIGH, 10, 100, (1,), ("streaming", "rounding")))
    assert outcomes["streaming"].wrong_percent <= 0.05
    assert coherence_time_s(outcomes["streaming"].smoothed_coherence) > 10
    assert outcomes["rounding"].wrong_percent > 2


def test_medium_clock_is_near_its_floor(medium):
    assert 2 < medium["streaming"].wrong_percent <= 3.2
    assert medium["rounding"].wrong_percent > 25


@pytest.mark.parametrize(("low", "high"), [(0, 0.01), (0.01, 0.1), (0.1, 0.3), (0.3, 1)])
def test_slip_probability_is_calibrated(medium, low, high):
    slips, probability = medium["streaming"][:2]
    chosen = (low <= probability) & (probability < high)
    expected = probability[chosen].sum()
    assert expected > 10
    assert abs(np.count_nonzero(slips[chosen]) - expected) < 3.5 * np.sqrt(expected)


def test_the_two_forms_agree_on_the_integers():
    outcomes = run_experiment(Experiment(MEDIUM, 10, 15, (2,), ("streaming", "paper")))
    assert np.mean(outcomes["streaming"].slips == outcomes["paper"].slips) >= 0.995


@pytest.mark.parametrize("rate", [{}, {"rate_sigma_hz_per_s": 3, "rate_walk_hz_per_s": 0.5}])
def test_the_two_forms_filter_and_smooth_alike(rate):
    rows, model = trial(bursts=40, step_s=0.02)[0], model_of(HIGH, **rate)
    streamed, batch = stitch(model, rows), stitch_batch(model, rows).rows
    for prefix in "", "filtered_":
        for name in "phase_cycles", "frequency_hz", "sigma_cycles":
            np.testing.assert_allclose(streamed[prefix + name], batch[prefix + name], atol=1e-6)


def test_process_noise_is_the_oscillators_plus_the_integral_of_the_rates():
    kernel = model_of(HIGH, rate_walk_hz_per_s=3)._native()
    expected = quad_vec(lambda t: 9 * np.outer(*[[t * t / 2, t, 1]] * 2), 0, 0.7)[0]
    np.testing.assert_allclose(9 * integrated_noise(3, 0.7), expected)
    expected[:2, :2] += HIGH.oscillator.process_noise(0.7) * HIGH.carrier_hz**2
    np.testing.assert_allclose(motion(kernel, 0.7)[1], expected)


@pytest.mark.parametrize("seed", range(8))
def test_papers_form_matches_brute_force_on_the_joint_density(seed):
    signal = replace(LOW, points=2, offset_hz=0)
    rows, model = trial(signal, 5, seed)[0], model_of(signal, frequency_sigma_hz=1)
    result = stitch_batch(model, rows)

    t = rows["time_s"] - rows["time_s"][0]
    early, late = np.minimum.outer(t, t), np.maximum.outer(t, t)
    clock = signal.oscillator
    wander = (
        clock.bias_diffusion * early + clock.drift_diffusion * early**2 * (3 * late - early) / 6
    )
    covariance = 1e4 + np.outer(t, t) + wander * signal.carrier_hz**2
    covariance += np.diag(rows["sigma_cycles"] ** 2)
    tried = np.array(list(itertools.product([0], *[range(-7, 8)] * 4)))
    tried += np.rint(4 * (rows["phase_cycles"][::2] - rows["phase_cycles"][0])).astype(int)
    residuals = rows["phase_cycles"] - rows["phase_cycles"][0] - np.repeat(tried, 2, axis=1) / 4
    costs = (residuals @ np.linalg.inv(covariance) * residuals).sum(axis=1)
    assert result.proven
    assert list(result.integers) == list(tried[costs.argmin()])


@pytest.fixture(scope="module")
def mlambda():
    """cssrlib's search, loaded alone: the rest of that package needs more than is installed."""
    folder = Path(importlib.util.find_spec("cssrlib").origin).parent
    spec = importlib.util.spec_from_file_location("mlambda", folder / "mlambda.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.mlambda


@pytest.mark.parametrize(("signal", "bursts"), [(HIGH, 60), (MEDIUM, 25), (LOW, 12)])
@pytest.mark.parametrize("seed", range(3))
def test_papers_form_matches_cssrlib(mlambda, signal, bursts, seed):
    rows, model = trial(signal, bursts, seed)[0], model_of(signal)
    equation = integer_equation(model, rows)
    root = np.linalg.inv(equation[:, :-1])
    theirs, costs, *_ = mlambda(root @ equation[:, -1], root @ root.T)
    ours, cost, proven = solve_integers(equation[:, :-1], equation[:, -1], 100_000)
    assert proven
    np.testing.assert_array_equal(ours, np.rint(theirs[:, 0]))
    assert cost == pytest.approx(costs[0], rel=1e-6)


def test_decorrelation_lets_a_narrow_search_solve_a_skewed_problem():
    rng = np.random.default_rng(3)
    lower, upper = (np.tril(rng.integers(-2, 3, (8, 8)), -1) + np.eye(8) for _ in range(2))
    r, sent = np.linalg.qr(30 * lower @ upper.T, mode="r"), rng.integers(-99, 99, 8)
    found, _, proven = solve_integers(r, r @ sent + rng.standard_normal(8), 1)
    assert proven
    np.testing.assert_array_equal(found, sent)


def test_papers_form_says_when_its_search_was_cut_short_and_refuses_what_is_too_long():
    assert stitch_batch(MODEL, trial(bursts=112)[0]).proven
    assert not stitch_batch(model_of(LOW), trial(LOW, 112)[0]).proven
    with pytest.raises(ValueError, match="at most 1000 bursts"):
        stitch_batch(MODEL, trial(bursts=1001)[0])


def test_sigmas_match_the_errors_in_bursts_and_gaps():
    rows, truth = HIGH.phases(3000, np.random.default_rng(4), 0.02)
    out, gap = stitch(MODEL, rows, arc_risk=1), np.isnan(rows["phase_cycles"])
    for prefix, where in itertools.product(("", "filtered_"), (gap, ~gap)):
        error = error_cycles(out[f"{prefix}phase_cycles"], truth.phase_cycles, 4)
        assert rms((error / out[f"{prefix}sigma_cycles"])[where]) == pytest.approx(1, abs=0.05)
    assert out["sigma_cycles"][gap].mean() < 0.7 * out["filtered_sigma_cycles"][gap].mean()
    error_hz = out["frequency_hz"] - truth.frequency_hz
    assert rms(error_hz / out["frequency_sigma_hz"]) == pytest.approx(1, abs=0.1)


def test_grid_in_the_gaps_gives_what_empty_rows_at_those_times_give():
    rows = trial(bursts=50)[0]
    gridded = stitch(MODEL, rows, step_s=0.01)
    assert np.count_nonzero(gridded["in_gap"]) == 49 * 9
    asked = phase_rows(gridded["time_s"], gridded["time_s"] // 0.0899999, np.nan, np.nan)
    asked[~gridded["in_gap"]] = rows
    for name in "phase_cycles", "sigma_cycles", "filtered_phase_cycles":
        np.testing.assert_allclose(gridded[name], stitch(MODEL, asked)[name], atol=1e-8)


@pytest.mark.parametrize("delay", [0, 1, 7, 64])
def test_each_burst_comes_out_after_exactly_the_delay(delay):
    stitcher = Stitcher(MODEL, delay)
    for number, burst in enumerate(trial(bursts=100)[0].reshape(100, -1)):
        due = [number - delay] * POINTS if number >= delay else []
        assert list(stitcher.push(burst)["burst"]) == due
    assert len(stitcher.finish()) == delay * POINTS


def test_missed_bursts_and_uneven_spacing_cost_nothing():
    rows, truth = trial(replace(HIGH, system=replace(HIGH.system, period_s=0.01)), 2000)
    numbers = np.cumsum(np.random.default_rng(5).integers(1, 10, 400))
    kept = np.isin(rows["burst"], numbers)
    rows["phase_cycles"][rows["burst"] == numbers[50]] = np.nan
    out = stitch(MODEL, rows[kept])
    assert worst_error(out, truth[kept]) < 0.06
    assert not arc_starts(out)


@pytest.mark.parametrize("kind", ["offset", "random", "one row", "three bursts"])
def test_wild_burst_is_passed_over(kind):
    signal = replace(HIGH, system=replace(HIGH.system, period_s=0.03))
    rows, truth = trial(signal)
    wild = np.isin(rows["burst"], [100, 101, 102] if kind == "three bursts" else [100])
    damage = {"offset": 0.125, "one row": 0.1 * np.eye(POINTS)[4]}
    rows["phase_cycles"][wild] += damage.get(kind, np.random.default_rng(6).random(wild.sum()))
    out = stitch(MODEL, rows)
    np.testing.assert_array_equal(out["wild"], wild)
    assert worst_error(out, truth) < 0.04
    assert not arc_starts(out)


def test_wild_first_burst_does_not_choose_the_alias_of_all_the_rest():
    rows, truth = trial(bursts=40)
    alias_hz = 1 / (4 * np.diff(rows["time_s"])[0])  # if the phases were wrapped to 1/M
    rows["phase_cycles"][:POINTS] += alias_hz * rows["time_s"][:POINTS] + 0.06 * np.eye(POINTS)[4]
    out = stitch(model_of(HIGH, frequency_sigma_hz=100), rows)
    assert worst_error(out[POINTS:], truth[POINTS:]) < 0.02
    assert out["misfit"][0] > 25


@pytest.mark.parametrize("gap_s", [5, 3600, 1e7])
def test_long_gap_starts_a_new_arc(gap_s):
    rows, truth = trial()
    after = rows["burst"] >= 100
    rows["time_s"][after] += gap_s
    out = stitch(MODEL, rows, step_s=0.01 if gap_s > 5 else 0)
    out = out[~out["in_gap"]]
    assert arc_starts(out) == [100]
    assert out["slip_probability"][after][0] > 0.8
    assert worst_error(out[after], truth[after]) < 0.02


def test_step_in_frequency_starts_a_new_arc():
    rows, truth = trial()
    after = rows["burst"] >= 100
    step_cycles = 60 * (rows["time_s"] - 8.96) * after
    rows["phase_cycles"] += step_cycles
    out = stitch(model_of(HIGH, frequency_sigma_hz=100), rows)
    assert arc_starts(out) == [100]
    assert worst_error(out[after], (truth + step_cycles)[after]) < 0.02


def test_arcs_hold_a_slip_no_more_often_than_their_risk():
    rows, truth = trial(MEDIUM, 10_000)
    out = stitch(model_of(MEDIUM), rows, arc_risk=0.05)[::POINTS]
    slips = np.diff(np.rint(4 * (out["phase_cycles"] - truth[::POINTS]))) != 0
    spoilt = np.unique(out["arc"][1:][slips & (np.diff(out["arc"]) == 0)])
    assert 500 < out["arc"][-1] < 2500
    assert len(spoilt) < 0.05 * out["arc"][-1]


@pytest.mark.parametrize("points", [1, 9])
def test_clock_far_worse_than_the_model_gives_no_confident_phase(points):
    rows = trial(replace(LOW, points=points, offset_hz=0), 500)[0]
    out = stitch(model_of(HIGH, frequency_sigma_hz=0.3), rows)
    assert np.median(out["misfit"]) > 2
    assert np.median(out["slip_probability"]) > 0.05


def test_alias_that_nothing_resolves_is_owned_up_to():
    rows, truth = trial(replace(HIGH, points=1, offset_hz=0.5), 40)
    out = stitch(MODEL, rows)
    assert out["slip_probability"][1:].min() > 0.8
    assert out["frequency_sigma_hz"].min() > 5
    assert worst_error(out, truth) < 0.02  # the alias nearest the prior is followed all the same


def test_rate_state_follows_a_doppler_ramp():
    rows, truth = trial()
    ramp_cycles = -40 * rows["time_s"] ** 2 / 2 + 0.3 * rows["time_s"] ** 3 / 6
    rows["phase_cycles"] += ramp_cycles
    out = stitch(model_of(HIGH, rate_sigma_hz_per_s=50, rate_walk_hz_per_s=0.5), rows)
    assert worst_error(out, truth + ramp_cycles) < 0.02
    assert worst_error(stitch(MODEL, rows), truth + ramp_cycles) > 1


@pytest.mark.parametrize("modulus", [1, 0.25])
def test_phases_may_be_wrapped_inside_a_burst(modulus):
    rows, truth = trial(replace(HIGH, offset_hz=25), 60)
    rows["phase_cycles"] %= modulus
    assert worst_error(stitch(MODEL, rows), truth) < 0.02
    assert worst_error(stitch_batch(MODEL, rows).rows, truth) < 0.02


@pytest.mark.parametrize(("modulus", "offset_hz"), [(1, 600), (1, 5003), (0.25, 150), (0.25, -410)])
def test_expected_frequency_chooses_the_alias_of_wrapped_phases(modulus, offset_hz):
    rows, truth = trial(replace(HIGH, offset_hz=offset_hz), 60)
    rows["phase_cycles"] %= modulus
    model = replace(MODEL, frequency_hz=offset_hz - 5)
    assert worst_error(stitch(model, rows), truth) < 0.02
    assert worst_error(stitch_batch(model, rows).rows, truth) < 0.02


@pytest.mark.parametrize("modulus", [1, 0.25])
def test_wrapped_phases_are_followed_far_from_the_first_frequency(modulus):
    rows, truth = trial(bursts=300)
    ramp_cycles = -50 * rows["time_s"] ** 2 / 2
    rows["phase_cycles"] = (rows["phase_cycles"] + ramp_cycles) % modulus
    out = stitch(model_of(HIGH, rate_sigma_hz_per_s=100), rows)
    assert worst_error(out, truth + ramp_cycles) < 0.02


def test_wide_prior_does_not_shrink_the_first_sigma():
    rows = trial(bursts=60)[0]
    narrow, wide = (stitch(replace(MODEL, frequency_sigma_hz=hz), rows) for hz in (100, 1e5))
    assert wide["frequency_sigma_hz"][0] == pytest.approx(narrow["frequency_sigma_hz"][0], rel=0.1)


def test_perfect_clocks_and_phases_stay_stable():
    signal = replace(HIGH, transmitter=Oscillator(), receiver=Oscillator(), cn0_dbhz=None)
    rows, truth = trial(signal, 300)
    out = stitch(model_of(signal), rows)
    assert worst_error(out, truth) < 1e-5
    assert not arc_starts(out)
    assert worst_error(stitch_batch(model_of(signal), rows[:180]).rows, truth[:180]) < 1e-5


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [("time_s", 0, "out of order"), ("time_s", np.nan, "missing"), ("sigma_cycles", 0, "above 0")],
)
def test_faulty_row_is_named_and_changes_nothing(column, value, cause):
    rows, stitcher = trial(bursts=5)[0], Stitcher(MODEL)
    faulty = rows.copy()
    faulty[column][20] = value
    for take in stitcher.push, lambda rows: stitch_batch(MODEL, rows):
        with pytest.raises(ValueError, match=f"row 20: {column} .*{cause}"):
            take(faulty)
    stitcher.push(rows)
    np.testing.assert_array_equal(stitcher.finish(), stitch(MODEL, rows))
