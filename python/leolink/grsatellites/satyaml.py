"""Satellites as gr-satellites describes them, in its SatYAML files."""

import difflib
import logging
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..formats.files import read_lines
from ..modem.mode import MODULATIONS, Modem, Transmitter, modulation_key, with_modulation

NOT_INSTALLED = "--satyaml needs gr-satellites: install Debian's package gr-satellites"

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


def _transmitter(name: str, entry: dict[str, Any]) -> Transmitter | None:
    modulation, baud, framing = entry["modulation"], float(entry["baudrate"]), entry["framing"]
    kind = modulation_key(modulation).removesuffix("-subaudio")
    if kind not in MODULATIONS:
        log.warning("%s is passed over: there is no receiver for %s", name, modulation)
        return None
    if kind == "afsk":
        middle_hz, half_hz = float(entry["af_carrier"]), abs(float(entry["deviation"]))
        deviation_hz = abs(float(entry.get("fm_deviation", 0)))
        modem = Modem(baud, middle_hz - half_hz, middle_hz + half_hz, deviation_hz)
    else:
        modem = Modem(baud, deviation_hz=abs(float(entry.get("deviation", 0))))
    own = framing == "AX.25" or (framing == "AX.25 G3RUH" and kind != "afsk")
    return Transmitter(name, *with_modulation(modem, kind), "" if own else framing, entry)


def _file_of(satellite: str) -> Path:
    if Path(satellite).suffix.lower() in (".yml", ".yaml"):
        return Path(satellite)
    package = find_spec("satellites")  # importing it is slow, and AX.25 needs only its files
    if not (package and package.origin):
        raise ValueError(NOT_INSTALLED)
    paths = sorted(Path(package.origin).with_name("satyaml").glob("*.yml"))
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
