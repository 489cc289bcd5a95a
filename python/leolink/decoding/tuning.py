"""Bringing the wanted channel to the middle of an IQ stream."""

from __future__ import annotations

import bisect
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Samples
from ..bindings.modem import Downconverter

if TYPE_CHECKING:
    from ..orbit import Link

LARGEST_DOPPLER = 2.7e-5  # of the carrier, from a low orbit


def narrow_rate(sample_rate: float, carrier_hz: float, reach_hz: float = 20e3) -> float:
    """A rate that holds `reach_hz` either side of the carrier, wherever Doppler puts it."""
    return min(sample_rate, 2.6 * (reach_hz + LARGEST_DOPPLER * carrier_hz))


class Tuner:
    """Takes off a fixed offset and a moving one, at a rate low enough for that to be cheap."""

    def __init__(
        self, sample_rate: float, offset_hz: float, carrier_hz: float, reach_hz: float
    ) -> None:
        self.sample_rate = narrow_rate(sample_rate, carrier_hz, reach_hz)
        self._fixed = Downconverter(
            sample_rate, self.sample_rate, offset_hz, 0.43 * self.sample_rate
        )

    def push(self, samples: Samples) -> Samples:
        return self._take_off(self._fixed.push(samples))

    def shift_hz(self, offset_s: float) -> float:
        """The moving offset, at a time from the first sample."""
        raise NotImplementedError

    def _take_off(self, samples: Samples) -> Samples:
        raise NotImplementedError


class OrbitTuner(Tuner):
    """Follows the Doppler that a link predicts."""

    def __init__(
        self,
        sample_rate: float,
        offset_hz: float,
        carrier_hz: float,
        reach_hz: float,
        link: Link,
        start_s: float,
    ) -> None:
        super().__init__(sample_rate, offset_hz, carrier_hz, reach_hz)
        self._carrier_hz, self._count = carrier_hz, 0
        self.follow(link, start_s)

    def follow(self, link: Link, start_s: float) -> None:
        """From here on, use this link, and this time for the first sample of all."""
        from ..channel import ChannelModel

        self._link, self._start_s = link, start_s
        now_s = start_s + self._count / self.sample_rate
        model = ChannelModel(link, self._carrier_hz)
        self._corrector = model.corrector(self.sample_rate, now_s, correct_delay=False)

    def shift_hz(self, offset_s: float) -> float:
        return float(self._link.track(self._start_s, offset_s).doppler_hz(self._carrier_hz)[0])

    def _take_off(self, samples: Samples) -> Samples:
        corrected = self._corrector.push(samples)
        self._count += len(corrected)
        return corrected


class GlidingTuner(Tuner):
    """Follows `target_hz`, which a tracking program sets in steps.

    A step would cost the frame that it falls in, so the tuning glides. The receiver searches
    widely enough not to mind the lag.
    """

    _LAG_S = 4.0
    _FASTEST_HZ_PER_S = 150.0
    _JUMP_HZ = 8e3  # further off than this, nothing is being received anyway
    _STEPS_KEPT = 4096

    def __init__(
        self, sample_rate: float, offset_hz: float, carrier_hz: float, reach_hz: float
    ) -> None:
        super().__init__(sample_rate, offset_hz, carrier_hz, reach_hz)
        self.target_hz = 0.0
        self._cycles = 0.0
        self._steps = [(0.0, 0.0)]  # (time, shift) at the end of each block

    def shift_hz(self, offset_s: float) -> float:
        after = bisect.bisect(self._steps, (offset_s,))
        times_s, shifts_hz = np.array(self._steps[max(after - 1, 0) : after + 1]).T
        return float(np.interp(offset_s, times_s, shifts_hz))

    def _take_off(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        now_s, shift_hz = self._steps[-1]
        if abs(self.target_hz - shift_hz) > self._JUMP_HZ:
            shift_hz = self.target_hz
        length_s = len(samples) / self.sample_rate
        wanted = (self.target_hz - shift_hz) / max(self._LAG_S, length_s)
        rate = min(max(wanted, -self._FASTEST_HZ_PER_S), self._FASTEST_HZ_PER_S)
        t = np.arange(len(samples) + 1) / self.sample_rate
        cycles = self._cycles + (shift_hz + rate * t / 2) * t
        self._cycles = cycles[-1] % 1
        self._steps.append((now_s + length_s, shift_hz + rate * length_s))
        del self._steps[: -self._STEPS_KEPT]
        return (samples * np.exp(-2j * np.pi * cycles[:-1])).astype(np.complex64)
