"""Options that several commands share."""

from __future__ import annotations

import argparse
import logging
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..checks import LARGEST_SEED
from ..formats.pcm import RAW_FORMATS
from ..formats.recording import is_recording
from ..formats.sites import parse_locator
from ..formats.times import parse_time
from ..modem.mode import MODULATIONS, Transmitter, modulation_key, usual_transmitter

if TYPE_CHECKING:
    from ..orbit import Link
    from ..orbit.catalogue import LinkElements

_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}

log = logging.getLogger(__name__)


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number")
    return value


def positive(text: str) -> float:
    if number(text) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return number(text)


def hertz(text: str) -> float:
    """437.5e6, 437.5M or 437.5MHz."""
    match = re.fullmatch(r"([-+.\deE]+) ?([kKMG]?)(?:[Hh]z)?", text)
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a frequency such as 437.5M or 437.5e6")
    return round(number(match[1]) * _PREFIXES[match[2]], 6)


def positive_hertz(text: str) -> float:
    if hertz(text) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return hertz(text)


def radio_hertz(text: str) -> float:
    if (hz := positive_hertz(text)) < 1e6 and not re.search("[kKMGeEHh]", text):
        log.warning("%s is taken as hertz; for megahertz write %sM", text, text)
    return hz


def time(text: str) -> float:
    try:
        return parse_time(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def station(text: str) -> list[float]:
    first, *rest = text.split(",")
    square = parse_locator(first)
    if len(rest) + bool(square) not in (1, 2):
        raise argparse.ArgumentTypeError(f"{text!r} is not LAT,LON[,METRES] or a locator")
    return [*(square or [number(first)]), *map(number, rest)]


def seed(text: str) -> int:
    if not text.isdecimal() or int(text) > LARGEST_SEED:
        raise argparse.ArgumentTypeError(f"must be from 0 to {LARGEST_SEED:g}, not {text}")
    return int(text)


def add_orbit(parser: argparse.ArgumentParser, *, required: bool) -> None:
    group = parser.add_argument_group("orbit")
    group.add_argument("--tle", metavar="FILE", required=required, help="elements: TLE or OMM")
    group.add_argument("--sat", default="", metavar="NAME_OR_NUMBER", help="the transmitter")
    ends = group.add_mutually_exclusive_group(required=required)
    ends.add_argument(
        "--station", type=station, metavar="LAT,LON[,METRES]", help="or a locator such as JO23ma"
    )
    ends.add_argument("--peer", metavar="NAME_OR_NUMBER", help="a second satellite that receives")


def add_recording(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("recording").add_argument
    add("--iq", action="store_true", help="two channels are I and Q")
    add("--format", choices=RAW_FORMATS, help="of raw samples")
    add("--rate", type=positive_hertz, metavar="HZ", help="the sample rate")


def _baud_or_auto(text: str) -> float | str:
    return text if text == "auto" else positive(text)


def add_modem(parser: argparse.ArgumentParser, *, can_find: bool = False) -> None:
    add = parser.add_argument_group("modem").add_argument
    add(
        "--modulation",
        type=modulation_key,
        choices=MODULATIONS,
        help="default: afsk, and fsk from 4800 baud up",
    )
    if can_find:
        add("--baud", type=_baud_or_auto, help="default: 1200; auto finds it, and all the rest")
    else:
        add("--baud", type=positive, default=1200.0, help="default: 1200")
    add("--framing", default="", metavar="NAME", help="as gr-satellites names it (default: AX.25)")
    add("--mark", type=positive_hertz, metavar="HZ", help="default: 1200, or 1600 at 300 baud")
    add("--space", type=positive_hertz, metavar="HZ", help="default: 2200, or 1800 at 300 baud")


def transmitter_from(args: argparse.Namespace) -> Transmitter:
    baud = args.baud if isinstance(args.baud, float) else 1200.0
    return usual_transmitter(args.modulation, baud, args.mark, args.space, args.framing)


def has_orbit(args: argparse.Namespace) -> bool:
    return bool(args.tle or args.sat or args.station or args.peer)


def elements_from(args: argparse.Namespace) -> LinkElements:
    from ..orbit.catalogue import LinkElements  # Skyfield is slow to import, and often not needed

    if not args.tle or not (args.station or args.peer):
        raise ValueError("an orbit needs --tle, and --station or --peer")
    return LinkElements(args.tle, args.sat, args.station or args.peer)


def link_from(args: argparse.Namespace, time_s: float) -> Link:
    return elements_from(args).at(time_s)


def check_outputs(
    outputs: Iterable[Path | str | None], inputs: Iterable[Path | str | None]
) -> None:
    """Before any work is done: refuse outputs that would destroy something, or have no folder."""
    named = [Path("/dev/stdin" if str(path) == "-" else path) for path in inputs if path]
    read = [path for path in named if path.is_file()]
    written = [Path(path) for path in outputs if path]
    for output in written:
        if not output.parent.is_dir():
            raise ValueError(f"{output}: there is no folder {output.parent}")
        if output.exists() and any(output.samefile(path) for path in read):
            raise ValueError(f"{output} is an input too, and would be overwritten")
        if output.exists() and is_recording(output):
            raise ValueError(f"{output} is a recording, and would be overwritten")
        if sum(other.resolve() == output.resolve() for other in written) > 1:
            raise ValueError(f"{output} is given for two outputs")
