from itertools import compress

from ..timing.series import ScaleSeries
from ._messages import Record, RecordBlock


class time_scale(RecordBlock):
    """Forms the time of an ensemble of clocks, which no single clock's jump can move.

    `readings` takes `time_s`, optionally `link`, and under any other key a clock's reading in s
    against a common reference. `estimates` gives `time_s`, `timescale_s`, `gaussian_s`, `nu`, the
    counts `clocks` and `anomalies`, `weights` by name, and the names that are `anomalous`.
    `nu` is the Student-t degrees of freedom, or None to estimate them.
    """

    def __init__(self, nu: float | None = None) -> None:
        self._nu, self._series = nu, ScaleSeries(nu)
        super().__init__("time_scale", "readings", ["estimates"])

    def take(self, record: Record) -> None:
        link = {"link": record.pop("link")} if "link" in record else {}
        record.pop("rx_time", None)
        readings = {name: float(value) for name, value in record.items()}
        estimate, epoch = self._series.take(str(link.get("link", "")), readings)
        details = {
            "weights": dict(zip(epoch.names, epoch.weights.tolist(), strict=True)),
            "anomalous": list(compress(epoch.names, epoch.anomalies)),
        }
        self.publish("estimates", {**estimate, **details, **link})

    def finish(self) -> None:
        self._series = ScaleSeries(self._nu)
