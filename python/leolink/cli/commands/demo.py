"""Emulate a weak pass of a made-up satellite, and decode it in a flowgraph."""

import argparse
import logging
from pathlib import Path

from ...formats.ax25 import monitor_line
from .. import options

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", type=Path, default="leolink-demo.png", metavar="FILE")
    parser.add_argument("--seed", type=options.seed, default=0)


def run(args: argparse.Namespace) -> None:
    from ...studies import demo

    options.check_outputs([args.plot], [])
    log.info("emulating and decoding six minutes of a pass at 437.5 MHz")
    result = demo.demonstrate(args.seed)
    for record in result.received[:3]:
        print(monitor_line(record["data"]))
    print(f"frames sent: {len(result.sent)}")
    print(f"frames received: {len(result.received)}")
    print(f"by the noncoherent branch alone: {len(result.noncoherent)}")
    demo.draw(result, args.plot)
    log.info("the picture is in %s", args.plot)
