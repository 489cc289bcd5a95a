"""What the blocks of one flowgraph must agree on."""

from collections.abc import Sequence
from pathlib import Path

from ..checks import check_range
from ..orbit import EXAMPLE_TLE, load_link


class RadioLink:
    """A `link`, its `carrier_hz`, and the `start` of the first sample.

    This is the value of Companion's Link variable. An empty `tle` is `orbit.EXAMPLE_TLE`.
    """

    def __init__(
        self,
        tle: Path | str,
        sat: str | int,
        receiver: Sequence[float] | str | int,
        carrier_hz: float,
        start: str | float,
    ) -> None:
        check_range("carrier_hz", carrier_hz, 1, 1e12)
        self.carrier_hz, self.start = carrier_hz, start
        self.link = load_link(tle or EXAMPLE_TLE, sat, receiver, start)

    def __repr__(self) -> str:
        return f"{self.link.transmitter.elements.name} at {self.carrier_hz / 1e6:g} MHz"
