import math
from collections.abc import Iterator

import numpy as np

from ..checks import check_range, check_seed
from ..formats.clock_measurements import STAMPS
from ..formats.times import parse_time
from ..orbit import Link
from ..timing import ClockModel, Fault
from ..timing.ptp import exchange_over
from ..timing.simulation import ClockSimulator
from ._messages import Record, RecordSource

_SECONDS_AT_ONCE = 1000
_TURNAROUND_S = 0.1  # from a PTP message to its answer


class clock_source(RecordSource):
    """A simulated clock, whose bias GNSS measures every second and PTP every ten.

    `measurements` has `time_s`, `gnss_s` and `ptp_s`, less what is missing. With `ptp_link`, PTP
    comes as `ptp_t1_s` to `ptp_t4_s`, counted from `time_s`, while the ends see each other.
    `truth` has `time_s`, `bias_s` and `drift`. A `duration_s` of 0 is endless.
    """

    def __init__(
        self,
        duration_s: float = 80_000,
        fault: Fault | None = None,
        model: ClockModel | None = None,
        ptp_link: Link | None = None,
        start: str | float = 0.0,
        seed: int = 0,
    ) -> None:
        check_range("duration_s", duration_s, 0)
        check_seed(seed)
        start_s = parse_time(start)
        if ptp_link:
            ptp_link.check_usable(start_s)

        def records() -> Iterator[tuple[str, Record]]:
            simulator = ClockSimulator(model or ClockModel(), np.random.default_rng(seed))
            return _records(simulator, duration_s or math.inf, fault or Fault(), ptp_link, start_s)

        super().__init__("clock_source", ["measurements", "truth"], records)


def _records(
    simulator: ClockSimulator, duration_s: float, fault: Fault, link: Link | None, start_s: float
) -> Iterator[tuple[str, Record]]:
    while True:
        rows = np.column_stack(simulator.run(_SECONDS_AT_ONCE, fault)).tolist()
        for elapsed_s, bias_s, drift, gnss_s, ptp_s in rows:
            if elapsed_s >= duration_s:
                return
            time_s = start_s + elapsed_s
            record = {"time_s": time_s, "gnss_s": gnss_s}
            if not math.isnan(ptp_s):
                record |= _stamps(link, time_s, ptp_s) if link else {"ptp_s": ptp_s}
            yield "truth", {"time_s": time_s, "bias_s": bias_s, "drift": drift}
            yield "measurements", {k: value for k, value in record.items() if not math.isnan(value)}


def _stamps(link: Link, time_s: float, ptp_s: float) -> Record:
    seen = link.geometry(time_s)
    if seen.elevation_deg[0] < seen.horizon_deg[0]:
        return {}
    return dict(zip(STAMPS, exchange_over(link, time_s, ptp_s, _TURNAROUND_S), strict=True))
