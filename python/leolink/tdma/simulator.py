"""Made-up bursts, as phases or as samples, with the truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, Samples
from ..channel import Oscillator
from ..checks import check_count, check_range
from .model import phase_rows


@dataclass(frozen=True)
class BurstSystem:
    """Bursts of `burst_s` every `period_s`, each shifted by a multiple of 1 / `ambiguity` cycle."""

    burst_s: float
    period_s: float
    ambiguity: int

    def __post_init__(self) -> None:
        check_range("period_s", self.period_s, 1e-6, 100)
        check_range("burst_s", self.burst_s, 1e-7, self.period_s)
        check_count("ambiguity", self.ambiguity, 1, 64)


# The paper's Table III. It leaves the satellite system's M open; 4 fits its results.
SYSTEMS = {
    "satcom": BurstSystem(8e-3, 90e-3, 4),
    "gsm": BurstSystem(101e-6, 15e-3 / 26, 1),
    "lte": BurstSystem(83e-6, 5e-3, 1),
}

# Its Table I: the transmitter's OCXO, and a receiver's TCXO of three qualities.
CLOCKS = {
    "ocxo": Oscillator(3e-22, 5.5e-26),
    "high": Oscillator(3.4e-21, 2.9e-21),
    "medium": Oscillator(2.5e-20, 2.9e-21),
    "low": Oscillator(5e-19, 2.9e-21),
}

_BLOCK_SAMPLES = 1 << 15


class Truth(NamedTuple):
    """The continuous carrier, without shifts or noise."""

    time_s: Floats
    phase_cycles: Floats
    frequency_hz: Floats


class SampleBlock(NamedTuple):
    samples: Samples
    truth: Truth  # at every sample
    starts: Ints  # of the bursts, in samples from the start of the stream
    rows: Records  # as a receiver would measure them
    rows_truth: Truth


@dataclass(frozen=True)
class BurstSignal:
    """A system's bursts at unit power, the first at time 0, with `points` phases from each.

    `cn0_dbhz` is within a burst; None is no noise. With a `symbol_rate`, the samples carry random
    PSK whose order is the system's ambiguity.
    """

    system: BurstSystem = SYSTEMS["satcom"]
    carrier_hz: float = 1626e6
    transmitter: Oscillator = CLOCKS["ocxo"]
    receiver: Oscillator = CLOCKS["high"]
    cn0_dbhz: float | None = 63.0
    offset_hz: float = 0.0
    points: int = 9
    symbol_rate: float = 0.0

    def __post_init__(self) -> None:
        check_range("carrier_hz", self.carrier_hz, 1, 1e12)
        check_range("offset_hz", self.offset_hz, -1e8, 1e8)
        check_range("symbol_rate", self.symbol_rate, 0, 1e8)
        check_count("points", self.points, 1, 1000)
        if self.cn0_dbhz is not None:
            check_range("cn0_dbhz", self.cn0_dbhz, -60, 250)

    @property
    def oscillator(self) -> Oscillator:
        """Both clocks together, as a stitcher's model takes them."""
        sender, receiver = self.transmitter, self.receiver
        return Oscillator(sender.h0 + receiver.h0, sender.hm2 + receiver.hm2)

    def phases(
        self, bursts: int, rng: np.random.Generator, step_s: float = 0.0
    ) -> tuple[Records, Truth]:
        """Rows for a stitcher, and the truth at each.

        With `step_s`, the gaps get rows without a measurement at about that spacing.
        """
        system = self.system
        offsets_s = self._point_offsets_s()
        if step_s:
            gap = np.arange(
                offsets_s[-1] + step_s, offsets_s[0] + system.period_s - step_s / 2, step_s
            )
            offsets_s = np.append(offsets_s, gap)
        numbers = np.arange(bursts)[:, None]
        time_s = numbers * system.period_s + offsets_s
        truth = self._wander(self._at_first(rng), time_s.ravel(), rng)
        shifts = rng.integers(system.ambiguity, size=(bursts, 1)) / system.ambiguity
        shifted = truth.phase_cycles.reshape(time_s.shape) + shifts
        shifted[:, self.points :] = np.nan
        return self._measure(time_s, numbers, shifted, rng), truth

    def samples(
        self,
        sample_rate: float,
        rng: np.random.Generator,
        bursts: int | None = None,
        after: tuple[int, Truth] | None = None,
    ) -> Iterator[SampleBlock]:
        """Blocks of whole periods, without end if `bursts` is None.

        `after` goes on from a stream: the bursts that it has had, and its carrier so far.
        """
        system = self.system
        check_range("sample_rate", sample_rate, self.points / system.burst_s, 1e7 / system.period_s)
        check_range("offset_hz", self.offset_hz, -sample_rate / 2, sample_rate / 2)
        check_range("symbol_rate", self.symbol_rate, 0, sample_rate)
        return self._blocks(sample_rate, rng, np.inf if bursts is None else bursts, after)

    def _blocks(
        self, rate: float, rng: np.random.Generator, bursts: float, after: tuple[int, Truth] | None
    ) -> Iterator[SampleBlock]:
        system = self.system
        period, length = system.period_s * rate, round(system.burst_s * rate)
        symbols = (np.arange(length) * self.symbol_rate / rate).astype(int)
        points = (self._point_offsets_s() * rate).astype(int)
        done, truth = after or (0, self._at_first(rng))
        while done < bursts:
            count = int(min(_BLOCK_SAMPLES // period + 1, bursts - done))
            numbers = done + np.arange(count)[:, None]
            done += count
            starts = np.rint(numbers * period).astype(np.int64)
            first, end = starts[0, 0], round(done * period)
            truth = self._wander(truth, np.arange(first, end) / rate, rng)

            # The first symbol's value is the burst's shift.
            values = rng.integers(system.ambiguity, size=(count, symbols[-1] + 1))
            shifts = values / system.ambiguity
            on = np.minimum(starts + np.arange(length), end - 1) - first
            samples = np.zeros(end - first, np.complex64)
            samples[on] = np.exp(2j * np.pi * (truth.phase_cycles[on] + shifts[:, symbols]))
            if self.cn0_dbhz is not None:
                noise = rng.standard_normal(2 * len(samples), np.float32).view(np.complex64)
                samples += np.sqrt(self._noise_density() * rate / 2) * noise

            at = on[:, np.minimum(points, length - 1)]
            shifted = truth.phase_cycles[at] + shifts[:, :1]
            rows = self._measure(truth.time_s[at], numbers, shifted, rng)
            rows_truth = Truth(*(column[at.ravel()] for column in truth))
            yield SampleBlock(samples, truth, starts[:, 0], rows, rows_truth)

    def _at_first(self, rng: np.random.Generator) -> Truth:
        return Truth(*np.array([[0], [rng.random()], [self.offset_hz]]))

    def _noise_density(self) -> float:
        return 0.0 if self.cn0_dbhz is None else 10 ** (-self.cn0_dbhz / 10)

    def _point_offsets_s(self) -> Floats:
        """Each point stands for an equal part of the burst, and lies in its middle."""
        return (np.arange(self.points) + 0.5) * self.system.burst_s / self.points

    def _wander(self, before: Truth, time_s: Floats, rng: np.random.Generator) -> Truth:
        """The carrier at these times, going on from the last point of `before`."""
        start_s, phase_cycles, frequency_hz = (column[-1] for column in before)
        bias, drift = self.oscillator.wander(np.diff(time_s, prepend=start_s), rng)
        steady_cycles = phase_cycles + frequency_hz * (time_s - start_s)
        return Truth(
            time_s, steady_cycles + self.carrier_hz * bias, frequency_hz + self.carrier_hz * drift
        )

    def _measure(
        self, time_s: Floats, numbers: Ints, shifted: Floats, rng: np.random.Generator
    ) -> Records:
        """Add noise, and wrap each burst as a whole so that it starts within the first cycle."""
        variance_rad2 = self._noise_density() * self.points / (2 * self.system.burst_s)
        sigma_cycles = max(np.sqrt(variance_rad2) / (2 * np.pi), 1e-6)
        noisy = shifted + sigma_cycles * rng.standard_normal(shifted.shape)
        return phase_rows(time_s, numbers, noisy - np.floor(noisy[:, :1]), sigma_cycles)
