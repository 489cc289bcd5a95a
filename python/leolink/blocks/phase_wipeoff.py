from ..bindings import tdma as native
from ..formats.times import parse_time


class phase_wipeoff(native.phase_wipeoff):
    """Takes the phase that comes on the port `stitched` off complex baseband.

    Samples wait for their phase for up to `hold_s` of the stream, which must cover the stitcher's
    delay. `start` is the time of the first sample, unless an `rx_time` tag gives it.
    """

    def __init__(self, sample_rate: float, start: str | float = 0.0, hold_s: float = 10.0) -> None:
        super().__init__(sample_rate, parse_time(start), hold_s)
