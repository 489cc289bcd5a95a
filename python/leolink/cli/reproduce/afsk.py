"""The coherent Viterbi-Kalman AFSK demodulator, on its paper's ten passes."""

from __future__ import annotations

import argparse
import logging
from typing import TYPE_CHECKING

import numpy as np

from ...formats.times import format_time
from .. import options
from ..study import add_study_options, figure_path, print_table, run_trials

if TYPE_CHECKING:
    from ...studies.afsk import Outcome, Sighting

_LEAST_ERRORS = 100
_QUICK_S = 15.0  # of each pass

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tle", required=True, metavar="FILE", help="CubeSat elements from late October 2024")
    add(
        "--rate",
        type=options.positive_hertz,
        default=19_200,
        metavar="HZ",
        help="default: 19200; the paper's 480k takes 25 times as long",
    )
    add_study_options(parser)


def run(args: argparse.Namespace) -> None:
    from ...studies import afsk, afsk_figures

    sightings = afsk.paper_passes(args.tle)
    rows = [
        [
            str(link.transmitter),
            format_time(times.rise_s)[11:19],
            rise,
            format_time(times.set_s)[11:19],
            end,
        ]
        for (link, times), (_, rise, end) in zip(sightings, afsk.TABLE_1, strict=True)
    ]
    print_table(
        f"Passes above 5 degrees on {afsk.DAY}, UTC", ["", "rise", "paper", "set", "paper"], rows
    )

    levels_db = np.array([4.0, 6, 8] if args.quick else [3.0, 4, 5, 6, 7, 8, 9])
    moving = [_measure(args, sightings, db, at_rest=False) for db in levels_db]
    static = [_measure(args, sightings, db, at_rest=True) for db in levels_db]
    errors, bits = np.array([_totals(outcomes) for outcomes in moving]).T
    at_rest = np.array([np.divide(*_totals(outcomes)) for outcomes in static])
    columns = errors / bits, at_rest, afsk.noncoherent_error_rate(levels_db)
    rows = [
        [f"{db:g}", str(wrong), str(sent), *(f"{rate:.2e}" for rate in rates)]
        for db, wrong, sent, *rates in zip(levels_db, errors, bits, *columns, strict=True)
    ]
    header = ["Eb/N0, dB", "errors", "bits", "passes", "at rest", "noncoherent"]
    print_table("Bit error rate", header, rows)
    needs_db = afsk.crossing_db(levels_db, errors / bits, 1e-4)
    ours = f"at {needs_db:.2f} dB" if np.isfinite(needs_db) else "outside these levels"
    theirs_db = afsk.noncoherent_needs_db(1e-4)
    print(f"1e-4 is reached {ours}; noncoherent detection needs {theirs_db:.1f} dB")

    at_8_db = moving[list(levels_db).index(8)][: len(sightings)]
    afsk_figures.draw_passes(figure_path(args, "afsk-passes.png"), sightings)
    afsk_figures.draw_error_rates(
        figure_path(args, "afsk-ber.png"), levels_db, errors / bits, at_rest
    )
    afsk_figures.draw_moving_errors(figure_path(args, "afsk-rms.png"), sightings, at_8_db)
    afsk_figures.draw_trace(figure_path(args, "afsk-trace.png"), at_8_db)
    log.info("the figures are %s", figure_path(args, "afsk-*.png"))


def _totals(outcomes: list[Outcome]) -> tuple[int, int]:
    return sum(outcome.errors for outcome in outcomes), sum(outcome.bits for outcome in outcomes)


def _measure(
    args: argparse.Namespace, sightings: list[Sighting], ebn0_db: float, at_rest: bool
) -> list[Outcome]:
    """All ten passes, again and again until enough errors have been counted."""
    from ...studies.afsk import Trial, run_trial

    outcomes: list[Outcome] = []
    while _totals(outcomes)[0] < _LEAST_ERRORS:
        trials = []
        for number, (link, times) in enumerate(sightings, len(outcomes)):
            start_s, duration_s = times.rise_s, times.set_s - times.rise_s
            if args.quick or at_rest:  # around the peak, where the Doppler changes fastest
                start_s, duration_s = times.peak_s - _QUICK_S / 2, _QUICK_S
            entropy = args.seed, number, int(10 * ebn0_db), int(at_rest)
            seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
            trials.append(
                Trial(None if at_rest else link, start_s, duration_s, ebn0_db, args.rate, seed)
            )
        outcomes += run_trials(args, run_trial, trials, f"{ebn0_db:g} dB")
    return outcomes
