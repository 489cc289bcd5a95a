"""What the user has said about the signal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..bindings.modem import CARRIER_SEARCH_HZ
from ..checks import check_choice, check_range
from ..grsatellites.satyaml import own_file, transmitters_of
from ..modem.mode import BELL_202, Modem, Transmitter, usual_transmitter, with_modulation
from .stream import Stream

if TYPE_CHECKING:
    from ..orbit import Link
    from ..orbit.catalogue import LinkElements

_OF_A_MODE = "modulation", "baud", "mark_hz", "space_hz", "framing", "satyaml"


@dataclass(frozen=True)
class Reception:
    """The signal to listen for."""

    modem: Modem = BELL_202
    direct_fsk: bool = False  # says the same as modulation="fsk"
    offset_hz: float | None = None  # where the carrier would lie in the band without Doppler
    frequency_hz: float | None = None  # what the satellite sends on
    link: Link | LinkElements | None = None  # whose Doppler is taken off
    repair: bool = True  # lets the FCS choose among the likeliest paths
    search_hz: float = CARRIER_SEARCH_HZ  # how far from the offset carriers are sought
    satyaml: str = ""  # a satellite of gr-satellites, whose modems and framings are used instead
    ppm: float = 0.0  # how fast the radio's crystal runs
    verbose: bool = False  # log the bursts that give no frame
    modulation: str = ""  # "afsk" unless given
    framing: str = ""  # by its name in gr-satellites, and AX.25 unless given
    auto: bool = False  # find each signal's modem and framing, as `--baud auto` does
    telemetry: bool = False  # add each frame's fields, from the parsers that `satyaml` names

    def __post_init__(self) -> None:
        if self.telemetry and not self.satyaml:
            raise ValueError("--telemetry needs --satyaml, which names the parser")

    @property
    def untold(self) -> bool:
        """Whether nothing has been said of the modem."""
        said = self.modulation, self.direct_fsk, self.framing, self.satyaml, self.auto
        return self.modem == BELL_202 and not any(said)

    def mode(self) -> dict[str, Any]:
        """The options that select this modem and framing, for a recording to remember."""
        if self.auto:
            return {"baud": "auto"}
        if self.satyaml:
            return {} if own_file(self.satyaml) else {"satyaml": self.satyaml}
        return {} if self.untold else self.transmitters[0].options()

    def in_mode(self, mode: Mapping[str, Any]) -> Reception:
        """Raises ValueError if `mode` is not as `mode()` makes it."""
        try:
            if own_file(mode.get("satyaml", "")):
                raise ValueError("it names a file")
            told = reception_for(**{key: mode[key] for key in _OF_A_MODE if key in mode})
            told.transmitters[0].reach_hz()
        except (TypeError, AttributeError) as error:
            raise ValueError("one of its values has the wrong type") from error
        fields = "modem", "modulation", "framing", "satyaml", "auto"
        return replace(self, **{name: getattr(told, name) for name in fields})

    @cached_property
    def transmitters(self) -> list[Transmitter]:
        if self.satyaml:
            return transmitters_of(self.satyaml)
        modulation = self.modulation or ("fsk" if self.direct_fsk else "afsk")
        return [Transmitter("", *with_modulation(self.modem, modulation), self.framing)]

    def link_for(self, source: Stream) -> Link | None:
        if self.link is None:
            return None
        from ..orbit import Link

        if source.start_s is None:
            raise ValueError(f"{source.name} does not say when it starts: give --start")
        return self.link if isinstance(self.link, Link) else self.link.at(source.start_s)


def reception_for(
    *,
    modulation: str | None = None,
    baud: float | str | None = None,
    mark_hz: float | None = None,
    space_hz: float | None = None,
    tle: Path | str | None = None,
    sat: str | int = "",
    station: Sequence[float] | None = None,
    peer: str | int | None = None,
    **fields: Any,
) -> Reception:
    """From the options of the commands, and any fields of `Reception` itself."""
    check_range("--ppm", fields.get("ppm", 0), -1000, 1000)
    if fields.get("satyaml") and fields.get("framing"):
        raise ValueError("--satyaml gives the framing: leave out --framing")
    if isinstance(baud, str):
        check_choice("a baud that is no number", baud, ["auto"])
        if modulation or mark_hz or space_hz or fields.get("framing") or fields.get("satyaml"):
            raise ValueError("--baud auto finds the modem and the framing: leave their options out")
        fields["auto"] = True
    elif modulation or fields.get("framing") or mark_hz or space_hz or baud not in (None, 1200):
        if fields.get("satyaml"):
            raise ValueError(
                "--satyaml gives the modem: leave out --modulation, --baud and the tones"
            )
        told = usual_transmitter(
            modulation, baud or 1200.0, mark_hz, space_hz, fields.get("framing", "")
        )
        fields = {"modem": told.modem, "modulation": told.modulation} | fields
    elif baud and not (fields.get("satyaml") or fields.get("direct_fsk")):
        fields["modulation"] = "afsk"
    if tle or sat or station or peer:
        from ..orbit.catalogue import LinkElements  # Skyfield is slow to import

        if not tle or not (receiver := station or peer):
            raise ValueError("an orbit needs --tle, and --station or --peer")
        fields["link"] = LinkElements(tle, sat, receiver)
    return Reception(**fields)
