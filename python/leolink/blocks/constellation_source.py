import math
from collections.abc import Iterator

import numpy as np

from ..checks import check_choice, check_range, check_seed
from ..formats.times import parse_time
from ..timing import Constellation, LinkTimeScale
from ..timing.constellation import rounds
from ._messages import Record, RecordSource


class constellation_source(RecordSource):
    """The two-way measurements of a constellation, and what one of its satellites has to go by.

    `links` sends each round for `time_scale`. `measurements` is for the `clock_filter` of the
    satellite `watched`, by default the first: GNSS every second, and every ten the station's time
    as `ptp` gives it, "relayed" along the fewest `hops` or through the "time_scale" of all links.
    `truth` has that satellite's `bias_s` and whether it is `spoofed`.
    A `duration_s` of 0 is endless.
    """

    def __init__(
        self,
        constellation: Constellation | None = None,
        start: str | float = "2026-01-01T12:00:00",
        duration_s: float = 6000,
        watched: str = "",
        ptp: str = "relayed",
        seed: int = 0,
    ) -> None:
        setting, start_s = constellation or Constellation(), parse_time(start)
        names, sigma_s = setting.names, setting.model.ptp_sigma_s
        check_range("duration_s", duration_s, 0)
        check_choice("watched", watched or names[0], names)
        check_choice("ptp", ptp, ("relayed", "time_scale"))
        check_seed(seed)
        own = names.index(watched or names[0])

        def records() -> Iterator[tuple[str, Record]]:
            scale = LinkTimeScale()
            for seen in rounds(setting, start_s, np.random.default_rng(seed)):
                ptp_s = (
                    seen.relayed_s if ptp == "relayed" else seen.adjusted_s(scale, names, sigma_s)
                )
                for second, gnss_s in enumerate(seen.gnss_s[own].tolist()):
                    when = {"time_s": seen.time_s + second}
                    if when["time_s"] >= start_s + (duration_s or math.inf):
                        return
                    measured = {**when, "gnss_s": gnss_s}
                    if not second and seen.clocks:
                        pairs = {"clock": seen.clocks, "other": seen.others}
                        yield (
                            "links",
                            {**when, **pairs, "offset_s": seen.offsets_s, "sigma_s": sigma_s},
                        )
                    if not second and math.isfinite(ptp_s[own]):
                        measured |= {"ptp_s": ptp_s[own], "hops": seen.hops[own]}
                    yield (
                        "truth",
                        {
                            **when,
                            "bias_s": seen.bias_s[own, second],
                            "spoofed": seen.spoofed[own, second],
                        },
                    )
                    yield "measurements", measured

        super().__init__("constellation_source", ["links", "measurements", "truth"], records)
