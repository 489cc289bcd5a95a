from ..bindings import tdma as native
from ..formats.times import parse_time
from ..orbit import Link
from ..tdma import BurstFormat
from ..tdma.extractor import extractor_settings, predicted_path


class burst_phase_extractor(native.burst_phase_extractor):
    """Measures the phase of each burst in a stream, and sends it on the port `phases`.

    Bursts come every `period_s` or, if that is 0, at `burst` tags. `first_s` is the time from the
    first sample to a burst, or with a `link` to when one is sent; left out, it is sought.
    `offset_hz` and the link's Doppler are taken off before measuring. `start` is the time of the
    first sample, unless an `rx_time` tag gives it. With `search_hz`, which needs a period, the
    carrier is sought that far from `offset_hz` and followed; until it is found, nothing is sent.
    """

    def __init__(
        self,
        format: BurstFormat,
        carrier_hz: float,
        sample_rate: float,
        period_s: float = 0.0,
        first_s: float | None = None,
        offset_hz: float = 0.0,
        start: str | float = 0.0,
        link: Link | None = None,
        search_hz: float = 0.0,
    ) -> None:
        start_s = parse_time(start)
        if link is not None and start_s:
            link.check_usable(start_s)
        super().__init__(
            extractor_settings(format, carrier_hz, sample_rate, offset_hz),
            native.BurstSchedule(start_s, period_s, first_s, search_hz),
            predicted_path(link, carrier_hz),
        )
