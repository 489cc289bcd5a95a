from collections.abc import Callable

from gnuradio import gr

from ..arrays import Floats, Records, Samples

_Path = Callable[[int, int], Floats]

class OscillatorSettings:
    def __init__(
        self, offset_hz: float, phase_diffusion: float, frequency_diffusion: float
    ) -> None: ...

class ChannelSettings:
    def __init__(
        self,
        sample_rate: float,
        carrier_hz: float,
        start: float,
        noise_density: float,
        oscillator: OscillatorSettings,
        spin_period_s: float,
        spin_depth_db: float,
        seed: int,
    ) -> None: ...

class CorrectorSettings:
    def __init__(
        self, sample_rate: float, carrier_hz: float, start: float, correct_delay: bool
    ) -> None: ...

class Channel:
    def __init__(self, settings: ChannelSettings, path: _Path) -> None: ...
    def push(self, samples: Samples) -> tuple[Samples, Records]: ...
    def finish(self) -> tuple[Samples, Records]: ...

class Corrector:
    def __init__(self, settings: CorrectorSettings, path: _Path) -> None: ...
    def steer(self, residual_hz: float, time_s: float = 0.0) -> None: ...
    def push(self, samples: Samples) -> Samples: ...
    def finish(self) -> Samples: ...

class pass_channel(gr.block):
    def __init__(self, settings: ChannelSettings, path: _Path) -> None: ...

class pass_corrector(gr.block):
    def __init__(self, settings: CorrectorSettings, path: _Path) -> None: ...

class oscillator(gr.sync_block):
    def __init__(self, settings: OscillatorSettings, sample_rate: float, seed: int) -> None: ...
