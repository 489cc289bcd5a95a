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
        self._carrier_hz, self._offset_hz, self._noise = carrier_hz, offset_hz, Oscillator(h0, hm2)

    def set_offset_hz(self, offset_hz: float) -> None:
        self._change(offset_hz, self._noise)

    def set_noise(self, h0: float, hm2: float) -> None:
        self._change(self._offset_hz, Oscillator(h0, hm2))

    def _change(self, offset_hz: float, noise: Oscillator) -> None:
        self._set_oscillator(oscillator_settings(noise, self._carrier_hz, offset_hz))
        self._offset_hz, self._noise = offset_hz, noise
