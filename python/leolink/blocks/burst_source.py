from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pmt
from gnuradio import gr

from ..arrays import Samples
from ..bindings.messages import wait_for_room
from ..checks import check_count, check_seed
from ..formats.times import parse_time
from ..tdma import BurstSignal
from ..tdma.simulator import SampleBlock, Truth
from ._messages import PythonBlock, Record, to_message

_PHASES, _BURST, _RX_TIME = map(pmt.intern, ("phases", "burst", "rx_time"))


class burst_source(PythonBlock, gr.sync_block):
    """Makes TDMA bursts with clock noise: `bursts` of them, or without end if that is 0.

    Output 0 is complex baseband, with a `burst` tag where each begins and, given a `start`, an
    `rx_time` tag. Output 1 is optional and holds the truth: the continuous carrier, without shifts
    or noise. The port `phases` sends what an ideal extractor would, with the truth beside it.
    The setters act from the next burst, and the phase stays continuous.
    """

    def __init__(
        self,
        signal: BurstSignal,
        sample_rate: float,
        bursts: int = 0,
        start: str | float = 0.0,
        seed: int = 0,
    ) -> None:
        check_seed(seed)
        check_count("bursts", bursts, 0, 10**12)
        super().__init__("burst_source", None, gr.py_io_signature(1, 2, [np.complex64]))
        self.message_port_register_out(_PHASES)
        self._start_s = parse_time(start)
        self._sample_rate, self._bursts, self._seed = sample_rate, int(bursts) or None, seed
        self._set(signal)
        self._sample = 0  # of the stream, where the present period began
        self._pieces = self._periods()
        self._left: Samples = np.zeros((2, 0), np.complex64)

    def set_cn0_dbhz(self, cn0_dbhz: float | None) -> None:
        self._set(replace(self._signal, cn0_dbhz=cn0_dbhz))

    def set_offset_hz(self, offset_hz: float) -> None:
        self._set(replace(self._signal, offset_hz=offset_hz))

    def _set(self, signal: BurstSignal) -> None:
        signal.samples(self._sample_rate, np.random.default_rng(0))  # raises if they do not fit
        self._signal = signal

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        done, room = 0, len(output_items[0])
        while done < room:
            if not self._left.size:
                self._left = next(self._pieces, self._left)
                if not self._left.size:
                    break
                self._tag(self.nitems_written(0) + done)
            count = min(room - done, self._left.shape[1])
            for output, stream in zip(output_items, self._left, strict=False):
                output[done : done + count] = stream[:count]
            self._left, done = self._left[:, count:], done + count
        if not done:
            self._pieces = self._periods()  # for a flowgraph that runs again
        return done or int(gr.WORK_DONE)

    def _tag(self, item: int) -> None:
        if self._start_s and not self._sample:
            whole_s, fraction_s = divmod(self._start_s, 1)
            time = pmt.make_tuple(pmt.from_uint64(int(whole_s)), pmt.from_double(fraction_s))
            self.add_item_tag(0, item, _RX_TIME, time)
        self.add_item_tag(0, item, _BURST, pmt.PMT_T)

    def _periods(self) -> Iterator[Samples]:
        """Both outputs, one period at a time. A burst's message goes out as it begins."""
        rng, signal, sent = np.random.default_rng(self._seed), self._signal, 0
        blocks = signal.samples(self._sample_rate, rng, self._bursts)
        while block := next(blocks, None):
            carrier = np.exp(2j * np.pi * block.truth.phase_cycles).astype(np.complex64)
            starts = block.starts - block.starts[0]
            periods = np.split(np.stack([block.samples, carrier]), starts[1:], axis=1)
            heard = not pmt.is_null(self.message_subscribers(_PHASES))
            for index, period in enumerate(periods):
                if heard:
                    wait_for_room(self.gateway, _PHASES)
                    self.message_port_pub(_PHASES, to_message(self._record(block, index)))
                self._sample, sent = block.starts[index], sent + 1
                yield period
                if (new := self._signal) != signal:
                    time_s, cycles, hz = (c[: starts[index] + period.shape[1]] for c in block.truth)
                    truth = Truth(time_s, cycles, hz + new.offset_hz - signal.offset_hz)
                    blocks = new.samples(self._sample_rate, rng, self._bursts, (sent, truth))
                    signal = new
                    break

    def _record(self, block: SampleBlock, index: int) -> Record:
        points = len(block.rows) // len(block.starts)
        own = slice(index * points, (index + 1) * points)
        rows, elapsed_s = block.rows[own], block.starts[index] / self._sample_rate
        time_s = self._start_s + elapsed_s
        return {
            "time_s": time_s,
            "burst": int(rows["burst"][0]),
            "carrier_hz": self._signal.carrier_hz,
            "offset_s": rows["time_s"] - (time_s - self._start_s),  # makes up for time_s's rounding
            "phase_cycles": rows["phase_cycles"].copy(),
            "sigma_cycles": rows["sigma_cycles"].copy(),
            "true_phase_cycles": block.rows_truth.phase_cycles[own],
            "true_frequency_hz": block.rows_truth.frequency_hz[own],
        }
