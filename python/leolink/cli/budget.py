"""The options of a link budget, which `--eirp` turns on."""

import argparse

from ..channel import Gases, LinkBudget, Rain
from ..channel.budget import POLARISATIONS
from . import options

_LOSSES = ("losses", "gases", "vapour", "rain", "pointing_error", "beamwidth", "polarisation")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number, positive = options.number, options.positive
    add = parser.add_argument_group("link budget, with --eirp").add_argument
    add("--gain", type=number, default=0, metavar="DBI", help="of the receiving antenna")
    add(
        "--temperature", type=positive, default=500, metavar="K", help="of the system; default: 500"
    )
    add("--losses", type=number, default=0, metavar="DB", help="any that are not named here")
    add("--gases", action="store_true", help="oxygen and water vapour, after ITU-R P.676")
    add("--vapour", type=number, metavar="G/M^3", help="implies --gases; default: 7.5")
    add("--rain", type=number, metavar="MM/H", help="the rate exceeded for 0.01%% of a year")
    add("--rain-percent", type=number, metavar="P", help="of a year with more loss; default: 0.01")
    add("--rain-height", type=number, metavar="M", help="default: by a rule of latitude")
    add("--pointing-error", type=number, default=0, metavar="DEG", help="needs --beamwidth")
    add("--beamwidth", type=positive, metavar="DEG", help="at half power")
    add(
        "--polarisation",
        type=_polarisations,
        metavar="SENT,RECEIVED",
        help=f"each {', '.join(POLARISATIONS)}, or a linear one's tilt in degrees",
    )


def _polarisations(text: str) -> tuple[str | float, ...]:
    ends = [end.strip() for end in text.split(",")]
    return tuple(end if end.isalpha() else options.number(end) for end in ends)


def from_arguments(args: argparse.Namespace) -> LinkBudget | None:
    if args.rain is None and (args.rain_percent, args.rain_height) != (None, None):
        raise ValueError("--rain-percent and --rain-height need --rain")
    if args.eirp is None:
        for name in filter(vars(args).get, _LOSSES):
            raise ValueError(f"--{name.replace('_', '-')} is part of a link budget: give --eirp")
        return None
    gases = Gases(args.vapour) if args.vapour is not None else Gases() if args.gases else None
    percent = Rain.percent if args.rain_percent is None else args.rain_percent
    return LinkBudget(
        *(args.eirp, args.temperature, args.gain, args.losses, gases),
        None if args.rain is None else Rain(args.rain, percent, args.rain_height),
        *(args.pointing_error, args.beamwidth, args.polarisation),
    )
