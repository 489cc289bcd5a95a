from collections.abc import Iterator

import numpy as np
import pmt
from gnuradio import gr

from ..arrays import Samples
from ..bindings.messages import wait_for_room
from ..checks import check_count, check_seed
from ..formats.times import parse_time
from ..tdma import BurstSignal
from ..tdma.simulator import SampleBlock
from ._messages import Record, to_message

_PHASES, _BURST, _RX_TIME = map(pmt.intern, ("phases", "burst", "rx_time"))


class burst_source(gr.sync_block):
    """Makes TDMA bursts with clock noise: `bursts` of them, or without end if that is 0.

    Output 0 is complex baseband, with a `burst` tag where each begins and, given a `start`, an
    `rx_time` tag. Output 1 is optional and holds the truth: the continuous carrier, without shifts
    or noise. The port `phases` sends what an ideal extractor would, with the truth beside it.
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
        blocks = signal.samples(sample_rate, np.random.default_rng(seed), int(bursts) or None)
        super().__init__("burst_source", None, gr.py_io_signature(1, 2, [np.complex64]))
        self.message_port_register_out(_PHASES)
        self._start_s = parse_time(start)
        self._sample_rate = sample_rate
        self._pieces = self._cut(blocks)
        self._left: Samples = np.zeros((2, 0), np.complex64)

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        done, room = 0, len(output_items[0])
        while done < room:
            if not self._left.size:
                self._left = next(self._pieces, self._left)
                if not self._left.size:
                    return done or int(gr.WORK_DONE)
            count = min(room - done, self._left.shape[1])
            for output, stream in zip(output_items, self._left, strict=False):
                output[done : done + count] = stream[:count]
            self._left, done = self._left[:, count:], done + count
        return done

    def _cut(self, blocks: Iterator[SampleBlock]) -> Iterator[Samples]:
        """Both outputs, one period at a time. A burst's tag and message go out as it begins."""
        whole_s, fraction_s = divmod(self._start_s, 1)
        start_time = pmt.make_tuple(pmt.from_uint64(int(whole_s)), pmt.from_double(fraction_s))
        if self._start_s:
            self.add_item_tag(0, 0, _RX_TIME, start_time)
        for block in blocks:
            carrier = np.exp(2j * np.pi * block.truth.phase_cycles).astype(np.complex64)
            starts = block.starts - block.starts[0]
            periods = np.split(np.stack([block.samples, carrier]), starts[1:], axis=1)
            heard = not pmt.is_null(self.message_subscribers(_PHASES))
            for index, (start, period) in enumerate(
                zip(block.starts.tolist(), periods, strict=True)
            ):
                self.add_item_tag(0, start, _BURST, pmt.PMT_T)
                if heard:
                    wait_for_room(self.gateway, _PHASES)
                    self.message_port_pub(_PHASES, to_message(self._record(block, index)))
                yield period

    def _record(self, block: SampleBlock, index: int) -> Record:
        points = len(block.rows) // len(block.starts)
        own = slice(index * points, (index + 1) * points)
        rows, elapsed_s = block.rows[own], block.starts[index] / self._sample_rate
        time_s = self._start_s + elapsed_s
        return {
            "time_s": time_s,
            "burst": int(rows["burst"][0]),
            "offset_s": rows["time_s"] - (time_s - self._start_s),  # makes up for time_s's rounding
            "phase_cycles": rows["phase_cycles"].copy(),
            "sigma_cycles": rows["sigma_cycles"].copy(),
            "true_phase_cycles": block.rows_truth.phase_cycles[own],
            "true_frequency_hz": block.rows_truth.frequency_hz[own],
        }
