from collections.abc import Iterable
from functools import partial

from ..orbit import Link
from ..tracking import Estimate, Measurement, Model, Tracker
from ._messages import Record, RecordBlock

_MOST_LINKS = 4096  # beyond these, the link that has been silent longest is closed


class tasd_tracker(RecordBlock):
    """Tracks range, Doppler, clock and phase. The arguments are those of `tracking.Tracker`.

    The port `measurements` takes dictionaries or PDUs with `time_s`, and `doppler_hz`, `range_m`
    or both. Each value of their key `link` is tracked on its own. The dictionaries on `estimates`
    have the fields of `tracking.Estimate` that apply, and can steer `pass_corrector`.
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
        model = model or Model()
        self._new = partial(Tracker, model, method, link, noise=noise, lag=lag, corrected=corrected)
        self._trackers: dict[object, Tracker] = {None: self._new()}
        self._carrier_hz = model.carrier_hz
        super().__init__("tasd_tracker", "measurements", ["estimates"])

    def take(self, record: Record) -> None:
        measurement = Measurement.from_record(record, self._carrier_hz)
        name = record.get("link")
        tracker = self._trackers.pop(name) if name in self._trackers else self._new()
        self._trackers[name] = tracker  # now the last in order
        self._send(name, tracker.update(measurement))
        if len(self._trackers) > _MOST_LINKS:
            self._close(next(iter(self._trackers)))

    def finish(self) -> None:
        for name in list(self._trackers):
            self._close(name)

    def _close(self, name: object) -> None:
        self._send(name, self._trackers.pop(name).finish())

    def _send(self, name: object, estimates: Iterable[Estimate]) -> None:
        for estimate in estimates:
            record = {key: value for key, value in estimate._asdict().items() if value == value}
            self.publish("estimates", record if name is None else {**record, "link": name})
