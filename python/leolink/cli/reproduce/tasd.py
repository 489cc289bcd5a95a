"""The TASD tracker: Table II and Figs. 2 to 5, with the robust tracker beside the paper's."""

import argparse
import logging
from functools import partial

from ..study import add_study_options, figure_path, print_table, run_trials

add_arguments = add_study_options

log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> None:
    from ...studies.tasd import report, run_study  # Matplotlib is slow to import

    paths = [figure_path(args, f"tasd_fig{number}.png") for number in (2, 3, 4, 5)]
    results = run_study(partial(run_trials, args), args.seed, args.quick)
    for table in report(results, paths):
        print_table(*table)
    log.info("figures: %s to %s", paths[0], paths[-1].name)
