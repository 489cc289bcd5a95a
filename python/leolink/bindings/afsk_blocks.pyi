from gnuradio import gr

from .afsk import DemodulatorSettings, ModulatorSettings, ReceiverSettings

class ax25_modulator(gr.sync_block):
    def __init__(self, settings: ModulatorSettings) -> None: ...

class ax25_receiver(gr.block):
    def __init__(self, settings: ReceiverSettings) -> None: ...

class sample_batcher(gr.block):
    def __init__(self, iq: bool, sample_rate: float, start: float, /) -> None: ...

class SymbolBursts:
    def __init__(self, burst: int, period: int, phase: float, frequency: float, /) -> None: ...

class coherent_demodulator(gr.block):
    def __init__(
        self, settings: DemodulatorSettings, bursts: SymbolBursts, start: float, /
    ) -> None: ...
