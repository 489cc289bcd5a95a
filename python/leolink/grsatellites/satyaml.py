"""Satellites as gr-satellites describes them, in its SatYAML files."""

import difflib
import logging
import math
import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..formats.files import read_lines
from ..modem.framing import AX25, CODED, OPTIONS, join_framing, split_framing
from ..modem.mode import MODULATIONS, Modem, Transmitter, modulation_key, with_modulation

NOT_INSTALLED = "this needs gr-satellites: install Debian's package gr-satellites"

log = logging.getLogger(__name__)


def transmitters_of(satellite: str) -> list[Transmitter]:
    """The transmitters of a satellite, given its name, NORAD number or file."""
    path = _file_of(satellite)
    content = _read(path) or {}
    try:
        found = [_transmitter(str(name), entry) for name, entry in content["transmitters"].items()]
    except KeyError as error:
        raise ValueError(f"{path}: this SatYAML has no {error}") from None
    except (TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"{path}: bad SatYAML: {error}") from None
    if not any(found):
        raise ValueError(f"{content.get('name', path)} has no transmitter that can be received")
    return [transmitter for transmitter in found if transmitter]


def content_of(satellite: str) -> Any:
    return _read(_file_of(satellite))


def senders_of(sender: Transmitter) -> list[tuple[str, float | None]]:
    """The satellites that send with this modulation, baud and framing, each with its frequency."""
    framing, found = split_framing(sender.framing)[0], []
    framings = AX25 if framing in AX25 else (framing,)
    words = f"baudrate: {sender.modem.baud:g}\n", "AX.25" if framing in AX25 else framing
    for path in _listed():
        text = path.read_text("utf-8")
        if all(word in text for word in words):  # parsing every file is slow
            content = _read(path)
            found += [
                (str(content["name"]), _number(entry, "frequency", 0) or None)
                for entry in content["transmitters"].values()
                if modulation_key(entry["modulation"]) == sender.modulation_name
                and entry["baudrate"] == sender.modem.baud
                and entry["framing"] in framings
            ]
    return found


def _transmitter(name: str, entry: dict[str, Any]) -> Transmitter | None:
    modulation, baud, framing = (
        str(entry["modulation"]),
        _number(entry, "baudrate"),
        str(entry["framing"]),
    )
    kind = modulation_key(modulation).removesuffix("-subaudio")
    if kind not in MODULATIONS:
        log.warning("%s is passed over: there is no receiver for %s", name, modulation)
        return None
    if kind == "afsk":
        middle_hz, half_hz = _number(entry, "af_carrier"), abs(_number(entry, "deviation"))
        deviation_hz = abs(_number(entry, "fm_deviation", 0))
        modem = Modem(baud, middle_hz - half_hz, middle_hz + half_hz, deviation_hz)
    else:
        modem = Modem(baud, deviation_hz=abs(_number(entry, "deviation", 0)))
    keys = OPTIONS if framing in CODED else (*OPTIONS, "callsign")
    framing = join_framing(framing, {key: entry[key] for key in keys if key in entry})
    frequency_hz = _number(entry, "frequency", 0) or None
    return Transmitter(name, *with_modulation(modem, kind), framing, frequency_hz, entry)


def _number(entry: dict[str, Any], key: str, usual: float | None = None) -> float:
    value = entry[key] if usual is None else entry.get(key, usual)
    with suppress(TypeError, ValueError):
        if math.isfinite(float(value)):
            return float(value)
    given = "empty" if value is None else repr(value)
    raise ValueError(f"{key} must be a number such as 9600 or 437.5e+6, not {given}")


def own_file(satellite: str) -> Path | None:
    """The user's own file, if that is what names the satellite."""
    return Path(satellite) if Path(satellite).suffix.lower() in (".yml", ".yaml") else None


def _file_of(satellite: str) -> Path:
    if path := own_file(satellite):
        return path
    if not (paths := _listed()):
        raise ValueError(NOT_INSTALLED)
    wanted = _key(satellite).lstrip("0")
    for path in paths:
        if wanted in _key(path.read_text("utf-8")):
            content = _read(path)
            if wanted in (_key(name).lstrip("0") for name in [*_names(content), content["norad"]]):
                return path
    names = {_key(name): name for path in paths for name in _names(_read(path))}
    near = [names[key] for key in difflib.get_close_matches(wanted, names, cutoff=0.5)]
    hint = f"; the nearest are {', '.join(near)}" if near else ""
    raise ValueError(f"gr-satellites knows no satellite {satellite!r}{hint}")


def _listed() -> list[Path]:
    package = find_spec("satellites")  # importing it is slow, and only its files are needed
    if not (package and package.origin):
        return []
    return sorted(Path(package.origin).with_name("satyaml").glob("*.yml"))


def _names(content: dict[str, Any]) -> list[str]:
    return [str(name) for name in [content["name"], *(content.get("alternative_names") or [])]]


def _key(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())


def _read(path: Path) -> Any:
    import yaml  # type: ignore[import-untyped]

    try:
        return yaml.load("\n".join(read_lines(path)), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError as error:
        raise ValueError(f"{path}: not YAML: {' '.join(str(error).split())}") from None
