"""Joining points into curves, and telling a satellite's from a spur's."""

from typing import NamedTuple

import numpy as np

from .. import kalman
from ..arrays import Floats, Records
from ..channel.oscillator import integrated_noise
from .parts import by_block, merged, one_for_each_signal
from .spectra import POINT

# Of a low orbit's range rate, in m/s and seconds.
FASTEST_MPS2 = 210.0
_SWING_MPS = 16e3
_RATE_SIGMA, _BEND_SIGMA = 70.0, 0.8  # of the first and second derivatives, before any is known
_WANDER, _SNAP = 1.5, 0.02  # diffusions of the value and of the second derivative

_GATE_SIGMAS = 4.5
_SHORT_GAP_S, _LONG_GAP_S = 4.0, 300.0
_BURST_S = {False: 0.7, True: 10.0}  # a shorter line, or band, need not show that it falls
_FEWEST_POINTS = 4
_SHORT_RECORDING_S = 30.0  # in a longer one, a single burst is as likely to come from the ground


class Linked(NamedTuple):
    curves: list[Records]
    steady: int  # how many signals were left out
    rising: int


def link(points: Records, block_s: float, hz_per_mps: float, length_s: float) -> Linked:
    """First into unbroken pieces, which show what is steady. The rest is joined over its gaps."""
    left_out: list[float] = []

    def moving(own: Records, longest_gap_s: float) -> list[Records]:
        curves = _follow(own, block_s, hz_per_mps, longest_gap_s)
        for curve in curves if longest_gap_s == _LONG_GAP_S else []:
            doubt_hz = _doubt_hz(curve["width_hz"], _usual_width_hz(curve))
            curve["sigma_hz"] = np.hypot(curve["sigma_hz"], doubt_hz)
        rates = [_wrong_rate(curve, hz_per_mps) for curve in curves]
        left_out.extend(rate for rate in rates if rate is not None)
        return [curve for curve, rate in zip(curves, rates, strict=True) if rate is None]

    lines = moving(points[points["width_hz"] == 0], _SHORT_GAP_S)
    bands = moving(points[points["width_hz"] > 0], _SHORT_GAP_S)
    points = one_for_each_signal(lines + bands, block_s, FASTEST_MPS2 * hz_per_mps)
    curves = moving(points, _LONG_GAP_S)
    if length_s < _SHORT_RECORDING_S:
        curves = [
            curve
            for curve in curves
            if np.ptp(curve["time_s"]) > _BURST_S[False] or curve["width_hz"].any()
        ]
    else:
        curves = [curve for curve in curves if len(curve) >= _FEWEST_POINTS]
    rising = sum(rate > _BEND_SIGMA * 5 for rate in left_out)
    curves = sorted(curves, key=lambda curve: -curve["power"].sum())
    return Linked(curves, len(left_out) - rising, rising)


def _follow(points: Records, block_s: float, scale: float, longest_gap_s: float) -> list[Records]:
    """Each curve has a Kalman filter of the frequency and two derivatives, and takes the likeliest
    point of each block."""
    curves: list[list[np.void]] = []
    open_curves: list[list[np.void]] = []
    state, before = kalman.Estimate(np.zeros((0, 3)), np.zeros((0, 3, 3))), 0.0
    for now_s, own in by_block(merged([points]), block_s):
        dt_s, before = now_s - before, now_s
        alive = [now_s - curve[-1]["time_s"] < longest_gap_s for curve in open_curves]
        open_curves = [curve for curve, on in zip(open_curves, alive, strict=True) if on]
        noise = _SNAP * integrated_noise(3, dt_s) + np.diag([_WANDER * dt_s, 0, 0])
        transition = np.array([[1, dt_s, dt_s**2 / 2], [0, 1, dt_s], [0, 0, 1]])
        state = kalman.Estimate(state.mean[alive], state.covariance[alive])
        means, covariances = kalman.predict(state, transition, noise * scale**2)

        rows = (own["time_s"] - now_s)[:, None] ** np.arange(3) / [1, 1, 2]
        errors = own["hz"] - means @ rows.T  # (curves, points)
        widths_hz = np.array([_usual_width_hz(np.array(c[-32:], POINT)) for c in open_curves])
        noises = own["sigma_hz"] ** 2 + _doubt_hz(own["width_hz"], widths_hz[:, None]) ** 2
        # The first points of a curve may have shown only a part, which a wider one now reveals.
        revealed = _doubt_hz(widths_hz[:, None], np.nan_to_num(own["width_hz"])) ** 2
        variances = np.einsum("pi,cij,pj->cp", rows, covariances, rows) + noises + revealed
        costs = errors**2 / variances
        for index, curve in enumerate(open_curves):  # over a gap, Doppler can only fall
            if now_s - curve[-1]["time_s"] > _SHORT_GAP_S:
                sigma_hz = np.sqrt(noises[index] + revealed[index]) + curve[-1]["sigma_hz"]
                sigma_hz += _doubt_hz(curve[-1]["width_hz"], widths_hz[index]) + 30 * scale
                rose = own["hz"] > curve[-1]["hz"] + _GATE_SIGMAS * sigma_hz
                costs[index, rose | (own["hz"] < curve[0]["hz"] - _SWING_MPS * scale)] = np.inf
        # A curve of a point or two forecasts little, and must not take a longer one's point.
        young = np.array([len(curve) < _FEWEST_POINTS for curve in open_curves])[:, None]
        costs = np.where(costs < _GATE_SIGMAS**2, costs + np.log(variances) + 10 * young, np.inf)
        unused = np.ones(len(own), bool)
        while np.isfinite(costs).any():
            curve_index, point = np.unravel_index(costs.argmin(), costs.shape)
            covariances[curve_index, 0, 0] += revealed[curve_index, point]
            means[curve_index], covariances[curve_index] = kalman.update(
                kalman.Estimate(means[curve_index], covariances[curve_index]),
                *(rows[point], errors[curve_index, point], noises[curve_index, point]),
            )
            open_curves[curve_index].append(own[point])
            costs[curve_index], costs[:, point], unused[point] = np.inf, np.inf, False

        new = own[unused]
        open_curves += [[point] for point in new]
        curves += open_curves[len(means) :]
        prior = np.diag([_SWING_MPS, _RATE_SIGMA, _BEND_SIGMA]) ** 2 * scale**2
        first = [
            kalman.update(kalman.Estimate(np.array([hz, 0, 0]), prior), row, 0.0, sigma_hz**2)
            for hz, sigma_hz, row in zip(new["hz"], new["sigma_hz"], rows[unused], strict=True)
        ]
        state = kalman.Estimate(
            np.vstack([means, *(one.mean for one in first)]),
            np.vstack([covariances, *(one.covariance[None] for one in first)]),
        )
    return [np.array(curve, POINT) for curve in curves]


def _usual_width_hz(curve: Records) -> float:
    return float(np.sort(np.nan_to_num(curve["width_hz"]))[3 * len(curve) // 4])


def _doubt_hz(width_hz: Floats, usual_hz: Floats | float) -> Floats:
    """A weak signal may show only some of its tones, and their middle is then not its own."""
    return np.fmax(0.7 * usual_hz - width_hz, 0) / 2


def _wrong_rate(curve: Records, scale: float) -> float | None:
    """The rise of a curve in m/s^2, if it cannot be a pass."""
    span_s, is_band = np.ptp(curve["time_s"]), curve["width_hz"].any()
    if span_s < _BURST_S[bool(is_band)]:
        return None
    weights = curve["sigma_hz"] ** -2
    since_s = curve["time_s"] - np.average(curve["time_s"], weights=weights)
    information = weights @ since_s**2
    rate, sigma = weights * since_s @ curve["hz"] / information, information**-0.5
    # Even from the horizon, a pass gathers this much speed.
    least = np.clip(0.002 * span_s, 0.3, 1.5) * scale
    return None if rate < -least - 2 * sigma * (not is_band) else float(rate / scale)
