from ..bindings import channel as native
from ..channel import ChannelModel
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
