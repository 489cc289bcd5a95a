"""The coherent Viterbi-Kalman AFSK demodulator, on its paper's ten passes."""

import argparse
import logging
from functools import partial

from .. import options
from ..study import add_study_options, figure_path, print_table, run_trials

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tle", required=True, metavar="FILE", help="CubeSat elements from late October 2024")
    text = "default: 19200; the paper's 480k takes 25 times as long"
    add("--rate", type=options.positive_hertz, default=19_200, metavar="HZ", help=text)
    add_study_options(parser)


def run(args: argparse.Namespace) -> None:
    from ...studies.afsk import reproduce

    folder, runner = figure_path(args, ""), partial(run_trials, args)
    for table in reproduce(args.tle, args.rate, runner, args.seed, args.quick, folder):
        print_table(*table)
    log.info("the figures are %s", folder / "afsk-*.png")
