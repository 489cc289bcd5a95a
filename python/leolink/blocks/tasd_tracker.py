from collections.abc import Iterable
from functools import partial

from ..links import Links
from ..orbit import Link
from ..tracking import Estimate, Measurement, Model, Tracker
from ._messages import Record, RecordBlock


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
        new = partial(Tracker, model, method, link, noise=noise, lag=lag, corrected=corrected)
        new()  # a bad setting shows now
        self._trackers = Links(lambda _: new(), lambda name, old: self._send(name, old.finish()))
        self._carrier_hz = model.carrier_hz
        super().__init__("tasd_tracker", "measurements", ["estimates"])

    def take(self, record: Record) -> None:
        measurement = Measurement.from_record(record, self._carrier_hz)
        name = record.get("link")
        self._send(name, self._trackers[name].update(measurement))

    def finish(self) -> None:
        self._trackers.close()

    def _send(self, name: object, estimates: Iterable[Estimate]) -> None:
        for estimate in estimates:
            record = {key: value for key, value in estimate._asdict().items() if value == value}
            self.publish("estimates", record if name is None else {**record, "link": name})
