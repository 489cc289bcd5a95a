"""What a clock filter would know now, had it stopped listening to GNSS at some earlier time.

Each holdover is a copy of the main filter that has had only PTP since. While GNSS is sound, the
main filter is the better estimate of the same state, so the two differ with the covariance
P_holdover - P_main (solution separation). A larger difference is a fault that began after the
copy was made, and an older copy is the state with that fault undone.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..kalman import Estimate
from .clock_model import PTP_ROW, ClockModel, Mask, absorb, advance, choose, ignorance, innovation

# Copy k is renewed at every 2^(k+1)-th turn, so the ages are spread evenly in their logarithm.
_COPIES = 11
PTP_ONLY = _COPIES  # the last holdover has never heard GNSS
_ROUNDING = 1e-6  # of a variance: keeps two equal estimates from giving 0 / 0


class Holdovers:
    """The first axis is the holdover; the others are those of the main filter."""

    def __init__(self, model: ClockModel, shape: tuple[int, ...], time_s: float) -> None:
        self._model = model
        self._time_s = time_s
        self._turn = 0
        self._bank = ignorance(model, (_COPIES + 1, *shape))
        self._copied_s = np.full((_COPIES + 1, *shape), time_s)

    def advance(self, time_s: float, diffusion: Floats | None) -> None:
        self._bank = advance(self._model, self._bank, time_s - self._time_s, diffusion)
        self._time_s = time_s

    def __getitem__(self, index: int) -> Estimate:
        return Estimate(self._bank.mean[index], self._bank.covariance[index])

    def take_ptp(self, ptp_s: Floats, variance: Floats) -> None:
        self._bank = absorb(self._bank, PTP_ROW, *innovation(self._bank, PTP_ROW, ptp_s), variance)

    def renew_one(self, main: Estimate) -> None:
        self._turn += 1
        index = (self._turn & -self._turn).bit_length() - 1
        if index < _COPIES:
            self._bank.mean[index], self._bank.covariance[index] = main
            self._copied_s[index] = self._time_s

    def separations(self, main: Estimate) -> Floats:
        """How far each holdover is from `main`, in sigmas of bias or drift, whichever is more."""
        theirs = np.einsum("...ii->...i", self._bank.covariance)[..., :2]
        ours = np.einsum("...ii->...i", main.covariance)[..., :2]
        gap = (self._bank.mean - main.mean)[..., :2]
        squares = gap**2 / (np.abs(theirs - ours) + _ROUNDING * theirs)
        return np.sqrt(np.maximum(squares[..., 0], squares[..., 1]))

    def age_s(self, index: Ints) -> Floats:
        return self._time_s - np.take_along_axis(self._copied_s, index[None], 0)[0]

    def youngest_beyond(self, age_s: Floats) -> Ints:
        """The index of the youngest holdover that is older than `age_s`, or else PTP_ONLY."""
        copied_s = np.where(self._time_s - self._copied_s > age_s, self._copied_s, -np.inf)
        return np.asarray(PTP_ONLY - copied_s[::-1].argmax(axis=0))

    def fall_back(self, where: Mask, index: Ints, main: Estimate) -> Estimate:
        """`main`, replaced in places by a holdover. Younger ones are tainted and follow suit."""
        chosen = Estimate(
            np.take_along_axis(self._bank.mean, index[None, ..., None], 0)[0],
            np.take_along_axis(self._bank.covariance, index[None, ..., None, None], 0)[0],
        )
        copied_s = np.take_along_axis(self._copied_s, index[None], 0)
        tainted = where & (self._copied_s >= copied_s)
        self._bank = choose(tainted, chosen, self._bank)
        self._copied_s = np.where(tainted, copied_s, self._copied_s)
        return choose(where, chosen, main)

    def forget(self, where: Mask) -> None:
        self._bank = choose(where, ignorance(self._model, ()), self._bank)
        self._copied_s = np.where(where, self._time_s, self._copied_s)
