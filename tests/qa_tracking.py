"""The bound and the trackers, on arrays."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from gnuradio.leolink import kalman
from gnuradio.leolink.orbit import Link, Satellite
from gnuradio.leolink.orbit.lead import moved
from gnuradio.leolink.studies.tasd import EPOCHS, Batch, run_batch
from gnuradio.leolink.tdma.simulator import BurstSignal
from gnuradio.leolink.tracking import Estimate, Measurement, Model, Tracker, posterior_bound
from gnuradio.leolink.tracking.model import PHASE, PRIOR_COVARIANCE, RANGE_ROW
from gnuradio.leolink.tracking.prediction import predict
from gnuradio.leolink.tracking.simulation import simulate
from support import GROUND_LINK, RISE_S, SPACE_LINK, rms
from tdma_support import model_of, stitch

MODEL = Model()
UHF = Model(437.5e6)
BOUND_RAD = 21.2  # Table II


def draw(epochs, regime="nominal", seed=0, **options):
    """Measurements as an array of (time, Doppler, range), the true states, and the outliers."""
    drawn = list(simulate(MODEL, epochs, regime, np.random.default_rng(seed), **options))
    measured, truth, outliers = map(np.array, zip(*drawn, strict=True))
    return measured[:, :3], truth, outliers


def track(rows, *arguments, **options):
    """An Estimate whose fields are arrays."""
    tracker = Tracker(*arguments, **options)
    estimates = [e for row in np.asarray(rows).tolist() for e in tracker.update(Measurement(*row))]
    return Estimate(*np.transpose(estimates + tracker.finish()))


def rate_error(estimate, truth):
    """Of range rate plus clock drift, which is all that one link shows of them."""
    return estimate.range_rate_mps + estimate.clock_drift_mps - truth[:, 1] - truth[:, 3]


def test_bound_is_table_ii():
    bound = np.sqrt(posterior_bound(MODEL, 99)[-1].diagonal())
    assert bound == pytest.approx([9.95, 0.710, 9.95, 0.708, BOUND_RAD], rel=2e-3)


def test_bound_is_the_papers_recursion_while_that_keeps_its_digits():
    before, now = MODEL.doppler_rows()
    f, q = MODEL.transition(0.1), np.linalg.inv(MODEL.process_noise(0.1))
    d11 = f.T @ q @ f + np.outer(before, before) / 0.03**2
    d12 = -f.T @ q + np.outer(before, now) / 0.03**2
    d22 = q + (np.outer(now, now) + np.outer(RANGE_ROW, RANGE_ROW)) / 0.03**2
    information = np.linalg.inv(PRIOR_COVARIANCE)
    for _ in range(20):
        information = d22 - d12.T @ np.linalg.solve(information + d11, d12)
    expected = np.linalg.inv(information).diagonal()
    assert posterior_bound(MODEL, 20)[-1].diagonal() == pytest.approx(expected, rel=1e-3)


def test_bound_is_stable_to_1e5_epochs():
    variance = posterior_bound(MODEL, 100_000).diagonal(axis1=1, axis2=2)
    assert np.diff(variance[1000:, PHASE]) == pytest.approx(2.79, abs=0.01)
    # The covariance form is a second way to the same figures. Its state is range plus bias, rate
    # plus drift, bias, drift, phase, and the phase's last step.
    sums = np.vstack([np.eye(5) + np.diag([1, 1, 0], 2), np.eye(5)[PHASE]])
    transition, noise = np.zeros((6, 6)), sums @ MODEL.process_noise(0.1) @ sums.T
    transition[:5, :5] = MODEL.transition(0.1)
    covariance = sums @ PRIOR_COVARIANCE @ sums.T
    rows = np.array([[0, 1, 0, 0, 0, MODEL.coupling(0.1)], [1, 0, 0, 0, 0, 0]])
    for _ in range(100_000):
        covariance = transition @ covariance @ transition.T + noise
        for row in rows:
            cross = covariance @ row
            covariance = covariance - np.outer(cross, cross) / (cross @ row + 0.03**2)
    parts = np.linalg.inv(sums[:5])
    expected = (parts @ covariance[:5, :5] @ parts.T).diagonal()
    assert variance[-1] == pytest.approx(expected, rel=1e-4)


def test_without_the_coupling_the_phase_is_a_random_walk():
    variance = posterior_bound(MODEL, 500, coupled=False)[:, PHASE, PHASE]
    assert variance == pytest.approx(1 + 2 * np.pi * 100 * 0.1 * np.arange(501))


def test_kalman_update_is_the_product_of_two_gaussians():
    prior = kalman.Estimate(np.array([[1.0], [1.0]]), np.full((2, 1, 1), 4.0))
    mean, covariance = kalman.update(prior, np.ones(1), np.array([5.0, 5]), np.array([1, np.inf]))
    assert mean.ravel() == pytest.approx([5, 1])
    assert covariance.ravel() == pytest.approx([0.8, 4])


@pytest.mark.parametrize(
    ("regime", "share", "width_mps"), [("impulsive", 0.05, 9.0), ("heavy_tail", 0.15, 0.6)]
)
def test_simulated_noise_is_the_papers(regime, share, width_mps):
    measured, truth, outliers = draw(20_000, regime)
    steps = np.diff(truth[:, PHASE])
    noise = (measured[:, 1] - truth[:, 1] - truth[:, 3])[1:] - 0.01835 * steps
    assert outliers.mean() == pytest.approx(share, rel=0.1)
    assert noise[outliers[1:]].std() == pytest.approx(width_mps, rel=0.07)
    assert noise[~outliers[1:]].std() == pytest.approx(0.03, rel=0.03)
    assert steps.var() == pytest.approx(62.8, rel=0.04)
    assert (measured[:, 2] - truth[:, 0] - truth[:, 2]).std() == pytest.approx(0.03, rel=0.03)


def last_phase(method, regime, trials, lag=0):
    errors = run_batch(Batch(method, regime, 1, range(trials), lag))
    return errors.states[:, -1, PHASE], errors.phase_sigma[:, -1]


def test_robust_is_near_the_bound_and_knows_its_error():
    errors, sigmas = last_phase("robust", "nominal", 500)
    assert 0.9 < rms(errors) / BOUND_RAD < 1.1
    assert rms(sigmas) == pytest.approx(rms(errors), rel=0.15)


@pytest.mark.parametrize(("regime", "p95_rad"), [("impulsive", 63), ("heavy_tail", 98)])
def test_robust_meets_its_tail_without_being_told_the_regime(regime, p95_rad):
    errors, sigmas = last_phase("robust", regime, 400)
    assert 1.96 * rms(errors) < p95_rad  # a steadier estimate of the percentile
    assert rms(sigmas) == pytest.approx(rms(errors), rel=0.15)


@pytest.mark.parametrize(
    ("method", "p95_rad"), [("ekf", 1406), ("gating", 97), ("huber", 771), ("hybrid", 98)]
)
def test_printed_methods_give_the_papers_impulsive_figures(method, p95_rad):
    errors, _ = last_phase(method, "impulsive", 100)
    assert 1.96 * rms(errors) == pytest.approx(p95_rad, rel=0.25)


def test_smoother_gains_and_knows_it():
    filtered, smoothed = (run_batch(Batch("robust", "nominal", 1, range(40), n)) for n in (0, 5))
    middle = slice(20, EPOCHS - 5)
    gain = rms(smoothed.states[:, middle, PHASE]) / rms(filtered.states[:, middle, PHASE])
    claimed = rms(smoothed.phase_sigma[:, middle]) / rms(filtered.phase_sigma[:, middle])
    assert gain < 0.96
    assert claimed == pytest.approx(gain, abs=0.06)
    np.testing.assert_allclose(smoothed.states[:, -1], filtered.states[:, -1], atol=1e-9)


def test_outlier_probability_is_calibrated():
    measured, _, outliers = draw(6000, "heavy_tail")
    probability = track(measured).outlier_probability
    assert outliers[probability > 0.9].mean() > 0.95
    assert outliers[probability < 0.1].mean() == pytest.approx(0.06, abs=0.025)
    assert probability.mean() == pytest.approx(0.15, abs=0.03)


KINDS = {"both": [], "doppler": [2], "range": [1]}  # the columns that are left empty


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("step_mps", "acceleration"), [(20, 0), (0, 5)])
@pytest.mark.parametrize("lag", [0, 4])
def test_manoeuvre_is_followed_within_two_seconds(kind, step_mps, acceleration, lag):
    measured, truth, _ = draw(400, "impulsive")
    since_s = np.maximum(measured[:, 0] - 10, 0)
    rate = step_mps * (since_s > 0) + acceleration * since_s
    measured[:, 1:] += np.column_stack([rate, step_mps * since_s + acceleration * since_s**2 / 2])
    measured[:, KINDS[kind]] = nan
    error = rate_error(track(measured, lag=lag), truth) - rate
    assert np.abs(error[since_s >= 2]).max() < 0.4


@pytest.mark.parametrize("kind", ["both", "doppler"])
@pytest.mark.parametrize("sizes", [np.full(10, 9.0), np.random.default_rng(1).normal(0, 9, 10)])
def test_ten_outliers_in_a_row_are_not_followed(kind, sizes):
    measured, truth, _ = draw(200)
    measured[100:110, 1] += sizes
    measured[:, KINDS[kind]] = nan
    estimate = track(measured)
    assert np.abs(rate_error(estimate, truth)[50:]).max() < 0.5
    assert (estimate.outlier_probability[100:110] > 0.9).all()


@pytest.mark.parametrize("kind", ["both", "doppler"])
@pytest.mark.parametrize("size", [3, 30, 3000, 1e300])
def test_first_sample_may_be_an_outlier(kind, size):
    measured, truth, _ = draw(100)
    measured[0, 1] += size
    measured[:, KINDS[kind]] = nan
    estimate = track(measured)
    assert np.abs(rate_error(estimate, truth)[10:]).max() < 0.4
    assert abs(estimate.phase_rad[-1] - truth[-1, PHASE]) < 3 * estimate.phase_sigma_rad[-1]


def test_range_outliers_are_flagged_apart():
    measured, truth, _ = draw(200)
    bad = [0, 60, 61, 120]
    measured[bad, 2] += 40
    estimate = track(measured)
    error = estimate.range_m + estimate.clock_bias_m - truth[:, 0] - truth[:, 2]
    assert np.abs(error[10:]).max() < 0.15
    assert (np.flatnonzero(estimate.range_outlier_probability[10:] > 0.5) + 10).tolist() == bad[1:]


def test_gaps_repeats_and_late_rows_keep_the_phase_sigma_honest():
    rng, errors = np.random.default_rng(2), []
    for seed in range(60):
        measured, truth, _ = draw(120, seed=seed)
        rows = np.sort(np.append(rng.choice(np.r_[:40, 70:119], 80), 119))
        rows[[20, 21]] = rows[[21, 20]]
        estimate = track(measured[rows])
        assert estimate.time_s.tolist() == measured[rows, 0].tolist()
        errors.append((estimate.phase_rad[-1] - truth[-1, PHASE]) / estimate.phase_sigma_rad[-1])
    assert rms(errors) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("gap_s", [100, 1100, 1e5, 1e9])
def test_track_resumes_after_a_gap_of_any_length(gap_s):
    measured, truth, _ = draw(200)
    measured[100:] += [gap_s, 0, 0]
    estimate = track(measured)
    assert np.abs(rate_error(estimate, truth)[120:]).max() < 0.4
    assert estimate.phase_sigma_rad[-1] ** 2 == pytest.approx(628 * gap_s, rel=0.05)


def test_filter_that_was_led_far_astray_comes_back():
    measured, truth, _ = draw(200)
    measured[50:80, 1:] = np.column_stack([np.full(30, 1e6), 1e6 * measured[50:80, 0]])
    assert np.abs(rate_error(track(measured), truth)[100:]).max() < 0.4


def test_each_measurement_is_weighed_by_its_own_sigma():
    measured, truth, _ = draw(400)
    sigmas = np.where(np.arange(400) % 2, 0.03, 3.0)
    measured[::2, 1] += np.random.default_rng(3).normal(0, 3, 200)
    measured[:, 2] = nan
    estimate = track(np.column_stack([measured, sigmas]))
    assert rms(rate_error(estimate, truth)[20:]) < 0.1
    assert (estimate.outlier_probability > 0.5).sum() <= 2


def test_prediction_is_the_links_own_curve():
    times_s = RISE_S + np.array([0, 63.99, 64, 300.37])
    exact = GROUND_LINK.track(times_s)
    predicted = np.transpose([predict(GROUND_LINK, time_s) for time_s in times_s])
    np.testing.assert_allclose(predicted[:2], [exact.range_m, exact.range_rate_mps], atol=1e-6)


@pytest.mark.parametrize("link", [SPACE_LINK, None])
def test_two_satellites_are_tracked_with_their_orbits_or_without(link):
    measured, truth, _ = draw(300, "impulsive", link=SPACE_LINK, start_s=RISE_S + 300)
    estimate = track(measured, link=link)
    assert rms(rate_error(estimate, truth)[20:]) < 0.08
    assert abs(estimate.phase_rad[-1] - truth[-1, PHASE]) < 3 * estimate.phase_sigma_rad[-1] < 200


def ground_pass(sigma_hz, step_s):
    """Times, the Doppler of a transmitter 800 Hz high, and noisy measurements of it."""
    times_s = RISE_S + np.arange(30, 680, step_s)
    true_hz = GROUND_LINK.track(times_s).doppler_hz(UHF.carrier_hz) + 800
    measured_hz = true_hz + np.random.default_rng(4).normal(0, sigma_hz, len(times_s))
    return true_hz, np.column_stack([times_s, -UHF.wavelength_m * measured_hz])


@pytest.mark.parametrize("sigma_hz", [0.5, 5, 100, 1000])
def test_ground_pass_finds_its_noise_level_and_the_lead_of_stale_elements(sigma_hz):
    elements = GROUND_LINK.transmitter.elements
    ahead = replace(elements, mean_anomaly_deg=elements.mean_anomaly_deg + 0.13)  # two seconds
    true_hz, measured = ground_pass(sigma_hz, 3)
    estimate = track(measured, UHF, link=Link(Satellite(ahead), GROUND_LINK.receiver))
    error_hz = rms((estimate.doppler_hz - true_hz)[10:])
    assert error_hz < 0.6 * sigma_hz
    assert 0.5 < rms(estimate.doppler_sigma_hz[10:]) / error_hz < 2
    assert estimate.transmit_frequency_hz[-1] == pytest.approx(437_500_800, abs=3 + sigma_hz / 3)


def test_ground_pass_needs_no_orbit():
    true_hz, measured = ground_pass(20, 2)
    estimate = track(measured, UHF)
    assert rms((estimate.doppler_hz - true_hz)[10:]) < 0.8 * 20
    assert (estimate.outlier_probability > 0.5).sum() <= 3


def test_printed_methods_refuse_what_they_do_not_have():
    with pytest.raises(ValueError, match="method must be robust to smooth"):
        Tracker(method="hybrid", lag=3)


@pytest.mark.parametrize(("step_mps", "copies"), [(70, 1), (1e-9, 2)], ids=["rounded", "twice"])
def test_learnt_sigma_does_not_fall_for_readings_that_repeat(step_mps, copies):
    time_s = RISE_S + np.arange(50.0, 650)
    true_mps = GROUND_LINK.track(time_s).range_rate_mps
    read_mps = (np.random.default_rng(1).normal(true_mps, 3) / step_mps).round() * step_mps
    estimate = track(np.column_stack([time_s, read_mps]).repeat(copies, axis=0), UHF)
    errors_hz = estimate.doppler_hz + true_mps.repeat(copies) / UHF.wavelength_m
    assert 0.5 < rms((errors_hz / estimate.doppler_sigma_hz)[100:]) < 2


def test_learning_leaves_the_phase_at_zero_beside_a_range():
    rows = draw(50, link=GROUND_LINK, start_s=RISE_S + 300)[0]
    assert not track(rows, MODEL, link=GROUND_LINK).phase_rad.any()


@pytest.mark.parametrize("lead_s", [-600, -35, 254, None])
@pytest.mark.parametrize("sigma_hz", [1, 100])
def test_stale_or_wrong_elements_do_no_harm_and_the_lead_is_found(lead_s, sigma_hz):
    true_hz, measured = ground_pass(sigma_hz, 6)
    known = SPACE_LINK.receiver if lead_s is None else moved(GROUND_LINK.transmitter, -lead_s)
    alone, aided = (track(measured, UHF, link=k) for k in (None, Link(known, GROUND_LINK.receiver)))
    assert rms(aided.innovation_hz[1:]) < 1.2 * rms(alone.innovation_hz[1:])
    assert rms(aided.doppler_hz - true_hz) < 1.2 * rms(alone.doppler_hz - true_hz)
    assert rms((aided.doppler_hz - true_hz) / aided.doppler_sigma_hz) < 2
    if lead_s is None:
        assert np.isnan(aided.lead_s[-1])
    else:
        assert abs(aided.lead_s[-1] - lead_s) < 3 * aided.lead_sigma_s[-1] < 5
        assert aided.transmit_frequency_hz[-1] == pytest.approx(437_500_800, abs=5 + sigma_hz)


@pytest.mark.parametrize("link", [GROUND_LINK, None], ids=["orbit", "alone"])
@pytest.mark.parametrize("bad", [0, 1, 2])
def test_outlier_among_the_first_points_is_recognised_later(link, bad):
    measured = ground_pass(20, 5)[1][:40]
    clean = track(measured, UHF, link=link)
    measured[bad, 1] += 2000
    estimate, smoothed = (track(measured, UHF, link=link, lag=lag) for lag in (0, 6))
    assert rms(estimate.innovation_hz[5:]) < 1.2 * rms(clean.innovation_hz[5:])
    assert np.flatnonzero(smoothed.outlier_probability > 0.5).tolist() == [bad]
    assert smoothed.doppler_hz[bad] == pytest.approx(clean.doppler_hz[bad], abs=60)
    if link:
        assert estimate.rest_frequency_hz[-1] == pytest.approx(437_500_800, abs=10)


@pytest.mark.parametrize("link", [GROUND_LINK, None], ids=["orbit", "alone"])
def test_tracker_that_is_put_away_goes_on_as_if_it_were_not(link):
    measured = ground_pass(20, 5)[1][:30]
    measured[1, 1] += 2000

    def run(put_away):
        tracker, estimates = Tracker(UHF, link=link, lag=3), []
        for count, row in enumerate(measured, 1):
            estimates += tracker.update(Measurement(*row))
            if count in (5, 20):
                estimates += tracker.finish()
            if put_away:
                tracker.put_away()
        assert tracker.early_outlier == 1
        return estimates + tracker.finish()

    np.testing.assert_array_equal(run(True), run(False))


@pytest.mark.parametrize("lag", [0, 5])
def test_sigma_is_honest_on_the_stitchers_frequencies_whose_errors_are_shared(lag):
    signal, keys, errors = (
        BurstSignal(offset_hz=5),
        ["time_s", "frequency_hz", "frequency_sigma_hz"],
        [],
    )
    for seed in range(10):
        rows, truth = signal.phases(150, np.random.default_rng(seed))
        records = stitch(model_of(signal), rows)[keys][:: signal.points].tolist()
        measured = [
            Measurement.from_record(dict(zip(keys, r, strict=True)), 1626e6) for r in records
        ]
        estimate = track(measured, Model(1626e6), lag=lag)
        error_hz = estimate.doppler_hz - truth.frequency_hz[:: signal.points]
        errors.append(error_hz / estimate.doppler_sigma_hz)
    assert rms(errors) == pytest.approx(1, abs=0.25)
