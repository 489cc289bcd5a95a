"""What the name of a recording says about it."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime


@dataclass
class Hints:
    source: str = ""  # who names files so
    is_iq: bool = False
    format: str | None = None
    sample_rate: float | None = None
    centre_hz: float | None = None
    start_s: float | None = None
    outranks_header: bool = False  # in the time, which the header has in some local zone


_STAMP = r"(?P<time>\d{8}_\d{6})"
_DASHED = r"(?P<time>[-\d]{10}_\d\d-\d\d-\d\d)(?:-\d+)?"
_NAMES = [  # source, pattern, form of the time, whether that is UTC
    ("gqrx", rf"gqrx_{_STAMP}_(?P<hz>\d+)_(?P<rate>\d+)_fc\.raw", "%Y%m%d_%H%M%S", True),
    ("SDR#", rf"SDRSharp_{_STAMP}Z_(?P<hz>\d+)(?P<k>k?)Hz_IQ\.wav", "%Y%m%d_%H%M%S", True),
    ("HDSDR", rf"HDSDR_{_STAMP}Z_(?P<hz>\d+)(?P<k>k?)Hz_RF\.wav", "%Y%m%d_%H%M%S", True),
    ("SDR++", r"baseband_(?P<hz>\d+)Hz_(?P<time>[-\d]+_[-\d]+)\.wav", "%H-%M-%S_%d-%m-%Y", False),
    ("SatNOGS", r"satnogs_\d+_(?P<time>[-\d]+T[-\d]+)\.ogg", "%Y-%m-%dT%H-%M-%S", True),
    ("SatDump", rf"{_DASHED}_(?P<rate>\d+)SPS_(?P<hz>\d+)Hz\.\w+", "%Y-%m-%d_%H-%M-%S", True),
    (
        "SDRangel",
        r".*[._](?P<time>[-\d]{10}T\d\d_\d\d_\d\d_\d{3})\.wav",
        "%Y-%m-%dT%H_%M_%S_%f",
        True,
    ),
    ("KiwiSDR", r"(?P<time>\d{8}T\d{6})Z_(?P<hz>\d+)_(?:.*_)?iq\.wav", "%Y%m%dT%H%M%S", True),
]
_SATDUMP_FORMATS = {"s8": "cs8", "u8": "cu8", "s16": "cs16", "f32": "cf32"}  # all its files are IQ

RAW_SUFFIXES = {
    **{name: name for name in ("cu8", "cs8", "cs16", "cf32", "s16", "f32")},
    **{"cfile": "cf32", "fc32": "cf32", "sc16": "cs16"},
}


def hints_from_name(name: str) -> Hints:
    name = name.removesuffix(".gz")
    suffix = name.rpartition(".")[2].lower()
    for source, pattern, time_form, in_utc in _NAMES:
        if not (match := re.fullmatch(pattern, name)):
            continue
        fields = match.groupdict()
        try:
            start = datetime.strptime(fields["time"], time_form)
        except ValueError:
            continue
        hints = Hints(f"its {source} name" + ("" if in_utc else ", in this computer's time zone"))
        hints.start_s = (start.replace(tzinfo=UTC) if in_utc else start).timestamp()
        if "hz" in fields:
            hints.is_iq, hints.centre_hz = (
                True,
                float(fields["hz"]) * (1e3 if fields.get("k") else 1),
            )
        if "rate" in fields:
            hints.format = (
                "cf32"
                if source == "gqrx"
                else _SATDUMP_FORMATS.get(suffix, RAW_SUFFIXES.get(suffix))
            )
            hints.sample_rate = float(fields["rate"])
        hints.outranks_header = source == "SDRangel"
        return hints
    return Hints("its name", format=RAW_SUFFIXES.get(suffix))
