from collections.abc import Iterable, Iterator

import numpy as np

from ..checks import check_choice, check_range, check_seed
from ..formats.times import parse_time
from ..orbit import Link
from ..tracking.model import STATES, Model
from ..tracking.simulation import OUTLIERS, Epoch, simulate
from ._messages import Record, RecordSource


class ranging_source(RecordSource):
    """Range and Doppler along a link, with the TASD paper's noise and outliers.

    Each epoch is a dictionary on `truth` and then one on `measurements`. `outliers` is `nominal`,
    `impulsive` or `heavy_tail`. Without a link, only what a prediction would leave is sent.
    """

    def __init__(
        self,
        link: Link | None,
        start: str | float,
        duration_s: float,
        model: Model | None = None,
        outliers: str = "nominal",
        seed: int = 0,
    ) -> None:
        model = model or Model()
        start_s = parse_time(start)
        check_range("duration_s", duration_s, 0, 1e9)
        check_choice("outliers", outliers, OUTLIERS)
        check_seed(seed)
        if link is not None:
            link.check_usable(start_s)
        count = int(duration_s / model.interval_s + 1e-6)

        def records() -> Iterator[tuple[str, Record]]:
            rng = np.random.default_rng(seed)
            return _records(model, simulate(model, count, outliers, rng, link, start_s))

        super().__init__("ranging_source", ["measurements", "truth"], records)


def _records(model: Model, epochs: Iterable[Epoch]) -> Iterator[tuple[str, Record]]:
    for (time_s, doppler_mps, range_m, *_), states, outlier in epochs:
        truth = dict(zip(STATES, states.tolist(), strict=True))
        rate_mps = truth["range_rate_mps"] + truth["clock_drift_mps"]
        truth |= {"doppler_hz": -rate_mps / model.wavelength_m, "outlier": outlier}
        yield "truth", {"time_s": time_s, **truth}
        measured = {
            "time_s": time_s,
            "carrier_hz": model.carrier_hz,
            "doppler_hz": -doppler_mps / model.wavelength_m,
            "doppler_sigma_hz": model.doppler_sigma_mps / model.wavelength_m,
            "range_m": range_m,
            "range_sigma_m": model.range_sigma_m,
        }
        yield "measurements", measured
