"""A few lines on how each link went."""

import logging
import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from .in_order import Tracked
from .model import Model
from .rest_frequency import rest_offset_hz
from .tracker import Tracker

_MOST_LINKS = 20  # that get a line each
_MOST_POINTS = 2000  # kept of a pass, thinned evenly, to fit its curve
_SETTLING = 3  # forecasts that are made from too little to be counted
_TOO_MANY = 0.35  # a share of outliers which says that the noise levels are wrong

log = logging.getLogger(__name__)


def _counts(columns: Mapping[str, Floats]) -> Counter[str]:
    ranged = columns["range_outlier_probability"][~np.isnan(columns["innovation_hz"])]
    return Counter(
        rows=len(columns["time_s"]),
        outliers=int((columns["outlier_probability"] > 0.5).sum()),
        ranges=int((~np.isnan(ranged)).sum()),  # beside a Doppler; the others count as rows
        refused=int((ranged > 0.5).sum()),
    )


def _rows_and_outliers(counts: Counter[str]) -> str:
    return ", ".join(
        f"{counts[key]} {key[:-1] if counts[key] == 1 else key}" for key in ("rows", "outliers")
    )


class _Tally:
    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self.counts: Counter[str] = Counter()
        self.squares = 0.0
        self.curve: Floats = np.zeros((0, 3))  # row, time and Doppler
        self.stride = 1
        self.last: dict[str, float] = {}

    def add(self, columns: Mapping[str, Floats]) -> None:
        rows = self.counts["rows"] + np.arange(len(columns["time_s"]))
        good = (columns["outlier_probability"] <= 0.5) & ~np.isnan(columns["innovation_hz"])
        forecasts = columns["innovation_hz"][good & (rows >= _SETTLING)]
        self.counts += _counts(columns) + Counter(forecasts=len(forecasts))
        self.squares += float(forecasts @ forecasts)
        self.last = {key: float(column[-1]) for key, column in columns.items()}
        if self.tracker.learns:
            points = np.column_stack([rows, columns["time_s"], columns["doppler_mps"]])
            self.curve = np.vstack([self.curve, points[good & (rows % self.stride == 0)]])
            while len(self.curve) > _MOST_POINTS:
                self.curve, self.stride = self.curve[::2], 2 * self.stride


class Summary:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._links: dict[str, _Tally] = {}
        self._opened = 0
        self._counts: Counter[str] = Counter()

    @property
    def learned(self) -> bool:
        """Whether the noise levels of the first links came from the data."""
        return all(tally.tracker.learns for tally in self._links.values())

    def watch(self, name: str, tracker: Tracker) -> None:
        self._opened += 1
        if self._opened <= _MOST_LINKS:
            self._links[name] = _Tally(tracker)

    def add(self, tracked: Tracked) -> None:
        columns = tracked.measured | tracked.estimated
        self._counts += _counts(columns)
        if self._opened <= _MOST_LINKS:
            names = np.array(tracked.links, object)
            for name in set(tracked.links):
                own = names == name
                self._links[name].add({key: column[own] for key, column in columns.items()})

    def log(self) -> None:
        counts = self._counts
        if not 0 < self._opened <= _MOST_LINKS:
            log.info("%d links, %s", self._opened, _rows_and_outliers(counts))
        else:
            for name, tally in self._links.items():
                for line in self._lines(tally):
                    log.info("%s%s", f"link {name}: " if self._opened > 1 else "", line)
        if counts["outliers"] > _TOO_MANY * counts["rows"] and not self.learned:
            log.warning("so many outliers suggest that the noise levels are too low: see --noise")
        if counts["refused"] > _TOO_MANY * counts["ranges"]:
            log.warning(
                "%d of %d ranges were refused: they disagree with the Doppler, in its sign or by "
                "an offset, or --range-sigma is too low",
                *(counts["refused"], counts["ranges"]),
            )

    def _lines(self, tally: _Tally) -> list[str]:
        counts, last, early = tally.counts, tally.last, tally.tracker.early_outlier
        lines = [_rows_and_outliers(counts)]
        if counts["refused"]:
            lines[0] += f", and {counts['refused']} in the range"
        if counts["forecasts"]:
            rms_hz = math.sqrt(tally.squares / counts["forecasts"])
            lines[0] += f"; each next Doppler foretold to {rms_hz:.4g} Hz rms"
        if tally.tracker.learns:
            lines[0] += "; noise levels from the data"
        if early is not None:
            lines.append(f"row {early + 1} proved to be an outlier, by the rows after it")
        if not math.isnan(last["rest_frequency_hz"]):
            return lines + _against_the_prediction(tally)
        if len(curve := tally.curve[tally.curve[:, 0] != early]):
            offset_hz = rest_offset_hz(curve[:, 1], -curve[:, 2] / self._model.wavelength_m)
            lines.append(
                "the rest frequency needs an orbit, or more of the pass"
                if offset_hz is None
                else f"rest frequency {self._model.carrier_hz + offset_hz:.0f} Hz, "
                "from the shape of the pass"
            )
        return lines


def _against_the_prediction(tally: _Tally) -> list[str]:
    last, lead = tally.last, tally.tracker.lead()
    lines = [f"rest frequency {last['rest_frequency_hz']:.0f} Hz, against the prediction as is"]
    if lead and not lead.fits:
        cause = "they may be of another object, or the station or its clock may be wrong"
        return [f"the elements do not fit this pass, however early or late: {cause}"]
    if lead:
        side = "early" if lead.lead_s > 0 else "late"
        lines.append(f"the satellite runs {abs(lead.lead_s):.1f} s {side}, to {lead.sigma_s:.1f} s")
    if math.isnan(last["predicted_doppler_mps"]) and not math.isnan(last["transmit_frequency_hz"]):
        end_hz = last["transmit_frequency_hz"]
        lines.append(f"with the orbit's errors fitted too, the transmitter ends on {end_hz:.0f} Hz")
    return lines
