"""What the user has said about the signal."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from ..afsk.modem import BELL_202, Modem
from ..bindings.afsk import CARRIER_SEARCH_HZ
from ..formats.recording import Recording
from .satellites import Transmitter, transmitters_of

if TYPE_CHECKING:
    from ..orbit import Link
    from ..orbit.catalogue import LinkElements


@dataclass(frozen=True)
class Reception:
    """The signal to listen for."""

    modem: Modem = BELL_202
    direct_fsk: bool = False  # the carrier is keyed, not modulated with tones
    offset_hz: float | None = None  # where the carrier would lie in the band without Doppler
    frequency_hz: float | None = None  # what the satellite sends on
    link: Link | LinkElements | None = None  # whose Doppler is taken off
    repair: bool = True  # lets the FCS choose among the likeliest paths
    search_hz: float = CARRIER_SEARCH_HZ  # how far from the offset carriers are sought
    satyaml: str = ""  # a satellite of gr-satellites, whose modems and framings are used instead
    ppm: float = 0.0  # how fast the radio's crystal runs
    verbose: bool = False  # log the bursts that give no frame

    @cached_property
    def transmitters(self) -> list[Transmitter]:
        if self.satyaml:
            return transmitters_of(self.satyaml)
        return [Transmitter("", self.modem, self.direct_fsk)]

    def link_for(self, source: Recording) -> Link | None:
        if self.link is None:
            return None
        from ..orbit import Link

        if source.start_s is None:
            raise ValueError(f"{source.name} does not say when it starts: give --start")
        return self.link if isinstance(self.link, Link) else self.link.at(source.start_s)
