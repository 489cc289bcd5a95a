import logging
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from ..links import Links
from ..orbit import Link
from ..tracking import Estimate, Measurement, Model, Tracker
from ._messages import Record, RecordBlock

_SAME_CARRIER = 1e-3  # Doppler and tuning account for less

log = logging.getLogger(__name__)


class tasd_tracker(RecordBlock):
    """Tracks range, Doppler, clock and phase. The arguments are those of `tracking.Tracker`.

    The port `measurements` takes dictionaries or PDUs with `time_s`, and `doppler_hz`, `range_m`
    or both. Each value of their key `link` is tracked on its own. The dictionaries on `estimates`
    have the fields of `tracking.Estimate` that apply, and can steer `pass_corrector`.

    A link whose first message names another `carrier_hz` than the model's, or has a `frequency_hz`
    far from it, is tracked on that carrier, with a warning.
    """

    def __init__(
        self,
        model: Model | None = None,
        method: str = "robust",
        link: Link | None = None,
        noise: str = "auto",
        lag: int = 0,
        corrected: bool = False,
    ) -> None:
        self._model = model or Model()
        self._new = partial(
            Tracker, method=method, link=link, noise=noise, lag=lag, corrected=corrected
        )
        self._new(self._model)  # a bad setting shows now
        self._trackers = Links(
            self._open, lambda name, old: self._send(name, old[0], old[1].finish())
        )
        self._told_hz = self._warned_hz = self._model.carrier_hz
        self._unsure = self._model.carrier_hz == Model.carrier_hz  # it may have been forgotten
        super().__init__("tasd_tracker", "measurements", ["estimates"])

    def take(self, record: Record) -> None:
        self._told_hz = told_hz = _carrier_of(record)
        name = record.get("link")
        carrier_hz, tracker = self._trackers[name]
        if self._unsure and math.isnan(told_hz) and "doppler_hz" in record:
            self._unsure = False
            log.warning(
                "tasd_tracker: the messages name no carrier, so it takes its default, 26 GHz"
            )
        if _differ(told_hz, carrier_hz):
            raise ValueError(f"it is for {told_hz / 1e6:g} MHz, not {carrier_hz / 1e6:g} MHz")
        self._send(name, carrier_hz, tracker.update(Measurement.from_record(record, carrier_hz)))

    def finish(self) -> None:
        self._trackers.close()

    def _open(self, name: object) -> tuple[float, Tracker]:
        model = self._model
        if _differ(self._told_hz, model.carrier_hz):
            if _differ(self._told_hz, self._warned_hz):
                text = "tasd_tracker: its carrier is %g MHz, but it uses the messages' %g MHz"
                log.warning(text, model.carrier_hz / 1e6, self._told_hz / 1e6)
            model, self._warned_hz = replace(model, carrier_hz=self._told_hz), self._told_hz
        return model.carrier_hz, self._new(model)

    def _send(self, name: object, carrier_hz: float, estimates: Iterable[Estimate]) -> None:
        for estimate in estimates:
            record = {key: value for key, value in estimate._asdict().items() if value == value}
            record["carrier_hz"] = float(carrier_hz)
            self.publish("estimates", record if name is None else {**record, "link": name})


def _carrier_of(record: Record) -> float:
    """NaN if the message does not tell. A small `frequency_hz` counts from the carrier."""
    hz = float(record.get("carrier_hz") or record.get("frequency_hz", math.nan))
    return hz if (1e3 if "carrier_hz" in record else 1e7) <= hz <= 1e12 else math.nan


def _differ(a_hz: float, b_hz: float) -> bool:
    return abs(a_hz - b_hz) > _SAME_CARRIER * b_hz
