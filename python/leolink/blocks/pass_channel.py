from dataclasses import replace
from typing import Any

from ..bindings import channel as native
from ..channel import ChannelModel, Oscillator
from ..channel.model import oscillator_settings
from ..formats.times import parse_time


class pass_channel(native.pass_channel):
    """Sends complex baseband along a satellite link.

    `start` is the time of the first sample, as ISO 8601 or Unix seconds, unless an `rx_time` tag
    gives it. Outputs 1 to 3 are optional and hold the truth: delay in s, Doppler in Hz and
    carrier phase in rad.
    """

    def __init__(
        self, model: ChannelModel, sample_rate: float, start: str | float, seed: int = 0
    ) -> None:
        start_s = parse_time(start)
        model.link.check_usable(start_s)
        super().__init__(model.settings(sample_rate, start_s, seed), model.pieces)
        self._model = model

    def set_ebn0_db(self, ebn0_db: float) -> None:
        self._change(ebn0_db=ebn0_db, cn0_dbhz=None)

    def set_cn0_dbhz(self, cn0_dbhz: float) -> None:
        self._change(cn0_dbhz=cn0_dbhz, ebn0_db=None)

    def set_offset_hz(self, offset_hz: float) -> None:
        self._change(offset_hz=offset_hz)

    def set_noise(self, h0: float, hm2: float) -> None:
        self._change(oscillator=Oscillator(h0, hm2))

    def _change(self, **changes: Any) -> None:
        new = replace(self._model, **changes)
        self._set_oscillator(oscillator_settings(new.oscillator, new.carrier_hz, new.offset_hz))
        self._set_noise_density(new.noise_density)
        self._model = new
