"""What the tests share: a made-up link, and a way to run one block in a flowgraph."""

import contextlib
import csv
import io
import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.leolink.blocks._messages import RecordBlock, RecordSource
from gnuradio.leolink.formats.times import parse_time
from gnuradio.leolink.orbit import EXAMPLE_TLE, load_link

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("LEOLINK_BUILD", ROOT / "build"))

RISE_S = parse_time("2026-01-01T12:00:00")  # of a pass that lasts 700 s
GROUND_LINK = load_link(EXAMPLE_TLE, "LEOSAT-1", (48, 11), RISE_S)
SPACE_LINK = load_link(EXAMPLE_TLE, "LEOSAT-1", "LEOSAT-2", RISE_S)
ORBIT = ("--tle", EXAMPLE_TLE, "--sat", "LEOSAT-1", "--station", "48,11")

_SOURCES = {"c": blocks.vector_source_c, "f": blocks.vector_source_f}
_SINKS = {"c": blocks.vector_sink_c, "f": blocks.vector_sink_f, "b": blocks.vector_sink_b}
_SIZES = {"c": 8, "f": 4, "b": 1}


class Collector(RecordBlock):
    def __init__(self, keep=True):
        super().__init__("collector", "in")
        self.keep, self.records = keep, []

    def take(self, record):
        if self.keep:
            self.records.append(record)


@dataclass
class Result:
    streams: list  # an array for each output
    tags: list  # of the first output
    records: dict  # a list for each message port
    printed: str


def tag(offset, key, value):
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F}
    )


def rx_time(offset, time_s):
    whole, fraction = divmod(time_s, 1)
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.to_pmt(fraction)))


def run_block(
    block, feed=None, *, port="in", streams="", ports=(), tags=(), most=None, keep=True, runs=1
):
    """Run a block until its flowgraph ends by itself.

    `feed` is an array for its input stream, or a list of records for its message `port`.
    `streams` has c, f or b for each output, and `most` limits the items of one call. With
    more `runs`, the flowgraph is rewound between them, and the result is that of the last.
    """
    top = gr.top_block()
    if isinstance(feed, np.ndarray):
        source = _SOURCES[feed.dtype.kind](feed, tags=list(tags))
        top.connect(source, block)
    elif feed is not None:
        source = RecordSource("feed", ["out"], lambda: (("out", record) for record in feed))
        top.msg_connect(source, "out", block, port)
    sinks = [_SINKS[kind]() if keep else blocks.null_sink(_SIZES[kind]) for kind in streams]
    for index, sink in enumerate(sinks):
        top.connect((block, index), sink)
    collectors = {name: Collector(keep) for name in ports}
    for name, collector in collectors.items():
        top.msg_connect(block, name, collector, "in")
    for run in range(runs):
        if run:
            for sink in sinks:
                sink.reset()
            for collector in collectors.values():
                collector.records.clear()
            if isinstance(feed, np.ndarray):
                source.rewind()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            top.run(most or 100_000_000)
    sinks = sinks if keep else []
    return Result(
        [np.array(sink.data()) for sink in sinks],
        list(sinks[0].tags()) if sinks else [],
        {name: collector.records for name, collector in collectors.items()},
        printed.getvalue(),
    )


def cpfsk(bits, rate, baud=1200, h=5 / 6):
    """Direct continuous-phase keying from phase zero, written out from its definition."""
    symbols = np.arange(0, len(bits), baud / rate)
    turns = np.interp(symbols, np.arange(len(bits) + 1), np.r_[0, np.cumsum(2.0 * bits - 1)])
    return np.exp(1j * np.pi * h * turns).astype(np.complex64)


def columns(text):
    """The numeric columns of CSV text, with NaN for an empty cell."""
    rows = list(csv.DictReader(io.StringIO(text)))
    names = [name for name in rows[0] if name != "link"]
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in names}


def json_lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
