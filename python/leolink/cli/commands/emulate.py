"""Write a pass of AX.25 frames as a SigMF recording, with the frames as annotations.

The frames are made up, or those of --frames. With --input, your own IQ is sent in their place.
"""

import argparse
import logging
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ...channel import ChannelModel, Oscillator
from ...channel.replay import measure, replay
from ...checks import check_range
from ...formats import sigmf
from ...formats.ax25 import monitor_line
from ...formats.frames import FRAME_BYTES, read_frames
from ...formats.pcm import RAW_FORMATS
from ...formats.recording import open_recording
from ...formats.sigmf_writer import SigmfWriter
from ...modem import Modulator
from ...modem.beacon import beacon_frames, emulate_pass
from ...modem.framing import as_carried, is_ax25, split_framing
from ...modem.mode import G3RUH_BAUD, Transmitter
from .. import budget, options
from ..messages import counted

_DESCRIPTION = "An emulated pass of"  # only a recording that begins so may be overwritten
_USUAL_RATE = 48e3

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number, positive, hertz = options.number, options.positive, options.positive_hertz
    options.add_orbit(parser, required=True)
    add = parser.add_argument
    add("--start", type=options.time, required=True, metavar="T", help="ISO 8601")
    add("--duration", type=positive, metavar="S", help="with --input, by default its length")
    add("--frequency", type=options.radio_hertz, required=True, metavar="HZ")
    add("--output", type=Path, required=True, metavar="F.sigmf-meta")
    add("--rate", type=hertz, metavar="HZ", help="default: 48000, or that of --input")
    own = parser.add_mutually_exclusive_group().add_argument
    own("--frames", metavar="FILE", help="to send once each: hex, monitor or JSON lines, or KISS")
    own("--input", type=Path, metavar="FILE", help="IQ to send, at the frequency of its 0 Hz")
    add("--format", choices=RAW_FORMATS, help="of raw samples in --input")
    add("--deviation", type=hertz, default=3e3, metavar="HZ", help="default: 3000")
    add("--gap", type=number, default=0.3, metavar="S", help="between bursts (default: 0.3)")
    add("--seed", type=options.seed, default=0)
    options.add_modem(parser)
    add(
        "--bt", type=number, metavar="X", help="FSK's Gaussian filter (default: 0.5 from 4800 baud)"
    )
    add(
        "--g3ruh",
        action=argparse.BooleanOptionalAction,
        help="scramble FSK (default: from 4800 baud up)",
    )

    group = parser.add_argument_group("channel")
    add = group.add_mutually_exclusive_group().add_argument
    add("--ebn0", type=number, metavar="DB", help="without one of these three there is no noise")
    add("--cn0", type=number, metavar="DBHZ")
    add("--eirp", type=number, metavar="DBW", help="use a link budget")
    add = group.add_argument
    add("--min-elevation", type=number, default=0, metavar="DEG", help="the horizon mask")
    add("--spin-period", type=number, default=0, metavar="S", help="fades by 20 dB twice a turn")
    add("--offset", type=options.hertz, default=0, metavar="HZ", help="the oscillator's error")
    add("--h0", type=number, default=0, metavar="X", help="its white frequency noise")
    add("--hm2", type=number, default=0, metavar="X", help="its random-walk frequency noise")
    add("--tec", type=number, default=0, metavar="TECU", help="the ionosphere's electron content")
    budget.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if not (args.duration or args.input):
        raise ValueError("give --duration")
    check_range("--duration", args.duration or 0, 0, 86_400)
    meta, _ = files = sigmf.pair(args.output)
    if args.input and sigmf.pair(args.input)[0].resolve() == meta.resolve():
        raise ValueError(f"{args.output} is an input too, and would be overwritten")
    if not (meta.exists() and sigmf.read_metadata(meta).description.startswith(_DESCRIPTION)):
        options.check_outputs(files, [args.tle, args.frames, args.input])
    link = options.link_from(args, args.start)
    model = ChannelModel(
        link,
        args.frequency,
        ebn0_db=args.ebn0,
        bit_rate=args.baud,
        cn0_dbhz=args.cn0,
        budget=budget.from_arguments(args),
        mask_deg=args.min_elevation,
        spin_period_s=args.spin_period,
        offset_hz=args.offset,
        oscillator=Oscillator(args.h0, args.hm2),
        tec_tecu=args.tec,
    )
    if args.input:
        _send_iq(args, model)
        return
    args.rate = args.rate or _USUAL_RATE
    transmitter = options.transmitter_from(args)
    modulator = _modulator(args, transmitter)
    own = _own_frames(args.frames, args.framing) if args.frames else None
    frames_sent = own or beacon_frames(args.seed, args.framing)
    stream = emulate_pass(
        model, modulator, args.rate, args.start, args.duration, args.seed, frames_sent
    )
    first = next(stream)  # so that bad settings are refused before an earlier output is lost
    _warn_of_a_poor_view(args, model, args.deviation + transmitter.modem.space_hz)

    frames, framing = 0, split_framing(args.framing)[0] or "AX.25"
    description = (
        f"{_DESCRIPTION} {link.transmitter}: {framing} as {transmitter.modulation_name.upper()}"
    )
    with SigmfWriter(args.output, args.rate, description) as writer:
        writer.capture(args.start, args.frequency)
        writer.remember(transmitter.options(), sent=True)
        for samples, sent in chain([first], stream):
            writer.write(samples)
            if sent:
                frames += 1
                label = monitor_line(sent.frame)
                writer.annotate(sent.first_sample, sent.sample_count, label, sent.frame.hex())
    log.info("%s: %s in %g s", meta, counted(frames, "frame"), args.duration)
    if own and frames < len(own):
        log.warning("%s did not fit: raise --duration", counted(len(own) - frames, "more frame"))


def _own_frames(path: str, framing: str) -> list[bytes]:
    frames = []
    for place, frame in read_frames(path):
        if is_ax25(framing):
            check_range(f"{place}: a frame's length in bytes", len(frame), *FRAME_BYTES)
        try:
            frames.append(as_carried(frame, framing))
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
    if not frames:
        raise ValueError(f"{path} holds no frames")
    return frames


def _send_iq(args: argparse.Namespace, model: ChannelModel) -> None:
    """The noise levels are for unit power, so the file is read twice: first for its power."""
    if str(args.input) == "-" or args.input.is_fifo():
        raise ValueError("--input must be a file, as it is read twice")
    opened = partial(open_recording, args.input, format=args.format, rate=args.rate, iq=True)
    with opened() as recording:
        length_s, power = measure(recording)
    duration_s, description = args.duration or length_s, f"{_DESCRIPTION} {model.link.transmitter}"
    with opened() as recording:
        rate, gain = recording.sample_rate, np.float32(power**-0.5)
        blocks = (gain * samples for samples in recording.iq())
        stream = replay(model, blocks, rate, args.start, duration_s, args.seed)
        first = next(stream)  # so that bad settings are refused before an earlier output is lost
        args.rate, args.duration = rate, duration_s
        _warn_of_a_poor_view(args, model, 0)
        with SigmfWriter(args.output, rate, f"{description}: {args.input.name}") as writer:
            writer.capture(args.start, args.frequency)
            for samples in chain([first], stream):
                writer.write(samples)
    log.info(
        "%s: %g s of %s, scaled by %.1f dB to unit power",
        args.output,
        duration_s,
        args.input,
        20 * np.log10(gain),
    )


def _modulator(args: argparse.Namespace, transmitter: Transmitter) -> Modulator:
    make = partial(
        Modulator,
        transmitter.signal(iq=True),
        args.rate,
        transmitter.modem,
        gap_s=args.gap,
        framing=args.framing,
    )
    if (args.bt and transmitter.modulation != "fsk") or (
        args.g3ruh and transmitter.modulation == "afsk"
    ):
        raise ValueError("--bt and --g3ruh are for --modulation fsk, and --g3ruh for bpsk too")
    if transmitter.modulation == "afsk":
        return make(deviation_hz=args.deviation)
    usual = args.baud >= G3RUH_BAUD and not (args.mark or args.space)
    scrambled = (
        usual and split_framing(args.framing)[0] != "AX.25" if args.g3ruh is None else args.g3ruh
    )
    return make(bt=0.5 * usual if args.bt is None else args.bt, scrambled=scrambled)


def _warn_of_a_poor_view(args: argparse.Namespace, model: ChannelModel, width_hz: float) -> None:
    offsets_s = [args.duration * step / 100 for step in range(101)]
    seen = model.link.geometry(args.start, offsets_s)
    hidden = (seen.elevation_deg - seen.horizon_deg < args.min_elevation).mean()
    if hidden:
        log.warning("the satellite is below the horizon mask for %.0f%% of the time", 100 * hidden)
    doppler_hz = model.link.track(args.start, offsets_s).doppler_hz(args.frequency) + args.offset
    if (reach_hz := abs(doppler_hz).max() + width_hz) > args.rate / 2:
        log.warning("the signal reaches %.0f Hz and will alias: raise --rate", reach_hz)
