"""The stitched rows on standard output, and a summary."""

import argparse
import logging
import math
import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...formats.table import LINK, TableWriter
from ...tdma.series import Result
from ..messages import counted

_PRINTED = (
    *("time_s", "burst", "phase_cycles", "frequency_hz", "sigma_cycles", "slip_probability"),
    *("arc", "wild", "frequency_sigma_hz"),
    *("filtered_phase_cycles", "filtered_frequency_hz", "filtered_sigma_cycles"),
)
_PLOTTED = ("time_s", "phase_cycles", "frequency_hz", "slip_probability", "arc")

log = logging.getLogger(__name__)


@dataclass
class _Tally:
    """What has come out for one link."""

    bursts: int = 0
    arcs: int = 0
    wild: int = 0
    misfits: int = 0
    number: float = math.nan
    plotted: list[list[float]] = field(default_factory=list)

    def count(self, result: Result) -> None:
        if result["burst"] == self.number or math.isnan(result["burst"] + result["phase_cycles"]):
            return
        self.number = result["burst"]
        self.bursts += 1
        self.arcs = result["arc"] + 1
        self.wild += result["wild"]
        self.misfits += result["misfit"] > 1


def report(args: argparse.Namespace, results: Iterable[Result], has_link: bool) -> None:
    writer = TableWriter(sys.stdout, (LINK, *_PRINTED) if has_link else _PRINTED)
    tallies: dict[str, _Tally] = defaultdict(_Tally)
    for result in results:
        tally = tallies[result.get(LINK, "")]
        tally.count(result)
        if args.plot:
            tally.plotted.append([result[column] for column in _PLOTTED])
        if result["burst"].is_integer():
            result["burst"] = int(result["burst"])
        result["wild"] = int(result["wild"])
        writer.write(result)

    bursts, arcs, wild, misfits = (
        sum(getattr(tally, name) for tally in tallies.values())
        for name in ("bursts", "arcs", "wild", "misfits")
    )
    if not bursts:
        log.warning("no burst with a phase was found")
    else:
        log.info("%s in %s, %d wild", counted(bursts, "burst"), counted(arcs, "arc"), wild)
    if misfits > bursts / 2:
        log.warning("the phases are noisier than their sigmas, --h0 and --hm2 allow")
    if arcs > bursts / 2 > 2 * len(tallies):
        log.warning(
            "few bursts could be joined: the clocks are too noisy for these gaps, or the slope "
            "in a burst and --frequency-sigma leave the frequency open"
        )
    if args.plot:
        from .picture import plot_stitched

        curves = {link: np.array(tally.plotted).T for link, tally in tallies.items()}
        plot_stitched(args.plot, curves)
