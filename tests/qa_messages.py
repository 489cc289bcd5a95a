import itertools
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, leolink
from gnuradio.leolink.blocks._messages import RecordBlock, RecordSource
from gnuradio.leolink.channel import ChannelModel
from support import GROUND_LINK, RISE_S, Collector, run_block


class Doubler(RecordBlock):
    """Holds everything back until its input ends."""

    def __init__(self):
        super().__init__("doubler", "in", ["out"])
        self.held = []

    def take(self, record):
        self.held.append({"n": 2 * record["n"]})

    def finish(self):
        for record in self.held:
            self.publish("out", record)


def test_records_held_to_the_end_arrive_and_a_bad_one_costs_only_itself(caplog):
    feed = [{"n": n} for n in range(1000)]
    feed.insert(5, {"m": 1})
    result = run_block(Doubler(), feed, ports=["out"])
    assert result.records["out"] == [{"n": 2 * n} for n in range(1000)]
    assert "without 'n'" in caplog.text


def test_endless_source_waits_for_a_slow_listener_and_can_be_stopped():
    class Slow(Collector):
        def take(self, record):
            time.sleep(0.001)
            self.records.append(next(sent) - record["n"])

    sent, top, slow = itertools.count(), gr.top_block(), Slow()
    source = RecordSource("endless", ["out"], (("out", {"n": n}) for n in sent))
    top.msg_connect(source, "out", slow, "in")
    top.start()
    while len(slow.records) < 300:
        time.sleep(0.01)
    top.stop()
    top.wait()
    assert max(slow.records) < 1000


def test_stuck_listener_neither_stops_a_stream_nor_gathers_without_end(capfd):
    class Stuck(Collector):
        def take(self, record):
            freed.wait()
            super().take(record)

    freed, top, stuck, count = threading.Event(), gr.top_block(), Stuck(), 10_000
    source, sink = blocks.vector_source_c(np.ones(128 * count, "c8")), blocks.vector_sink_c()
    observables = leolink.carrier_observables(6400, 0.02)
    top.connect(source, observables)
    top.connect(source, sink)
    top.msg_connect(observables, "measurements", stuck, "in")
    top.start()
    # Until it is told that the stream has ended, and the sink beside it has had all of it.
    while not stuck.nmsgs(pmt.intern("system")) or sink.nitems_read(0) < 128 * count:
        time.sleep(0.01)
    waiting = stuck.nmsgs(pmt.intern("in"))
    freed.set()  # before any assertion: a flowgraph that is left stuck hangs the process
    top.wait()
    assert len(sink.data()) == 128 * count
    assert waiting == 8192
    assert stuck.records[-1]["time_s"] == pytest.approx((count - 1) * 0.02, abs=1e-3)
    assert "the oldest are dropped" in "".join(capfd.readouterr())


def test_python_block_that_fails_delivers_what_it_holds_and_says_so():
    class Fragile(Doubler):
        def take(self, record):
            super().take({"n": record["n"] + 0 // (record["n"] - 5)})

    block = Fragile()
    result = run_block(block, [{"n": n} for n in range(10)], ports=["out"])
    assert result.records["out"] == [{"n": 2 * n} for n in range(5)]
    assert "ZeroDivisionError" in block.error()


@pytest.mark.parametrize("fails", [False, True])
def test_kernel_that_fails_delivers_what_it_has_and_says_so(fails):
    class Decaying(ChannelModel):
        def pieces(self, first, count):
            asked.append(first)
            if fails and first > asked[0]:
                raise ValueError("the satellite has decayed")
            return super().pieces(first, count)

    asked, rate = [], 10
    block = leolink.pass_channel(Decaying(GROUND_LINK, 149e6), rate, RISE_S)
    (out,) = run_block(block, np.ones(400 * rate, "c8"), streams="c").streams
    assert ("decayed" in block.error()) == fails
    assert rate < len(out)
    assert (len(out) < 400 * rate) == fails
