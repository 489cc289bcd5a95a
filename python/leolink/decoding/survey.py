"""A cheap look at a whole recording: its waterfall, and why nothing in it decodes."""

import numpy as np

from ..arrays import Floats
from ..formats.recording import Recording

SWAPPED = "I and Q look swapped, as the carrier is on the wrong side: try --swap-iq"

_MOST_ROWS = 1024
_GLANCE, _GLANCE_S = 512, 0.025  # so many samples, so often, are looked at for bursts
_BURST_RATIO = 2.5  # the power of steady noise ranges over less than 2
_LARGEST = 1e6  # of a sample; some programs write floats on the scale of 16 bits


class Survey:
    """Keeps one spectrum for each stretch of time, and doubles the stretch as the rows fill."""

    def __init__(self, source: Recording, for_show: bool) -> None:
        self._source, self.wanted = source, True
        row_s, self._spectra_in_row = (0.02, 128) if for_show else (0.5, 4)
        self.bins = int(np.clip(2 ** np.round(np.log2(source.sample_rate / 150)), 256, 8192))
        self._window = np.hanning(self.bins).astype(np.float32)[:, None]
        self._row_samples = max(int(row_s * source.sample_rate), self.bins)
        self._rows: list[Floats] = []
        self._waiting: Floats = np.zeros((0, source.channels), np.float32)
        self._skip = 0
        self._quietest, self._loudest = np.full(2, np.inf), np.zeros(2)
        self._looked = self._clipped = self._absurd = 0
        self._envelope = np.zeros(self.bins // 2 + 1)  # the power spectrum of the amplitude
        self._products = np.zeros((source.channels, source.channels))

    @property
    def row_s(self) -> float:
        return self._row_samples / self._source.sample_rate

    def push(self, block: Floats) -> None:
        if self.wanted and len(block) >= _GLANCE:
            self._glance_at(block)
        while self.wanted and len(block) > self._skip:
            wanted = min(self._spectra_in_row, self._row_samples // self.bins) * self.bins
            taken = block[self._skip : self._skip + wanted - len(self._waiting)]
            block, self._skip = block[self._skip + len(taken) :], 0
            self._waiting = np.concatenate([self._waiting, taken])
            if len(self._waiting) == wanted:
                self._look_at(self._waiting)
                self._waiting, self._skip = self._waiting[:0], self._row_samples - wanted
        self._skip -= len(block)

    def waterfall(self) -> tuple[Floats, Floats]:
        """The frequencies, and a row of powers for each `row_s`."""
        hz = np.fft.fftshift(np.fft.fftfreq(self.bins, 1 / self._source.sample_rate))
        shown = slice(0 if self._source.is_iq else self.bins // 2, None)
        return hz[shown], np.fft.fftshift(np.reshape(self._rows, (-1, self.bins)), axes=1)[:, shown]

    def holds_bursts(self) -> bool:
        """Whether its power has changed, or that of its high frequencies."""
        return bool(np.any(self._loudest > _BURST_RATIO * self._quietest))

    def likely_fault(self, expected_hz: float, search_hz: float) -> str | None:
        if not self._looked:
            return "it is too short to hold a frame"
        powers = np.diag(self._products) / self._looked
        if powers.max() < 1e-9:
            return "it is silent"
        if self._absurd > 0.01 * self._looked:
            return "its values are not those of a signal: check --format"
        if (share := self._clipped / self._looked) > 0.05:
            return f"{share:.0%} of its samples are clipped: lower the gain"
        if self._source.is_iq:
            if powers.min() < 0.5 * powers.max():
                return "its I and Q differ in level: is it IQ, and in this format?"
            return self._fault_of_signals(expected_hz, search_hz)
        if len(powers) == 1 and self._is_mirrored():
            return "its samples look like I and Q in turn: try --format cs16, or cf32"
        alike = len(powers) == 2 and powers.min() > 0.5 * powers.max()
        if alike and abs(self._products[0, 1]) / self._looked < 0.3 * powers.min():
            return "its two channels look like I and Q: try --iq"
        return None

    def _fault_of_signals(self, expected_hz: float, search_hz: float) -> str | None:
        signals = self._signals_hz()
        if (
            len(signals) == 2
            and abs(sum(signals) / 2 - expected_hz) < search_hz < np.ptp(signals) / 2
        ):
            return (
                f"it has two like signals {np.ptp(signals) / 1e3:.0f} kHz apart: if they are one, "
                "its deviation is too wide; if not, widen --search"
            )
        if signals and abs(signals[0] - expected_hz) > search_hz:
            if abs(signals[0] + expected_hz) < 3e3:
                return SWAPPED
            return f"its strongest signal is outside the search: try --offset {signals[0]:.0f}"
        hz = np.fft.rfftfreq(self.bins, 1 / self._source.sample_rate)
        tones, beside = (self._envelope[np.abs(hz - middle) < 700].sum() for middle in (1700, 3500))
        if tones > 5 * beside > 0:
            return "its amplitude carries tones: if it is AM, decode an AM receiver's audio"
        return None

    def _glance_at(self, block: Floats) -> None:
        step = max(round(_GLANCE_S * self._source.sample_rate), _GLANCE)
        windows = np.lib.stride_tricks.sliding_window_view(block, _GLANCE, axis=0)[::step]
        windows = np.where(np.abs(windows) < _LARGEST, windows, 0)
        powers = np.array([(part**2).mean(axis=(1, 2)) for part in (windows, np.diff(windows))])
        self._quietest = np.minimum(self._quietest, powers.min(axis=1))
        self._loudest = np.maximum(self._loudest, powers.max(axis=1))

    def _look_at(self, samples: Floats) -> None:
        self._looked += len(samples)
        self._absurd += int((~(np.abs(samples) < _LARGEST)).sum())
        samples = np.nan_to_num(samples).clip(-_LARGEST, _LARGEST)
        at_limit = np.abs(np.abs(samples) - 1) < 0.01
        stuck = at_limit[1:] & (samples[1:] == samples[:-1])  # a peak only touches the limit
        self._clipped += int(stuck.any(axis=1).sum())
        varying = samples - samples.mean(axis=0)
        self._products += varying.T @ varying
        windowed = samples.reshape(-1, self.bins, samples.shape[1]) * self._window
        signal = windowed[..., :1] + 1j * windowed[..., 1:] if self._source.is_iq else windowed
        if self._source.is_iq:
            envelope = np.hypot(*samples.T).reshape(-1, self.bins) * self._window.T
            self._envelope += (np.abs(np.fft.rfft(envelope)) ** 2).sum(axis=0)
        self._rows.append(
            (np.abs(np.fft.fft(signal, axis=1)) ** 2).mean(axis=(0, 2)).astype(np.float32)
        )
        if len(self._rows) == _MOST_ROWS:
            self._rows = [
                (a + b) / 2 for a, b in zip(self._rows[::2], self._rows[1::2], strict=True)
            ]
            self._row_samples *= 2

    def _is_mirrored(self) -> bool:
        """I and Q in turn give a spectrum that is the same from either end, as no audio does."""
        eighths = self.waterfall()[1].mean(axis=0).reshape(8, -1).mean(axis=1)
        levels_db = 10 * np.log10(eighths + 1e-30)
        return bool(np.ptp(levels_db) > 1 + 3 * np.abs(levels_db - levels_db[::-1]).max())

    def _signals_hz(self) -> list[float]:
        """The middle of the channel that stands out most, on a scale where spurs count little,
        and that of another if it is nearly as strong."""
        hz, rows = self.waterfall()
        mean = rows.mean(axis=0) + 1e-30
        width = int(np.clip(8000 / (hz[1] - hz[0]), 3, self.bins // 2))
        excess_db = np.convolve(
            10 * np.log10(mean / np.median(mean)), np.ones(width) / width, "same"
        )
        first = excess_db.argmax()
        second = np.where(np.abs(hz - hz[first]) > 16e3, excess_db, 0).argmax()
        least_db = max(1.5, excess_db[first] - 2)
        return [float(np.round(hz[at], -2)) for at in (first, second) if excess_db[at] > least_db]
