"""From an IQ recording to its Doppler curves."""

import logging
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints, Records
from ..checks import check_positive, check_range
from ..formats.recording import Recording
from ..orbit import SPEED_OF_LIGHT
from .bands import WIDEST_HZ, find_bands, squared_lines
from .lines import find_lines
from .linking import FASTEST_MPS2, link
from .picture import Waterfall
from .spectra import LENGTHS, POINT, Spectra, over_floor, spectra

_USUAL_CARRIER_HZ = 437e6  # where the tuning is not known
_LOWEST_CARRIER_HZ = 100e6  # below this, a transmitter's own drift is the faster
_SEARCH_HZ, _LARGEST_DOPPLER = 40e3, 2.7e-5  # beside a carrier that is given
_LOWEST_RATE = 1000  # below this, the shortest frame is too long for a pass's sweep
_SPUR_BLOCKS = 40  # a line that is in one bin so often is a spur
_NOTCH = 3  # bins, either way

log = logging.getLogger(__name__)


def measure_doppler(
    recording: Recording,
    *,
    frequency_hz: float | None = None,
    offset_hz: float | None = None,
    search_hz: float | None = None,
    ppm: float = 0.0,
    plot: Path | str | None = None,
) -> dict[str, dict[str, Floats]]:
    """For each link, the columns of `leolink doppler`. The whole band is searched, unless one of
    `frequency_hz`, `offset_hz` and `search_hz` is given.
    """
    name, rate, centre_hz = recording.name, recording.sample_rate, recording.centre_hz
    if not recording.is_iq:
        raise ValueError(f"{name} is read as audio, and a carrier shows only in IQ (--iq)")
    if rate < _LOWEST_RATE:
        raise ValueError(f"{name}: {rate:g} samples a second are too few: it needs {_LOWEST_RATE}")
    check_range("ppm", ppm, -1000, 1000)
    if frequency_hz:
        centre_hz = centre_hz or frequency_hz - (offset_hz or 0)
        offset_hz = frequency_hz - centre_hz if offset_hz is None else offset_hz
    carrier_hz = frequency_hz or (centre_hz and centre_hz + (offset_hz or 0))
    if ppm and not carrier_hz:
        raise ValueError(f"{name}: --ppm needs its --frequency or --centre")
    if abs(offset_hz or 0) > rate / 2:
        raise ValueError(
            f"{name}: the carrier would be {offset_hz:+.0f} Hz from the middle of a band that "
            f"reaches {rate / 2:.0f} Hz either way"
        )
    if search_hz is None:
        search_hz = rate if offset_hz is None else _SEARCH_HZ + _LARGEST_DOPPLER * (carrier_hz or 0)
    check_positive("search_hz", search_hz)
    # A crystal that runs fast tunes the radio high, and so moves every carrier down.
    shift_hz = ppm * 1e-6 * (carrier_hz or 0)
    middle_hz, reach_hz = (
        (offset_hz or 0) - shift_hz,
        search_hz + WIDEST_HZ,
    )  # with room for a floor
    band_hz = middle_hz - reach_hz, middle_hz + reach_hz
    hz_per_mps = max(carrier_hz or _USUAL_CARRIER_HZ, _LOWEST_CARRIER_HZ) / SPEED_OF_LIGHT

    finder, waterfall = _Finder(rate, FASTEST_MPS2 * hz_per_mps), Waterfall()
    for block in spectra(recording.iq(), rate, band_hz, finder.sweep_hz_per_s):
        if plot:
            waterfall.add(block)
        finder.add(block)
    if not finder.length_s:
        raise ValueError(f"{name} is silent, or too short: it needs half a second")
    points = finder.points()
    _, retuned_hz = _captures(recording, points["time_s"])
    points["hz"] += retuned_hz
    found = link(points, finder.block_s, hz_per_mps, finder.length_s)
    if found.steady or len(finder.spurs):
        log.info("%s: steady signals are left out", name)
    if found.rising and not found.curves:
        log.warning("%s: a signal rises, where Doppler only falls: try --swap-iq", name)
    sought = [curve for curve in found.curves if abs(curve["hz"] - middle_hz).min() < search_hz]
    curves = {_letters(index): curve for index, curve in enumerate(sought)}
    if plot:
        waterfall.save(str(plot), Path(name).name, curves)

    links = {}
    for letters, curve in curves.items():
        links[letters] = columns = {"time_s": _captures(recording, curve["time_s"])[0]}
        columns["carrier_offset_hz"] = curve["hz"] + shift_hz
        columns["doppler_sigma_hz"] = curve["sigma_hz"]
        if centre_hz:
            columns["frequency_hz"] = centre_hz + columns["carrier_offset_hz"]
    return links


def _letters(index: int) -> str:
    """A to Z, and then AA: a number would look like one of a catalogue."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _captures(recording: Recording, offset_s: Floats) -> tuple[Floats, Floats]:
    """The time, and how far the radio has been retuned, at these seconds from the first sample."""
    time_s, retuned_hz = offset_s + (recording.start_s or 0), np.zeros(len(offset_s))
    for change in recording.changes:
        since_s = offset_s - change.sample / recording.sample_rate
        if change.time_s is not None and recording.start_s is not None:
            time_s = np.where(since_s >= 0, change.time_s + since_s, time_s)
        if change.centre_hz and recording.centre_hz:
            retuned_hz[since_s >= 0] = change.centre_hz - recording.centre_hz
    return time_s, retuned_hz


class _Finder:
    """Gathers each block's points, and notches out the lines that never move."""

    def __init__(self, rate: float, sweep_hz_per_s: float) -> None:
        self._rate, self.sweep_hz_per_s = rate, sweep_hz_per_s
        self._found: list[Records] = []
        self.length_s = 0.0

    def add(self, block: Spectra) -> None:
        if not self.length_s:
            self._first_hz, self._bin_hz = block.first_hz, block.bin_hz
            self.block_s, self._hits = LENGTHS / block.bin_hz, np.zeros(block.values.shape[1], int)
            self.spurs: Ints = np.zeros(0, int)
        self.length_s = block.time_s[-1]
        ratios, floor = over_floor(block.values)
        notches = (self.spurs[:, None] + np.r_[-_NOTCH : _NOTCH + 1]).clip(0, len(self._hits) - 1)
        ratios[:, notches], block.values[:, notches] = 1, 0
        lines = find_lines(block, ratios, self.sweep_hz_per_s)
        typical = floor.mean(axis=0) / np.median(floor[0])
        lines["power"] *= typical[self._bins(lines) * len(typical) // len(self._hits)]
        bands = find_bands(block, ratios, floor, self._rate)
        for index in self._bins(lines) if len(bands) else []:  # their squares would be lines too
            block.values[:, max(index - _NOTCH, 0) : index + _NOTCH + 1] = 0
        squared = [squared_lines(block, band, self.sweep_hz_per_s) for band in bands]
        self._found.append(np.concatenate([lines, bands, *squared]))
        bins = self._bins(lines)
        self._hits[bins] += 1
        self.spurs = np.append(self.spurs, bins[self._hits[bins] == _SPUR_BLOCKS])

    def points(self) -> Records:
        points = np.concatenate([np.zeros(0, POINT), *self._found])
        near = self.spurs[:, None] + np.r_[-_NOTCH - 1 : _NOTCH + 2]
        return points[~np.isin(self._bins(points), near) | (points["width_hz"] > 0)]

    def _bins(self, points: Records) -> Ints:
        bins = np.rint((points["hz"] - self._first_hz) / self._bin_hz).astype(int)
        return bins.clip(0, len(self._hits) - 1)
