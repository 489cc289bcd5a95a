from gnuradio import gr

from .modem import ModulatorSettings, ReceiverSettings

class ax25_modulator(gr.sync_block):
    def __init__(self, settings: ModulatorSettings) -> None: ...

class ax25_receiver(gr.block):
    def __init__(self, settings: ReceiverSettings) -> None: ...

class sample_batcher(gr.block):
    def __init__(self, iq: bool, sample_rate: float, start: float, /) -> None: ...
