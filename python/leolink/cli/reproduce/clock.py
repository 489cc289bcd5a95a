"""The GNSS and PTP clock paper: Table II and Figs. 4 to 9, for its method and the robust one."""

import argparse
import logging

from ..study import add_study_options, figure_path, print_table, run_trials

add_arguments = add_study_options

log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> None:
    from ...studies.clock import METHODS, plan, report, run_faults  # Matplotlib is slow to import

    paths = [figure_path(args, f"clock_fig{number}.png") for number in range(4, 10)]
    tasks = plan(args.seed, args.quick)
    results = dict(zip(METHODS, run_trials(args, run_faults, tasks, "Faults"), strict=True))
    for table in report(tasks[0], results, paths):
        print_table(*table)
    log.info("figures: %s to %s", paths[0], paths[-1].name)
