"""The Allan deviation of a record, and the noise model that explains it."""

import logging
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..bindings.timing import LARGEST_BIAS_S, SLOW_TIMES_S, rounding_variance
from ..channel.oscillator import Oscillator
from ..checks import check_positive, check_range
from .clock_filter import ClockFilter
from .clock_model import ClockModel

_MOST_GRID_POINTS = 10_000_000
_OFF_GRID = 0.25  # of a step
_UNPROVEN = 20  # readings at the start, which a filter has no past to judge by
_NEAR_MILLISECOND_S = 1e-5
_LEAST_TO_FIT = 200  # readings
_STRONG_WANDER = 0.2  # of the white variance
_FLICKER = 0.7  # of a fitted wander, which has taken in the edges of its neighbours
_MODEL_ERROR = 0.05  # of a variance: so few terms fit no real record better

log = logging.getLogger(__name__)


def allan_deviation(phase_s: ArrayLike, step_s: float, factors: Ints | list[int]) -> Floats:
    """The overlapping Allan deviation at each of `factors` times `step_s`, along the first axis.

    NaN is a gap, and costs the differences that would use it.
    """
    check_positive("step_s", step_s)
    phase_s, deviations = np.asarray(phase_s, float), []
    for m in factors:
        check_range("a factor", m, 1)
        bends = phase_s[2 * m :] - 2 * phase_s[m:-m] + phase_s[: -2 * m]
        count = np.isfinite(bends).sum(axis=0)
        mean_square = np.nansum(bends**2, axis=0) / np.where(count, count, np.nan)
        deviations.append(np.sqrt(mean_square / 2) / (m * step_s))
    return np.array(deviations)


def straight_line(elapsed_s: Floats, values_s: Floats) -> Floats:
    """The one that fits best, passing over NaN."""
    known = np.isfinite(values_s)
    if len(np.unique(elapsed_s[known])) < 2:
        return np.zeros_like(elapsed_s)
    return np.polyval(np.polyfit(elapsed_s[known], values_s[known], 1), elapsed_s)


def allan_curve(time_s: Floats, phase_s: Floats) -> tuple[Floats, Floats]:
    """Averaging times up to a third of a record, and its Allan deviation at them.

    The record's step is its usual interval. Readings are moved on to that grid along the clock's
    mean rate, and left out if they are far from it.
    """
    known = np.isfinite(phase_s)
    time_s, phase_s = time_s[known], phase_s[known]
    intervals_s = np.diff(np.unique(time_s))
    if len(intervals_s) < 3:
        return np.empty(0), np.empty(0)
    usual_s = np.quantile(intervals_s, 0.5, method="lower")
    step_s = float(intervals_s[np.abs(intervals_s / usual_s - 1) < _OFF_GRID].mean())
    # Counting by intervals keeps the rounding of the step from adding up.
    steps = np.diff(time_s, prepend=time_s[0]) / step_s
    place = np.cumsum(np.where(np.abs(steps - steps.round()) < _OFF_GRID, steps.round(), steps))
    on_grid = (np.abs(place - place.round()) < _OFF_GRID) & (place >= 0)
    on_grid &= place < _MOST_GRID_POINTS
    if on_grid.mean() < 0.75:  # by chance, half would be
        return np.empty(0), np.empty(0)
    index = place[on_grid].round().astype(int)
    grid = np.full(index.max() + 1, np.nan)
    grid[index] = (phase_s - straight_line(time_s - time_s[0], phase_s))[on_grid]
    factors = np.unique(np.geomspace(1, max(1, len(grid) // 3), 40).round().astype(int))
    return factors * step_s, allan_deviation(grid, step_s, factors)


def model_allan_deviation(model: ClockModel, tau_s: Floats) -> Floats:
    """What GNSS readings of the clock would show."""
    shapes = _allan_variances(tau_s, model.gnss_wander_time_s)
    gnss = np.square([model.gnss_sigma_s, model.gnss_wander_s, model.gnss_slow_s])
    sizes = *gnss, model.oscillator.h0, model.oscillator.hm2
    return np.sqrt(shapes @ sizes)


def fit_clock_model(time_s: Floats, gnss_s: Floats, prior: ClockModel | None = None) -> ClockModel:
    """The GNSS and clock noise that fit the Allan deviation of GNSS readings without faults.

    GNSS hides a good clock at all but the longest times, so the clock is taken to be no better
    than in `prior`, which is the paper's unless given.
    """
    from scipy.optimize import nnls

    prior = prior or ClockModel()
    time_s, gnss_s = sound_readings(np.asarray(time_s, float), np.asarray(gnss_s, float))
    tau_s, deviation = allan_curve(time_s, gnss_s)
    tau_s, variance = tau_s[deviation > 0], deviation[deviation > 0] ** 2
    if len(time_s) < _LEAST_TO_FIT or len(tau_s) < 10:
        raise ValueError(f"a fit needs {_LEAST_TO_FIT} or more noisy GNSS readings, evenly spaced")
    least = prior.oscillator.allan_deviation(tau_s) ** 2
    # A record holds few independent spans of a long averaging time.
    sigmas = np.maximum(variance, least) * np.sqrt(_MODEL_ERROR**2 + tau_s / np.ptp(time_s))

    def fit(wander_time_s: float) -> tuple[float, float, Floats]:
        shares = _allan_variances(tau_s, wander_time_s) / sigmas[:, None]
        norms = shares.max(axis=0)
        sizes, misfit = nnls(shares / norms, (variance - least) / sigmas)
        return misfit, wander_time_s, sizes / norms

    fits = map(fit, np.geomspace(3 * tau_s[0], tau_s[-1] / 3, 30))
    _, wander_time_s, (white, wander, slow, h0, hm2) = min(fits, key=lambda result: result[0])
    if wander > _STRONG_WANDER * white:  # slow errors hide in the clock, so assume flicker noise
        slow = max(slow, _FLICKER * wander)
    return replace(
        prior,
        oscillator=Oscillator(prior.oscillator.h0 + h0, prior.oscillator.hm2 + hm2),
        gnss_sigma_s=max(white, rounding_variance(gnss_s.tolist()), 1e-26) ** 0.5,
        gnss_wander_s=wander**0.5,
        gnss_wander_time_s=wander_time_s,
        gnss_slow_s=slow**0.5,
    )


def sound_readings(time_s: Floats, gnss_s: Floats) -> tuple[Floats, Floats]:
    """In order of time, with millisecond jumps undone, and less placeholders and spikes.

    Those are what a clock filter refuses both on its way through the record and on its way back.
    """
    known = np.isfinite(time_s) & (np.abs(gnss_s) < LARGEST_BIAS_S)
    time_s, first = np.unique(time_s[known], return_index=True)
    gnss_s = gnss_s[known][first]
    if len(time_s) < _LEAST_TO_FIT:
        return time_s, gnss_s
    onwards = ClockFilter()
    forth, back = onwards.run(time_s, gnss_s), ClockFilter().run(-time_s[::-1], gnss_s[::-1])
    if fault := onwards.findings().get("units"):
        raise ValueError(fault)
    forth.alarm[:_UNPROVEN] = back.alarm[:_UNPROVEN] = True
    wild = forth.alarm & back.alarm[::-1]
    if wild.any():
        log.warning("wild readings that the fit leaves out: %d", wild.sum())
    time_s, gnss_s = time_s[~wild], gnss_s[~wild]
    steps_s = np.diff(gnss_s) - forth.drift[~wild][1:] * np.diff(time_s)
    jumps_s = steps_s.round(3) * (np.abs(steps_s - steps_s.round(3)) < _NEAR_MILLISECOND_S)
    return time_s, gnss_s - np.cumsum(np.append(0, jumps_s))[: len(gnss_s)]


def _allan_variances(tau_s: Floats, wander_time_s: float) -> Floats:
    """A column each for one unit of white variance, wander variance, slow variance, h0 and h-2."""
    kept = np.exp(-tau_s / np.array([wander_time_s, *SLOW_TIMES_S])[:, None])
    wanders = (3 - 4 * kept + kept**2) / tau_s**2
    unit = 1e-20  # any size that an Oscillator may have
    return np.column_stack(
        [
            3 / tau_s**2,
            wanders[0],
            wanders[1:].sum(axis=0),
            Oscillator(h0=unit).allan_deviation(tau_s) ** 2 / unit,
            Oscillator(hm2=unit).allan_deviation(tau_s) ** 2 / unit,
        ]
    )
