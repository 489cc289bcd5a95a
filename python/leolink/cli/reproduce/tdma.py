"""TDMA phase stitching: Table II, the slip probability's calibration, and Figs. 9 to 16."""

import argparse
import logging
from functools import partial

from ..study import add_study_options, figure_path, print_table, run_trials

add_arguments = add_study_options

log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> None:
    from ...studies import tdma

    folder, runner = figure_path(args, ""), partial(run_trials, args)
    for table in tdma.tables(runner, args.seed, 5 if args.quick else 200):
        print_table(*table)
    trials, steps = (3, 7) if args.quick else (40, 17)
    tdma.draw_sweeps(runner, args.seed, trials, steps, folder)
    log.info("the figures are %s", folder / "tdma_figs_*.png")
