"""A few lines on how each link went."""

import logging
import math
from collections import defaultdict

import numpy as np

from . import Model
from .rest_frequency import rest_offset_hz
from .table import Tracked

_MOST_LINKS = 20  # that get a line each
_MOST_POINTS = 2000  # kept of a pass, thinned evenly, to fit its curve
_SETTLING = 3  # forecasts that are made from too little to be counted
_TOO_MANY = 0.35  # a share of outliers which says that the noise levels are wrong

log = logging.getLogger(__name__)


class _Tally:
    def __init__(self) -> None:
        self.rows = self.outliers = self.forecasts = self.ranges = self.refused_ranges = 0
        self.squares = 0.0
        self.curve: list[tuple[float, float]] = []
        self.stride = 1
        self.last: Tracked

    def add(self, tracked: Tracked) -> None:
        self.rows += 1
        self.last, estimate = tracked, tracked.estimate
        if not math.isnan(estimate.innovation_hz + estimate.range_outlier_probability):
            self.ranges += 1  # that came beside a Doppler; the others count below
            self.refused_ranges += estimate.range_outlier_probability > 0.5
        if estimate.outlier_probability > 0.5:
            self.outliers += 1
        elif not math.isnan(estimate.innovation_hz):
            if self.rows > _SETTLING:
                self.forecasts += 1
                self.squares += estimate.innovation_hz**2
            if tracked.learned and self.rows % self.stride == 0:
                self.curve.append((estimate.time_s, tracked.measurement.doppler_mps))
                if len(self.curve) > _MOST_POINTS:
                    self.curve, self.stride = self.curve[::2], 2 * self.stride


class Summary:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._links: dict[str, _Tally] = defaultdict(_Tally)

    def add(self, tracked: Tracked) -> None:
        self._links[tracked.row.link].add(tracked)

    def log(self) -> None:
        tallies = self._links.values()
        rows, outliers = sum(t.rows for t in tallies), sum(t.outliers for t in tallies)
        if not 0 < len(tallies) <= _MOST_LINKS:
            log.info("%d links, %d rows, %d outliers", len(tallies), rows, outliers)
        else:
            for name, tally in self._links.items():
                for line in self._lines(tally):
                    log.info("%s%s", f"link {name}: " if len(tallies) > 1 else "", line)
        if outliers > _TOO_MANY * rows and not any(t.last.learned for t in tallies):
            log.warning("so many outliers suggest that the noise levels are too low: see --noise")
        refused, ranges = sum(t.refused_ranges for t in tallies), sum(t.ranges for t in tallies)
        if refused > _TOO_MANY * ranges:
            log.warning(
                "%d of %d ranges were refused: they disagree with the Doppler, in its sign or by "
                "an offset, or --range-sigma is too low",
                *(refused, ranges),
            )

    def _lines(self, tally: _Tally) -> list[str]:
        _, _, estimate, learned = tally.last
        lines = [f"{tally.rows} rows, {tally.outliers} outliers"]
        if tally.refused_ranges:
            lines[0] += f", and {tally.refused_ranges} in the range"
        if tally.forecasts:
            rms_hz = math.sqrt(tally.squares / tally.forecasts)
            lines[0] += f"; each next Doppler foretold to {rms_hz:.4g} Hz rms"
        if learned:
            lines[0] += "; noise levels from the data"
        if not math.isnan(estimate.rest_frequency_hz):
            lines.append(
                f"rest frequency {estimate.rest_frequency_hz:.0f} Hz, against the prediction as is"
            )
            if math.isnan(tally.last.measurement.predicted_doppler_mps):
                lines.append(
                    f"with the orbit's errors fitted too, the transmitter ends on "
                    f"{estimate.transmit_frequency_hz:.0f} Hz"
                )
        elif tally.curve:
            time_s, doppler_mps = np.transpose(tally.curve)
            offset_hz = rest_offset_hz(time_s, -doppler_mps / self._model.wavelength_m)
            lines.append(
                "the rest frequency needs an orbit, or more of the pass"
                if offset_hz is None
                else f"rest frequency {self._model.carrier_hz + offset_hz:.0f} Hz, "
                "from the shape of the pass"
            )
        return lines
