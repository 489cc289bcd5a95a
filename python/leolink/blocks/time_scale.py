from itertools import compress

import numpy as np

from ..timing import LinkEpoch
from ..timing.link_series import LinkSeries, Readings
from ..timing.series import ScaleSeries
from ._messages import Record, RecordBlock


class time_scale(RecordBlock):
    """Forms the time of an ensemble of clocks, which no single clock's jump can move.

    `readings` takes `time_s`, optionally `link`, and under any other key a clock's reading in s
    against a common reference. `estimates` gives `time_s`, `timescale_s`, `gaussian_s`, `nu`, the
    counts `clocks` and `anomalies`, `weights` by name, and the names that are `anomalous`.
    `nu` is the Student-t degrees of freedom, or None to estimate them.

    It also takes pairs: `time_s`, the names `clock` and `other`, `offset_s` and optionally
    `sigma_s`. Lists of these are a whole epoch, and single ones wait for a later time. Estimates
    then have `offset_s`, `sigma_s` and `part` by name, and the `faulty_links`, in place of the
    first three.
    """

    def __init__(self, nu: float | None = None) -> None:
        self._nu, self._series, self._pairs = nu, ScaleSeries(nu), LinkSeries(nu)
        super().__init__("time_scale", "readings", ["estimates"])

    def take(self, record: Record) -> None:
        if isinstance(record.get("clock"), str | list | tuple):
            self._take_pairs(record)
            return
        link = {"link": record.pop("link")} if "link" in record else {}
        record.pop("rx_time", None)
        readings = {name: float(value) for name, value in record.items()}
        estimate, epoch = self._series.take(str(link.get("link", "")), readings)
        details = {
            "weights": dict(zip(epoch.names, epoch.weights.tolist(), strict=True)),
            "anomalous": list(compress(epoch.names, epoch.anomalies)),
        }
        self.publish("estimates", {**estimate, **details, **link})

    def _take_pairs(self, record: Record) -> None:
        ends = (np.atleast_1d(record[key]).astype(str).tolist() for key in ("clock", "other"))
        offsets_s = np.array(record["offset_s"], float, ndmin=1)
        sigmas_s = np.broadcast_to(
            np.asarray(record.get("sigma_s", np.nan), float), offsets_s.shape
        )
        readings = Readings(float(record["time_s"]), next(ends), next(ends), offsets_s, sigmas_s)
        self._send(self._pairs.take(readings))
        if not isinstance(record["clock"], str):
            self._send(self._pairs.flush())

    def _send(self, epochs: list[tuple[Readings, LinkEpoch]]) -> None:
        for readings, epoch in epochs:
            by_name: Record = {"offset_s": epoch.offsets_s, "sigma_s": epoch.sigmas_s}
            by_name |= {"part": epoch.parts, "weights": np.nan_to_num(epoch.weights)}
            pairs = compress(zip(readings.clocks, readings.others, strict=True), epoch.faulty)
            estimate = {
                "time_s": epoch.time_s,
                "clocks": len(epoch.names),
                "anomalies": int(epoch.anomalies.sum()),
                **{k: dict(zip(epoch.names, v.tolist(), strict=True)) for k, v in by_name.items()},
                "anomalous": list(compress(epoch.names, epoch.anomalies)),
                "faulty_links": [f"{clock} to {other}" for clock, other in pairs],
            }
            self.publish("estimates", estimate)

    def finish(self) -> None:
        self._send(self._pairs.flush())
        self._series, self._pairs = ScaleSeries(self._nu), LinkSeries(self._nu)
