from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import gr

from ..arrays import Floats, Records, Samples

_Path = Callable[[int, int], Floats] | None

PHASE_ROW: np.dtype[np.void]
STITCHED_ROW: np.dtype[np.void]

class PhaseModel:
    def __init__(
        self,
        ambiguity: int,
        phase_diffusion: float,
        frequency_diffusion: float,
        rate_diffusion: float,
        frequency_hz: float,
        frequency_sigma_hz: float,
        rate_sigma_hz_per_s: float,
        jitter_cycles: float,
        /,
    ) -> None: ...
    @property
    def levels(self) -> list[float]: ...

class FittedLevels:
    def __init__(self, *fitted: bool) -> None: ...

class StitcherSettings:
    def __init__(
        self,
        model: PhaseModel,
        delay: int,
        step_s: float,
        arc_risk: float,
        fit: FittedLevels,
        carrier_hz: float,
        /,
    ) -> None: ...

class BurstFormat:
    def __init__(
        self,
        sample_rate: float,
        burst_s: float,
        points: int,
        psk_order: int,
        symbol_rate: float,
        patterns: Sequence[Sequence[complex]],
        /,
    ) -> None: ...

class ExtractorSettings:
    def __init__(self, format: BurstFormat, carrier_hz: float, offset_hz: float, /) -> None: ...

class BurstSchedule:
    def __init__(
        self, start: float, period_s: float, first_s: float | None, search_hz: float, /
    ) -> None: ...

def first_fault(rows: Records, earliest_s: float, /) -> tuple[int, str] | None: ...
def unwrapped(rows: Records, model: PhaseModel, /) -> Records: ...
def motion(model: PhaseModel, span_s: float, /) -> tuple[Floats, Floats]: ...
def solve_integers(r: Floats, z: Floats, width: int, /) -> tuple[Floats, float, bool]: ...

class Stitcher:
    def __init__(self, settings: StitcherSettings, /) -> None: ...
    @property
    def latest_s(self) -> float: ...
    def fitted(self) -> PhaseModel: ...
    def push(self, rows: Records, /) -> Records: ...
    def finish(self) -> Records: ...

class StreamExtractor:
    def __init__(
        self, settings: ExtractorSettings, schedule: BurstSchedule, path: _Path, /
    ) -> None: ...
    @property
    def found_hz(self) -> float | None: ...
    def stamp(self, sample: int, time_s: float, /) -> str: ...
    def push(self, samples: Samples, /) -> Records: ...
    def finish(self) -> Records: ...

class burst_phase_extractor(gr.block):
    def __init__(
        self, settings: ExtractorSettings, schedule: BurstSchedule, path: _Path, /
    ) -> None: ...

class pdu_phase_extractor(gr.block):
    def __init__(self, settings: ExtractorSettings, span_hz: float, path: _Path, /) -> None: ...

class phase_stitcher(gr.block):
    def __init__(self, settings: StitcherSettings, /) -> None: ...
    def _fitted(self) -> PhaseModel: ...

class phase_wipeoff(gr.block):
    def __init__(self, sample_rate: float, start: float, hold_s: float, /) -> None: ...
