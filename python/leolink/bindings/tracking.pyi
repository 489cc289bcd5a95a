from gnuradio import gr

class carrier_observables(gr.block):
    def __init__(
        self, sample_rate: float, interval_s: float, start: float, carrier_hz: float
    ) -> None: ...
