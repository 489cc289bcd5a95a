from ..bindings import channel as native
from ..channel import ChannelModel
from ..formats.times import parse_time
from ..orbit import Link


class pass_corrector(native.pass_corrector):
    """Takes the predicted Doppler of a link off complex baseband, and its delay too if asked.

    `start` is the time of the first sample, unless an `rx_time` tag gives it. A dictionary on the
    port `steer` takes off a further `residual_doppler_hz`, from its `time_s` on. `offset_hz` is
    a tuning error, which is taken off too.
    """

    def __init__(
        self,
        link: Link,
        carrier_hz: float,
        sample_rate: float,
        start: str | float,
        correct_delay: bool = True,
        tec_tecu: float = 0.0,
        offset_hz: float = 0.0,
    ) -> None:
        start_s = parse_time(start)
        link.check_usable(start_s)
        super().__init__(
            native.CorrectorSettings(sample_rate, carrier_hz, start_s, correct_delay),
            ChannelModel(link, carrier_hz, tec_tecu=tec_tecu).pieces,
        )
        self.set_offset_hz(offset_hz)
