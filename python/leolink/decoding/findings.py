"""Telling the user what `--baud auto` has found."""

import logging
import math
import shlex

from ..grsatellites.satyaml import senders_of
from ..modem.finding import Guess
from ..modem.framing import AX25
from ..modem.mode import BELL_202, Transmitter

_MOST_NAMED = 8

log = logging.getLogger(__name__)


class Findings:
    """Each mode is told of once."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._told: set[str] = set()

    def add(self, sender: Transmitter, frequency_hz: float | None) -> None:
        if (options := _options(sender)) in self._told:
            return
        self._told.add(options)
        listed = senders_of(sender)
        if frequency_hz:
            listed.sort(key=lambda one: abs((one[1] or math.inf) - frequency_hz))
        names = list(dict.fromkeys(name for name, _ in listed))
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        known = f", as sent by {', '.join(names[:_MOST_NAMED])}{more}" if names else ""
        log.info("%s: found %s%s", self._name, options, known)


def describe_signal(guess: Guess, offset_s: float) -> str:
    """Of one that gave no frame, from samples that began at `offset_s`."""
    sender = guess.transmitter
    where = "" if guess.carrier_hz is None else f", {guess.carrier_hz:+.0f} Hz"
    spacing_hz = sender.modem.space_hz - sender.modem.mark_hz
    measured = sender.modulation == "fsk" and guess.carrier_hz is not None
    index = f" with an index of about {spacing_hz / sender.modem.baud:.1f}" if measured else ""
    return (
        f"the signal at {max(offset_s + guess.from_s, 0):.1f} s{where} looks like "
        f"{sender.modulation.upper()} at {sender.modem.baud:g} baud{index}, and gave no frame: "
        "if its framing is not built in, give --satyaml"
    )


def _options(sender: Transmitter) -> str:
    modem = sender.modem
    words = ["--modulation", sender.modulation_name, "--baud", f"{modem.baud:g}"]
    if sender.modulation == "afsk" and modem != BELL_202:
        words += ["--mark", f"{modem.mark_hz:g}", "--space", f"{modem.space_hz:g}"]
    return shlex.join(words + ([] if sender.framing in AX25 else ["--framing", sender.framing]))
