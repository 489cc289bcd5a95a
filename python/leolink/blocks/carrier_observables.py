from ..bindings import tracking as native
from ..formats.times import parse_time


class carrier_observables(native.carrier_observables):
    """Measures the Doppler and phase of an unmodulated carrier, once each coherent interval.

    `start` is the time of the first sample, unless an `rx_time` tag gives it. The dictionaries
    on the port `measurements` feed `tasd_tracker`, and name the `carrier_hz` unless that is 0.
    """

    def __init__(
        self,
        sample_rate: float,
        interval_s: float = 0.1,
        start: str | float = 0,
        carrier_hz: float = 0.0,
    ) -> None:
        super().__init__(sample_rate, interval_s, parse_time(start), carrier_hz)
