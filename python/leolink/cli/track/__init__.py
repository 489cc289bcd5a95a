"""What `leolink track` prints, logs and draws."""

from typing import NamedTuple

from ...formats.table import Row
from ...tracking import Estimate, Measurement


class Tracked(NamedTuple):
    row: Row
    measurement: Measurement
    estimate: Estimate
    learned: bool  # whether the noise levels came from the data
