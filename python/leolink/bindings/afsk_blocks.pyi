from gnuradio import gr

from .afsk import DemodulatorSettings

class SymbolBursts:
    def __init__(self, burst: int, period: int, phase: float, frequency: float, /) -> None: ...

class coherent_demodulator(gr.block):
    def __init__(
        self, settings: DemodulatorSettings, bursts: SymbolBursts, start: float, /
    ) -> None: ...
