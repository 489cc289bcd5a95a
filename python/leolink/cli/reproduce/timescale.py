"""The Student-t time scale paper: its bounds (Fig. 1) and its estimators' errors (Fig. 2)."""

import argparse
import logging

from ..study import add_study_options, figure_path, print_table, run_trials

add_arguments = add_study_options

log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> None:
    from ...studies.timescale import mean_square_errors, plan, report  # Matplotlib is slow

    paths = [figure_path(args, f"timescale_fig{number}.png") for number in (1, 2)]
    tasks = plan(args.seed, args.quick)
    results = run_trials(args, mean_square_errors, tasks, "Estimators")
    for table in report(tasks[0].trials, results, paths):
        print_table(*table)
    log.info("figures: %s and %s", *paths)
