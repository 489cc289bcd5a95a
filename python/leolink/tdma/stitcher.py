"""The streaming stitcher, on arrays."""

from ..arrays import Records
from ..bindings import tdma as native
from ..checks import check_count
from .model import LEVELS, PhaseModel, check_rows

DELAY = 64  # bursts; shorter is sooner, but may pick the wrong alias of the frequency at first
ARC_RISK = 0.05


def stitcher_settings(
    model: PhaseModel, delay: int, step_s: float, arc_risk: float
) -> native.StitcherSettings:
    check_count("delay", delay, 0, 10_000)
    fit = native.FittedLevels(*(name in model._to_fit() for name in LEVELS))
    return native.StitcherSettings(
        model._native(), int(delay), step_s, arc_risk, fit, model.carrier_hz
    )


class Stitcher:
    """Joins bursts into one phase, `delay` bursts late, in constant time and memory for each.

    With `step_s`, the gaps get a row at each multiple of it. An arc ends before the probability
    that it holds a slip would pass `arc_risk`. If the clocks are to be fitted, nothing comes out
    before 64 bursts are in.

    The results are record arrays with a row for each row taken: `time_s`, `burst`, the smoothed
    `phase_cycles`, `frequency_hz` and `sigma_cycles`, the same three with `filtered_` before,
    `frequency_sigma_hz`, `slip_probability`, `arc`, `wild`, `in_gap` and `misfit`.
    """

    def __init__(
        self, model: PhaseModel, delay: int = DELAY, step_s: float = 0.0, arc_risk: float = ARC_RISK
    ) -> None:
        self._kernel = native.Stitcher(stitcher_settings(model, delay, step_s, arc_risk))
        self.model = model

    def fitted_model(self) -> PhaseModel:
        """The model with its levels as they were last fitted, and nothing left to fit."""
        return self.model._as_fitted(self._kernel.fitted())

    def push(self, rows: Records) -> Records:
        """Take whole bursts, and return those that are now due. If a row is faulty, take none."""
        check_rows(rows, self._kernel.latest_s)
        return self._kernel.push(rows)

    def finish(self) -> Records:
        """Return what is still held. Whatever is pushed next starts a new arc."""
        return self._kernel.finish()
