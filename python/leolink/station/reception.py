"""What the user has said about the signal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..afsk.modem import BELL_202, Modem
from ..formats.recording import Recording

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

    def link_for(self, source: Recording) -> Link | None:
        if self.link is None:
            return None
        from ..orbit import Link

        if source.start_s is None:
            raise ValueError(f"{source.name} does not say when it starts: give --start")
        return self.link if isinstance(self.link, Link) else self.link.at(source.start_s)
