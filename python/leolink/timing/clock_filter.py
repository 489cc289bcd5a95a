"""Tracking a clock's bias and drift from GNSS, which may lie, and PTP, which is coarse."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Mask
from ..bindings.timing import ClockFilters
from ..checks import check_choice, check_range
from .clock_model import OCXO, ClockModel, is_the_papers

METHODS = ("robust", "paper")

_NO_SOURCE_OF_TIME_S = 0.5  # more white noise than readings in whole seconds have


class ClockEstimate(NamedTuple):
    bias_s: Floats
    drift: Floats
    bias_sigma_s: Floats
    alarm: Mask  # GNSS is not being believed
    gnss_sigma_s: Floats  # the white noise that it is taken to have


class ClockFilter:
    """A causal filter for one clock, or for an array of `shape` clocks read at the same times.

    `paper` drops each GNSS reading that is 2.5 sigma from its prediction. `robust` weighs a fault
    of GNSS against a jump of the clock, and undoes the fault. With `learn` it finds the noise
    levels where the model's do not fit; unless told, it does so if the model's are the paper's.
    """

    def __init__(
        self,
        model: ClockModel | None = None,
        method: str = "robust",
        shape: tuple[int, ...] = (),
        learn: bool | None = None,
    ) -> None:
        check_choice("method", method, METHODS)
        self._model = model = model or ClockModel()
        self._shape, self._paper, self._time_s = shape, method == "paper", -math.inf
        self._learns_offset = None in (model.gnss_offset_s, model.ptp_offset_s)
        if self._paper and self._learns_offset:
            raise ValueError("the paper's method cannot learn an offset: give its size")
        if learn is None:
            learn = is_the_papers(model)
        self._kernel = ClockFilters(math.prod(shape), model, self._paper, learn)

    def step(
        self, time_s: float, gnss_s: ArrayLike = math.nan, ptp_s: ArrayLike = math.nan
    ) -> ClockEstimate:
        """Take the bias as measured at `time_s`, which must not go back. NaN is no measurement."""
        check_range("time_s", time_s, -1e11, 1e11)
        if time_s < self._time_s:
            raise ValueError(f"time_s goes back from {self._time_s} to {time_s}")
        self._time_s = time_s
        return self.run(time_s, gnss_s, ptp_s)

    def run(
        self, time_s: ArrayLike, gnss_s: ArrayLike = math.nan, ptp_s: ArrayLike = math.nan
    ) -> ClockEstimate:
        """Many steps, with time on the last axis. A late reading counts for its own time."""
        gnss, ptp = readings_s = np.empty((2, *self._shape, *np.shape(time_s), 1))
        gnss[..., 0], ptp[..., 0] = gnss_s, ptp_s
        gnss -= self._model.gnss_offset_s or 0
        ptp -= self._model.ptp_offset_s or 0
        fields = self._kernel.run(time_s, gnss, ptp).reshape(5, *readings_s.shape[1:-1])
        return ClockEstimate(fields[0], fields[1], fields[2], fields[3] > 0, fields[4])

    def findings(self) -> dict[str, str]:
        """What the filter has noticed in the readings of its first clock, by subject."""
        if self._paper:
            return {}
        found, notes = self._kernel.findings(), {}
        if found["learnt"]:
            notes["noise"] = "the readings do not fit the noise that was assumed, so it is learnt"
            levels = f"h-2 {OCXO.hm2 * found['drift_diffusion'] / OCXO.drift_diffusion:.1e}"
            if found["gnss_read"]:
                levels += f", GNSS {_ns(found['gnss_sigma_s'])} white"
                levels += f" and {_ns(found['gnss_wander_s'])} wander"
            if found["ptp_read"]:
                levels += f", PTP {_ns(found['ptp_sigma_s'])}"
            notes["levels"] = f"learnt at the end: {levels}"
        if max(found["gnss_sigma_s"], found["ptp_sigma_s"]) > _NO_SOURCE_OF_TIME_S:
            notes["units"] = (
                "the readings scatter by a second or more, as no source of time does: are they "
                "nanoseconds, metres or hertz?"
            )
        if found["misfits"]:
            notes["misfit"] = (
                "the clock is far noisier than its settings say, so alarms and sigmas are not to "
                "be trusted: let it be learnt (--learn)"
            )
        if found["steered"]:
            notes["steered"] = (
                "this clock seems to be steered, as by NTP or chrony: each correction looks like a "
                "fault of GNSS, so trust no row with an alarm. Record the clock running free"
            )
        if note := self._offset_note(found):
            notes["offset"] = note
        for key, text in (
            ("millisecond_jumps", "jumps by whole milliseconds, taken for the receiver's own"),
            ("clock_jumps", "jumps of the clock itself, as PTP shows"),
            ("ptp_overruled", "spells in which PTP left the clock while GNSS did not"),
        ):
            if found[key]:
                notes[key] = f"{text}: {found[key]}"
        return notes

    def _offset_note(self, found: dict[str, float]) -> str:
        offset_s, sigma_s = found["offset_s"], found["offset_sigma_s"]
        size = f"{_ns(abs(offset_s))} {'above' if offset_s > 0 else 'below'} PTP"
        size += f" (sigma {_ns(sigma_s)})"
        if self._learns_offset:
            return f"GNSS is learnt to read {size}" * math.isfinite(offset_s)
        if not found["constant_offset"]:
            return ""
        return (
            f"from the start GNSS has had a constant offset, {size}; if that is a cable's delay "
            f"and no spoofer, give --gnss-offset {offset_s + (self._model.gnss_offset_s or 0):.3g} "
            "or --gnss-offset learn"
        )


def _ns(value_s: float) -> str:
    if value_s >= 1e-4:
        return f"{value_s:.3g} s"
    return f"{1e9 * value_s:.{0 if value_s >= 1e-8 else 1}f} ns"
