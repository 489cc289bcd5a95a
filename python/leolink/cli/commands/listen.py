"""Decode live: from an SDR, a sound card, gqrx's UDP audio, or a pipe."""

import argparse
import logging
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from ...checks import check_range
from ...decoding.outputs import KissFile, print_report
from ...decoding.reports import Report, frame_of
from ...formats import sigmf
from ...formats.pcm import RAW_FORMATS
from ...formats.recording import HIGHEST_RATE
from ...grsatellites.satyaml import own_file
from ...station import LiveInput, Station, pipe_input, radio_input, sound_card_input, udp_input
from ...station.servers import KissServer, RigServer
from ...station.status import Status
from .. import options, reception

_PIPE_RATES = {"s16": 24_000, "cu8": 2_048_000}  # what rtl_fm and rtl_sdr give unless told
_ECHO_S = 1.0  # `timeout` and `sudo` deliver one signal twice

log = logging.getLogger(__name__)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65_535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--device", metavar="SOAPY_ARGS", help="an SDR, such as driver=rtlsdr")
    add("--audio", nargs="?", const="default", metavar="DEVICE", help="a sound card")
    add(
        "--udp",
        nargs="?",
        const=7355,
        type=_port,
        metavar="PORT",
        help="gqrx's audio (default: 7355)",
    )
    add("pipe", nargs="?", choices=["-"], metavar="-", help="standard input, as from rtl_fm")
    add = group.add_argument
    add("--gain", type=options.number, metavar="DB", help="of the SDR (default: automatic)")
    add("--antenna", metavar="NAME", help="of the SDR")

    add = parser.add_argument
    add("--record", type=Path, metavar="F.sigmf-meta", help="keep the samples too")
    add("--kiss-port", type=_port, metavar="N", help="serve the frames as KISS over TCP")
    add(
        "--rigctl-port",
        nargs="?",
        const=4532,
        type=_port,
        metavar="N",
        help="follow Gpredict (default: 4532)",
    )
    add("--bind", default="127.0.0.1", metavar="ADDRESS", help="for every port (default: loopback)")
    reception.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    stopped = _catch_signals()
    _check(args)
    steered = args.rigctl_port is not None
    told = reception.reception_from(args)
    status = Status()  # before a radio puts a pipe in the terminal's place
    with ExitStack() as stack:
        outputs: list[Callable[[Report], None]] = []
        polls: list[Callable[[], None]] = []
        if args.kiss_file:
            outputs.append(KissFile(args.kiss_file).write)
        if args.kiss_port is not None:
            kiss = stack.enter_context(closing(KissServer(args.bind, args.kiss_port)))
            outputs.append(lambda report: kiss.send(frame_of(report)))
            polls.append(kiss.poll)
        outputs.append(
            partial(print_report, as_json=args.json, as_hex=args.hex, stamped=args.timestamps)
        )

        live = stack.enter_context(closing(_open_input(args)))
        station = Station(
            live,
            [told],
            outputs,
            centre_hz=args.centre,
            start_s=args.start,
            swap_iq=args.swap_iq,
            record=args.record,
            steered=steered,
            status=status,
        )
        stack.enter_context(closing(station))
        if steered:
            rig = RigServer(args.bind, args.rigctl_port, args.frequency, station.tune)
            polls.append(stack.enter_context(closing(rig)).poll)

        for handler in logging.getLogger().handlers:
            handler.addFilter(status.clear)
        station.run(stopped, polls)
    if args.pipe and not (args.rate or status.frames):
        log.info(
            "no frames came at %.0f S/s: if the pipe has another rate, give --rate",
            live.sample_rate,
        )
    log.info("%s", status.text())


def _catch_signals() -> Callable[[], bool]:
    """A signal asks for a clean end. Another, a while later, does not wait for it."""
    caught_s: list[float] = []

    def catch(number: int, _frame: object) -> None:
        caught_s.append(time.monotonic())
        if caught_s[-1] - caught_s[0] > _ECHO_S:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, catch)
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, catch)
    return lambda: bool(caught_s)


def _check(args: argparse.Namespace) -> None:
    check_range("--rate", args.rate or 1, 1, HIGHEST_RATE)
    if args.device is not None and not args.frequency:
        raise ValueError("--device needs --frequency")
    if args.device is not None and args.centre:
        raise ValueError("with --device, --frequency and --offset set the tuning, not --centre")
    if args.device is None and (args.gain is not None or args.antenna):
        raise ValueError("--gain and --antenna are for --device")
    if args.rigctl_port is not None and options.has_orbit(args):
        raise ValueError("give an orbit or --rigctl-port: both would take the Doppler off twice")
    if args.iq and args.device is None and RAW_FORMATS[args.format or "s16"].channels != 2:
        raise ValueError("for IQ give its --format, such as cu8")
    recording = sigmf.pair(args.record) if args.record else ()
    options.check_outputs(
        [args.kiss_file, *recording], [args.tle, args.pipe, own_file(args.satyaml)]
    )


def _open_input(args: argparse.Namespace) -> LiveInput:
    format = args.format or "s16"
    if args.pipe:
        if not (rate := args.rate or _PIPE_RATES.get(format)):
            raise ValueError(f"give the --rate of the {format} samples")
        return pipe_input(rate, format)
    if args.udp is not None:
        return udp_input(args.udp, args.rate or 48_000, format, args.bind)
    if args.audio is not None:
        return sound_card_input(args.audio, args.rate or 48_000)
    return radio_input(
        args.device,
        args.frequency,
        offset_hz=args.offset,
        sample_rate=args.rate,
        gain_db=args.gain,
        antenna=args.antenna,
    )
