"""A weak pass of a made-up satellite, through a flowgraph and into two receivers."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from gnuradio import gr

from ..blocks._messages import Record, RecordBlock, RecordSource
from ..blocks.ax25_modulator import ax25_modulator
from ..blocks.ax25_receiver import ax25_receiver
from ..blocks.pass_channel import pass_channel
from ..channel import ChannelModel, LinkBudget
from ..formats.times import parse_time
from ..modem.beacon import beacon_frames
from ..orbit import EXAMPLE_TLE, load_link
from ..plotting import figure

RATE = 48_000
CARRIER_HZ = 437.5e6
START_S = parse_time("2026-01-01T12:02:50")
FRAMES, GAP_S, DURATION_S = 150, 1.67, 360

# Twenty milliwatts, into a small antenna and a noisy receiver.
BUDGET = LinkBudget(-17, 900, gain_dbi=[(0, 6.0), (90, 7.0)], losses_db=1.5)


@dataclass(frozen=True)
class Demonstration:
    model: ChannelModel
    sent: list[bytes]
    received: list[Record]
    noncoherent: list[Record]  # what that branch gets by itself


class _Keeper(RecordBlock):
    def __init__(self) -> None:
        super().__init__("keeper", "frames")
        self.records: list[Record] = []

    def take(self, record: Record) -> None:
        self.records.append({**record, "data": bytes(record["data"])})


def demonstrate(seed: int) -> Demonstration:
    """The receivers are told nothing of the orbit or the transmitter."""
    model = ChannelModel(
        load_link(EXAMPLE_TLE, "LEOSAT-1", (48, 11), START_S), CARRIER_HZ, budget=BUDGET
    )
    sent = list(islice(beacon_frames(seed), FRAMES))
    pdus = (("frames", {"data": np.frombuffer(frame, np.uint8)}) for frame in sent)

    top = gr.top_block()
    source = RecordSource("beacon", ["frames"], pdus)
    modulator = ax25_modulator("fm", RATE, gap_s=GAP_S)
    channel = pass_channel(model, RATE, START_S, seed)
    receivers = [ax25_receiver("fm", RATE, coherent=coherent) for coherent in (True, False)]
    keepers = [_Keeper(), _Keeper()]
    top.msg_connect(source, "frames", modulator, "frames")
    top.connect(modulator, channel)
    for receiver, keeper in zip(receivers, keepers, strict=True):
        top.connect(channel, receiver)
        top.msg_connect(receiver, "frames", keeper, "frames")
    top.run()
    return Demonstration(
        model, sent, *([r for r in k.records if r["data"] in sent] for k in keepers)
    )


def draw(result: Demonstration, path: Path) -> None:
    offsets_s = np.linspace(0, DURATION_S, 400)
    track = result.model.link.track(START_S, offsets_s)
    ebn0_db = BUDGET.cn0_dbhz(CARRIER_HZ, track.range_m, track.elevation_deg) - 10 * np.log10(1200)
    heard_s, plain_s = (
        [r["offset_s"] for r in records] for records in (result.received, result.noncoherent)
    )
    with figure(path, 9, 7) as canvas:
        doppler, level, frames = canvas.subplots(3, sharex=True, height_ratios=[3, 3, 1])
        doppler.plot(offsets_s, track.doppler_hz(CARRIER_HZ) / 1e3, "0.6", label="true")
        doppler.plot(
            heard_s, [r["doppler_hz"] / 1e3 for r in result.received], ".", label="measured"
        )
        peak_deg = track.elevation_deg.max()
        doppler.set(
            ylabel="Doppler, kHz", title=f"A {peak_deg:.0f}° pass of AFSK on FM at 437.5 MHz"
        )
        doppler.legend()
        level.plot(offsets_s, ebn0_db, "0.6")
        level.plot(heard_s, [r["ebn0_db"] for r in result.received], ".")
        level.set_ylabel("Eb/N0, dB")
        frames.eventplot([plain_s, heard_s], colors=["C1", "C0"], linelengths=0.7)
        frames.set_yticks([0, 1], [f"noncoherent: {len(plain_s)}", f"receiver: {len(heard_s)}"])
        frames.set(xlabel="Seconds", title=f"Frames, of {len(result.sent)} sent")
