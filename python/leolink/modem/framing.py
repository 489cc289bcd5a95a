"""A framing as users write it: its name in gr-satellites, and then any options of SatYAML.

For example "CCSDS Concatenated, frame size=114, precoding=differential".
"""

import re
from collections.abc import Mapping
from functools import lru_cache

from ..bindings import modem as native

AX25 = ("", "AX.25", "AX.25 G3RUH", "FX.25")  # the receiver tells these apart by itself
CODED = tuple(native.described_framings())
OPTIONS = ("frame size", "RS basis", "RS interleaving", "convolutional", "precoding", "scrambler")


def split_framing(text: str) -> tuple[str, dict[str, str]]:
    """Case and punctuation do not matter in the names that are known here."""
    name, *rest = (part.strip() for part in text.split(","))
    options = {}
    for option in rest:
        key, equals, value = option.partition("=")
        if not equals:
            raise ValueError(f"an option of a framing is KEY=VALUE, not {option!r}")
        options[_spelt(key.strip(), OPTIONS)] = value.strip()
    return _spelt(name, AX25 + CODED), options


def join_framing(name: str, options: Mapping[str, object]) -> str:
    return ", ".join([name, *(f"{key}={value}" for key, value in sorted(options.items()))])


def native_framing(text: str) -> native.Framing:
    """One with no name stands for AX.25."""
    name, options = split_framing(text)
    if name not in AX25 + CODED:
        raise ValueError(f"framing must be one of {'; '.join(AX25[1:] + CODED)}, not {name!r}")
    return native.Framing("" if name in AX25 else name, options)


def is_ax25(text: str) -> bool:
    return split_framing(text)[0] in AX25


def coded_framings(text: str) -> list[native.Framing]:
    """What a receiver for this framing takes besides AX.25."""
    return [] if is_ax25(text) else [native_framing(text)]


def largest_frame(text: str) -> int | None:
    """In bytes, for a coded framing."""
    return None if is_ax25(text) else _described(text).largest_frame()


def as_carried(frame: bytes, text: str) -> bytes:
    """As it will be received: a framing of fixed size fills it up, and some end it with a CRC."""
    return frame if is_ax25(text) else _described(text).as_carried(frame)


@lru_cache
def _described(text: str) -> native.Description:
    return native.Description(native_framing(text))


def _spelt(name: str, known: tuple[str, ...]) -> str:
    def key(text: str) -> str:
        return re.sub(r"[\W_]", "", text.casefold())

    return next((one for one in known if key(one) == key(name)), name)
