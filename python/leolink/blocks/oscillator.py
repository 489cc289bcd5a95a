from ..bindings import channel as native
from ..channel import Oscillator
from ..channel.model import oscillator_settings
from ..checks import check_seed


class oscillator(native.oscillator):
    """Turns complex baseband by the offset and the h0 and h-2 phase noise of an oscillator."""

    def __init__(
        self,
        carrier_hz: float,
        sample_rate: float,
        offset_hz: float = 0.0,
        h0: float = 0.0,
        hm2: float = 0.0,
        seed: int = 0,
    ) -> None:
        check_seed(seed)
        settings = oscillator_settings(Oscillator(h0, hm2), carrier_hz, offset_hz)
        super().__init__(settings, sample_rate, seed)
