from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bindings import modem as native
from .framing import coded_framings, is_ax25
from .mode import BELL_202, Modem, native_form


class Receiver:
    """Samples in, frames out: AX.25, or another `framing` by its name in gr-satellites.

    `signal` is AFSK as "audio" or "fm" IQ, "fsk" IQ or its "fsk_audio", or "bpsk" IQ or its
    "bpsk_audio" from an SSB receiver.

    Carriers are sought within `search_hz` of `offset_hz`. Without `repair` only the likeliest
    path is held against the FCS, and without `coherent` only the noncoherent branch runs.
    """

    def __init__(
        self,
        signal: str,
        sample_rate: float,
        modem: Modem = BELL_202,
        *,
        offset_hz: float = 0.0,
        repair: bool = True,
        coherent: bool = True,
        search_hz: float = 12e3,
        framing: str = "",
    ) -> None:
        settings = native.ReceiverSettings(
            *native_form(signal, sample_rate, modem),
            offset_hz=offset_hz,
            repair=repair,
            coherent=coherent,
            search_hz=search_hz,
            ax25=is_ax25(framing),
            framings=coded_framings(framing),
        )
        self._kernel = native.Receiver(settings)

    def push(self, samples: NDArray[Any]) -> list[native.Frame]:
        """The frames that these samples complete."""
        if np.ndim(samples) != 1:
            raise ValueError(f"samples must have one dimension, not {np.ndim(samples)}")
        push = self._kernel.push_iq if np.iscomplexobj(samples) else self._kernel.push_audio
        return push(samples).frames

    def finish(self) -> list[native.Frame]:
        """The frames that are left when the stream ends."""
        return self._kernel.finish().frames
