from ..arrays import Records, Samples

class DemodulatorSettings:
    def __init__(
        self,
        sample_rate: float,
        carrier_hz: float,
        baud: float,
        h_numerator: int,
        h_denominator: int,
        ebn0_db: float,
        delay_s: float,
        doppler_hz: float,
        drift_hz_per_s: float,
        drift_noise: float,
        decision_delay: int,
        /,
    ) -> None: ...

class CoherentDemodulator:
    def __init__(self, settings: DemodulatorSettings) -> None: ...
    def push(self, samples: Samples) -> Records: ...
    def finish(self) -> Records: ...
