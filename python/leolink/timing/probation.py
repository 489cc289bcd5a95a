"""Deciding when GNSS, once shut out, agrees with the holdover again.

A holdover grows vague, and a steady spoofer need only wait until it is within a few sigma. So
GNSS gets the benefit of that doubt only after it has jumped, as it does when a fault ends.
Without a jump it must agree closely, and for a good part of the time that it has been away.
"""

import numpy as np

from ..arrays import Floats
from ..kalman import Estimate
from .clock_model import ClockModel, Mask

WINDOW_S = 50.0  # readings are averaged for this long
_AGREEMENT_S = 3 * WINDOW_S, 2000.0  # the least and the most that is asked for
_JUMP_SIGMAS = 5.0
_JUMP_COUNTS_FOR = 6  # windows
_NOISE_SIGMAS = 2.5  # allowed for the noise of a window
_SIGMAS_AFTER_JUMP = 3.0  # allowed for the error of the holdover
_SIGMAS_WITHOUT = 1.0
_SHARE_OF_ABSENCE = 0.25

# The log odds at which PTP has proved GNSS right, and the most that one reading adds to them.
_PROOF, _MOST_EVIDENCE = 14.0, 3.0


class Probation:
    def __init__(self, model: ClockModel, shape: tuple[int, ...], time_s: float) -> None:
        self._wander = model.gnss_wander_s**2
        self.opened_s = time_s  # of the present window
        self._sum = np.zeros(shape)
        self._weight = np.zeros(shape)
        self.offset_s = np.full(shape, np.nan)  # of GNSS from the holdover, in the last window
        self._noise = np.zeros(shape)  # the variance of that
        self._credit = np.zeros(shape, int)  # windows for which a jump still counts
        self._agreed_s = np.zeros(shape)
        self._absent_s = np.zeros(shape)
        self._evidence = np.zeros(shape)

    def begin(self, where: Mask, absent_s: Floats) -> None:
        """Start afresh, with a holdover that last heard GNSS `absent_s` ago."""
        self._sum[where] = self._weight[where] = self._credit[where] = self._agreed_s[where] = 0
        # A holdover from before a jump of the clock fails again and again, so this is kept.
        self._evidence[where & (self._evidence < 0)] = 0
        self.offset_s = np.where(where, np.nan, self.offset_s)
        self._absent_s = np.where(where, absent_s, self._absent_s)

    def give_credit(self, where: Mask) -> None:
        """Grant the benefit of the doubt, as after a jump."""
        self._credit = np.where(where, _JUMP_COUNTS_FOR, self._credit)

    def take(self, offset_s: Floats, variance: Floats) -> None:
        self._sum += offset_s / variance
        self._weight += 1 / variance

    def ptp_sides_with_gnss(self, where: Mask, ptp_offset_s: Floats, variance: float) -> Mask:
        """A sequential test of whether PTP scatters around GNSS or around the holdover."""
        log_odds = np.nan_to_num(self.offset_s * (ptp_offset_s - self.offset_s / 2) / variance)
        self._evidence += where * log_odds.clip(-_MOST_EVIDENCE, _MOST_EVIDENCE)
        proved = where & (self._evidence > _PROOF)
        self._evidence[proved] = 0
        return proved

    def close_window(self, time_s: float, holdover: Estimate) -> Mask:
        """Where GNSS may come back."""
        length_s, self.opened_s = time_s - self.opened_s, time_s
        heard = self._weight > 0
        weight = np.where(heard, self._weight, np.nan)
        offset_s, noise = self._sum / weight, 1 / weight + self._wander
        self._sum[...] = self._weight[...] = 0

        slide = holdover.covariance[..., 1, 1] * length_s**2
        jumped = (offset_s - self.offset_s) ** 2 > _JUMP_SIGMAS**2 * (noise + self._noise + slide)
        self._credit = np.maximum(self._credit - heard, 0)
        self.give_credit(jumped)
        self.offset_s = np.where(heard, offset_s, self.offset_s)
        self._noise = np.where(heard, noise, self._noise)

        sigmas = np.where(self._credit, _SIGMAS_AFTER_JUMP, _SIGMAS_WITHOUT)
        limit_s = sigmas * np.sqrt(holdover.covariance[..., 0, 0]) + _NOISE_SIGMAS * np.sqrt(noise)
        agreed_s = np.where(np.abs(offset_s) < limit_s, self._agreed_s + length_s, 0)
        self._agreed_s = np.where(heard, agreed_s, self._agreed_s)
        self._absent_s = self._absent_s + length_s
        needed_s = np.where(self._credit, 0, _SHARE_OF_ABSENCE * self._absent_s)
        return self._agreed_s >= needed_s.clip(*_AGREEMENT_S)
