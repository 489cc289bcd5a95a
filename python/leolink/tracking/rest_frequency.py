"""A transmitter's rest frequency from the shape of one pass, where there is no orbit."""

import numpy as np

from ..arrays import Floats

_FEWEST_POINTS = 10
_REACH = 0.5  # the points must go this far, in the pass's own time scale, to both sides
_ORBIT_RATE = 2 * np.pi / 5700  # rad/s, of any low orbit closely enough


def rest_offset_hz(time_s: Floats, doppler_hz: Floats) -> float | None:
    """The Doppler at closest approach, if the points show that, and otherwise None.

    For a circular orbit over a still Earth, the squared range is a constant less a cosine. Its
    Doppler curve is symmetric about the rest frequency. The Earth's turning skews it a little.
    """
    if len(time_s) < _FEWEST_POINTS or not np.ptp(time_s) or not np.ptp(doppler_hz):
        return None
    from scipy.optimize import least_squares

    time_s = time_s - time_s[np.abs(doppler_hz - np.mean(doppler_hz)).argmin()]

    def misfit(parameters: Floats) -> Floats:
        offset_hz, swing_hz, closest_s, scale_s = parameters
        angle = _ORBIT_RATE * (time_s - closest_s)
        distance = np.hypot(_ORBIT_RATE * scale_s, 2 * np.sin(angle / 2))
        return offset_hz - swing_hz * np.sin(angle) / distance - doppler_hz

    swing_hz, span_s = np.ptp(doppler_hz) / 2, np.ptp(time_s)
    guess = np.array([np.mean(doppler_hz), swing_hz, 0, span_s / 4])
    fit = least_squares(misfit, guess, loss="soft_l1", f_scale=swing_hz / 100, x_scale="jac")
    offset_hz, swing_hz, closest_s, scale_s = fit.x
    reach_s = min(closest_s - time_s.min(), time_s.max() - closest_s)
    fitted = fit.success and np.median(np.abs(fit.fun)) < 0.05 * swing_hz
    return float(offset_hz) if fitted and reach_s > _REACH * abs(scale_s) else None
