import itertools
import time

from gnuradio import gr
from gnuradio.leolink.blocks._messages import RecordBlock, RecordSource
from support import Collector, run_block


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
