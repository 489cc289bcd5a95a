from ..orbit import Link
from ..timing import ClockModel
from ..timing.series import ClockSeries
from ._messages import Record, RecordBlock


class clock_filter(RecordBlock):
    """Estimates a clock's bias and drift from GNSS and PTP, and shuts out a faulty GNSS.

    `measurements` takes `time_s` with any of `gnss_s`, `ptp_s`, the stamps `ptp_t1_s` to
    `ptp_t4_s`, and `link`. `ptp_link` corrects the stamps for the motion of the two ends.
    `estimates` gives `time_s`, `bias_s`, `drift`, `bias_sigma_s`, `alarm` and `gnss_sigma_s`.
    With `learn` it finds the noise levels; unless told, it does so if the model's are the paper's.
    """

    def __init__(
        self,
        model: ClockModel | None = None,
        method: str = "robust",
        ptp_link: Link | None = None,
        learn: bool | None = None,
    ) -> None:
        self._series = ClockSeries(model or ClockModel(), method, ptp_link, learn)
        super().__init__("clock_filter", "measurements", ["estimates"])

    def take(self, record: Record) -> None:
        link = {"link": record["link"]} if "link" in record else {}
        self.publish("estimates", self._series.take(str(link.get("link", "")), record) | link)

    def finish(self) -> None:
        self._series.finish()
