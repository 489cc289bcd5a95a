"""The picture of `doppler --plot`."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Records
from .spectra import CHANNEL, Spectra, pooled

_MOST_ROWS = 600
_MOST_COLUMNS = 4096  # of channels; with fewer bins than this, each has its own


class Waterfall:
    """It halves its rows whenever they are too many. A cell keeps the peak, so that lines show."""

    def __init__(self) -> None:
        self._rows: list[Floats] = []
        self._frames, self._stride = 0, 1
        self._extent = [0.0, 1.0, 0.0, 1.0]

    def add(self, block: Spectra) -> None:
        power = np.nan_to_num(abs(block.values) ** 2, posinf=0)
        bins = power.shape[1]
        width = min(2 ** int(np.ceil(np.log2(max(bins / _MOST_COLUMNS / 2, 1)))), 4 * CHANNEL)
        for row in pooled(power, min(width, 4)).reshape(len(power), bins // width, -1).max(axis=2):
            if self._frames % self._stride:
                np.maximum(self._rows[-1], row, out=self._rows[-1])
            else:
                self._rows.append(row)
            self._frames += 1
            if self._frames == _MOST_ROWS * self._stride:
                self._rows = list(np.maximum(self._rows[::2], self._rows[1::2]))
                self._stride *= 2
        low_hz = block.first_hz - block.bin_hz / 2
        self._extent = [0, block.time_s[-1], low_hz / 1e3, (low_hz + bins * block.bin_hz) / 1e3]

    def save(self, path: str, title: str, curves: Mapping[str, Records]) -> None:
        from ..plotting import figure, literal

        level_db = 10 * np.log10(np.transpose(self._rows) + 1e-20)
        low_khz, high_khz = self._extent[2:]
        khz = np.concatenate([[], *(curve["hz"] / 1e3 for curve in curves.values())])
        edges_khz = np.linspace(low_khz, high_khz, len(level_db) + 1)
        if len(khz):
            room_khz = max(
                3, *(np.nan_to_num(curve["width_hz"]).max() / 1e3 for curve in curves.values())
            )
            low, high = np.searchsorted(edges_khz, [khz.min() - room_khz, khz.max() + room_khz])
            low, high = max(low - 1, 0), min(high, len(level_db))
            level_db, (low_khz, high_khz) = level_db[low:high], edges_khz[[low, high]]
        level_db -= np.quantile(level_db, 0.3)
        with figure(path, 11, 6) as canvas:
            panels = canvas.subplots(1, 2, sharex=True, sharey=True)
            style = {"extent": (*self._extent[:2], low_khz, high_khz), "aspect": "auto"}
            top_db = max(np.quantile(level_db, 0.999), 6)
            for axes, heading in zip(panels, ("Waterfall", "With the points"), strict=True):
                axes.imshow(level_db, "Greys", vmin=0, vmax=top_db, origin="lower", **style)
                axes.set(title=heading, xlabel="Seconds from the first sample")
                axes.grid(False)
            for name, curve in curves.items():
                panels[1].plot(curve["time_s"], curve["hz"] / 1e3, ".", label=f"Link {name}")
            if 0 < len(curves) <= 10:
                panels[1].legend()
            panels[0].set_ylabel("kHz from the middle of the band")
            canvas.suptitle(literal(title), x=0.01, ha="left")
