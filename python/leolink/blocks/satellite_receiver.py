import numpy as np
from gnuradio import gr

from ..bindings.modem_blocks import sample_batcher
from ..decoding.decoder import Decoder
from ..decoding.reception import Reception
from ..decoding.reports import Report, frame_of
from ..decoding.stream import Stream
from ..formats.times import parse_time
from ._messages import Record, RecordBlock


class _Decoding(RecordBlock):
    def __init__(self, reception: Reception, sample_rate: float, iq: bool) -> None:
        super().__init__("satellite_receiver", "batches", ["frames"])
        self._reception = reception
        self._stream = Stream("satellite_receiver", 1 + iq, sample_rate, iq, start_s=0)
        self._decoder = Decoder(reception, self._stream)

    def take(self, record: Record) -> None:
        decoder = self._decoder
        if abs(record["time_s"] - (decoder.time_s or 0)) > 1e-3:
            self._send(decoder.resume(record["time_s"]))
        self._send(decoder.push(np.reshape(record["data"], (-1, self._stream.channels))))

    def finish(self) -> None:
        self._send(self._decoder.finish())
        self._decoder = Decoder(self._reception, self._stream)

    def _send(self, reports: list[Report]) -> None:
        for report in reports:
            fields = {key: value for key, value in report.items() if key != "hex"}
            self.publish("frames", {**fields, "data": np.frombuffer(frame_of(report), np.uint8)})
        if self._decoder.fault:
            raise self._decoder.fault


class satellite_receiver(gr.hier_block2):
    """Decodes every transmitter of a satellite that gr-satellites describes.

    `satyaml` is its name, NORAD number or file, or "auto" to find each signal's mode. The input is
    audio (float), or with `iq` complex. Frames leave the port `frames` as PDUs, with the keys of
    `decode --json`.
    `start` is the time of the first sample, unless an `rx_time` tag gives it.
    """

    def __init__(
        self,
        satyaml: str | int,
        sample_rate: float,
        iq: bool,
        *,
        offset_hz: float = 0.0,
        search_hz: float = 12e3,
        start: str | float = 0.0,
    ) -> None:
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex if iq else gr.sizeof_float)
        super().__init__("satellite_receiver", samples, gr.io_signature(0, 0, 0))
        self.message_port_register_hier_out("frames")
        self._batcher = sample_batcher(iq, sample_rate, parse_time(start))
        auto = satyaml == "auto"
        named = "" if auto else str(satyaml)
        reception = Reception(offset_hz=offset_hz, search_hz=search_hz, satyaml=named, auto=auto)
        self._decoding = _Decoding(reception, sample_rate, iq)
        self.connect(self, self._batcher)
        self.msg_connect(self._batcher, "batches", self._decoding, "batches")
        self.msg_connect(self._decoding, "frames", self, "frames")

    def error(self) -> str:
        """Why the last run ended before its input did. Empty if it did not."""
        return self._decoding.error()
