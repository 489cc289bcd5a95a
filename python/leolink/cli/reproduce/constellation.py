"""The clock paper's constellation under a regional spoofer: the error against the hops."""

import argparse
import logging

from ..study import add_study_options, figure_path, print_table, run_trials

add_arguments = add_study_options

log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> None:
    from ...studies.constellation import plan, report, squared_errors  # Matplotlib is slow

    path, tasks = figure_path(args, "constellation.png"), plan(args.seed, args.quick)
    for table in report(tasks, run_trials(args, squared_errors, tasks, "Constellations"), path):
        print_table(*table)
    log.info("figure: %s", path)
