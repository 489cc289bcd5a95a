"""Setters act on a running flowgraph, and Companion calls them."""

import time

import numpy as np
import pytest
from gnuradio import blocks, gr, leolink
from gnuradio.leolink.channel import ChannelModel
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.modem import Modulator
from support import GROUND_LINK, RISE_S, rms, run_block

RATE, COUNT = 12_000, 24_000
FRAME = ui_frame("N0CALL", "CQ", b"hello")


class Tap(gr.sync_block):
    """A source that waits half-way, until `change` has been called from another thread."""

    def __init__(self, samples):
        super().__init__("tap", None, [np.complex64])
        self.samples, self.sent, self.limit = samples, 0, len(samples) // 2

    def work(self, input_items, output_items):
        if self.sent == len(self.samples):
            return -1
        count = min(len(output_items[0]), self.limit - self.sent)
        output_items[0][:count] = self.samples[self.sent : self.sent + count]
        self.sent += count
        time.sleep(0 if count else 0.001)
        return count


def run_with_change(block, samples, change, sink, connect):
    top, tap = gr.top_block(), Tap(samples)
    top.connect(tap, block)
    connect(top, block, sink)
    top.start()
    while block.nitems_read(0) < tap.limit - 1:
        time.sleep(0.001)
    change()
    tap.limit = len(samples)
    top.wait()


def halves(block, change):
    sink = blocks.vector_sink_c()
    run_with_change(block, np.ones(COUNT, "c8"), change, sink, gr.top_block.connect)
    out = np.array(sink.data())
    return out[1000 : COUNT // 2 - 1000], out[COUNT // 2 + 1000 : COUNT - 1000]


def frequency_hz(samples):
    return np.angle(np.vdot(samples[:-1], samples[1:])) / (2 * np.pi) * RATE


STILL = GROUND_LINK, 1.0  # at this carrier there is no Doppler to speak of
BLOCKS = {
    "oscillator": (lambda: leolink.oscillator(437e6, RATE), 1),
    "channel": (lambda: leolink.pass_channel(ChannelModel(*STILL), RATE, RISE_S + 300), 1),
    "corrector": (lambda: leolink.pass_corrector(*STILL, RATE, RISE_S + 300), -1),
}


@pytest.mark.parametrize("name", BLOCKS)
def test_offset_changes_while_running_and_a_bad_one_changes_nothing(name):
    make, sign = BLOCKS[name]
    block = make()

    def change():
        block.set_offset_hz(700)
        with pytest.raises(ValueError, match="offset_hz must be"):
            block.set_offset_hz(RATE)

    before, after = halves(block, change)
    assert frequency_hz(before) == pytest.approx(0, abs=0.1)
    assert frequency_hz(after) == pytest.approx(sign * 700, abs=0.1)


@pytest.mark.parametrize(("setter", "level"), [("set_cn0_dbhz", 50.79), ("set_ebn0_db", 20)])
def test_channel_noise_changes_while_running(setter, level):
    block = BLOCKS["channel"][0]()
    before, after = halves(block, lambda: getattr(block, setter)(level))
    assert before.var() < 1e-4
    assert after.var() == pytest.approx(RATE / 1200 / 100, rel=0.05)


def test_oscillator_noise_changes_while_running():
    block = leolink.oscillator(437e6, RATE)
    before, after = halves(block, lambda: block.set_noise(1e-17, 0))
    steps = np.angle(after[1:] * after[:-1].conj()) / (2 * np.pi)
    assert before.var() == 0
    assert rms(steps) == pytest.approx(437e6 * np.sqrt(1e-17 / 2 / RATE), rel=0.05)


def test_modulator_sends_as_it_was_last_told():
    block = leolink.ax25_modulator("fm", 48_000)
    block.set_deviation_hz(1500)
    block.set_preamble_flags(3)
    block.set_gap_s(0.02)
    with pytest.raises(ValueError, match="gap_s must be"):
        block.set_gap_s(-1)
    pdus = [{"data": np.frombuffer(FRAME, np.uint8)}]
    (sent,) = run_block(block, pdus, port="frames", streams="c").streams
    told = Modulator("fm", 48_000, deviation_hz=1500, preamble_flags=3, gap_s=0.02)
    np.testing.assert_allclose(sent, told.send(FRAME), atol=1e-6)
