from ..bindings import tdma as native
from ..orbit import Link
from ..tdma import BurstFormat
from ..tdma.extractor import extractor_settings, predicted_path


class pdu_phase_extractor(native.pdu_phase_extractor):
    """Measures the phase of bursts that come as complex PDUs, in gr-iridium's form.

    It takes those within `span_hz / 2` of the carrier plus `offset_hz` and the link's Doppler, and
    sends their phases, less those two, on the port `phases`.
    """

    def __init__(
        self,
        format: BurstFormat,
        carrier_hz: float,
        sample_rate: float,
        span_hz: float = 20e3,
        offset_hz: float = 0.0,
        link: Link | None = None,
    ) -> None:
        settings = extractor_settings(format, carrier_hz, sample_rate, offset_hz)
        super().__init__(settings, span_hz, predicted_path(link, carrier_hz))
