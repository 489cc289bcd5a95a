"""Where stations are: Maidenhead locators, and strf's sites.txt."""

import re
from pathlib import Path

from .files import display_name, read_lines

_LOCATOR = re.compile(r"[A-R]{2}\d\d([A-X]{2}(\d\d([A-X]{2})?)?)?")
_NUMBER = r"\s+([-+]?\d+(?:[.,]\d*)?)"
_SITE = re.compile(rf"\s*(\d+)\s+\S+{_NUMBER * 3}(\s.*)?")


def parse_locator(text: str) -> tuple[float, float] | None:
    """Latitude and longitude of the middle of a square such as JO23ma, or None if it is not one."""
    text = text.strip().upper()
    if not _LOCATOR.fullmatch(text):
        return None
    east = north = 0.0
    size = 1.0  # of the square, as a part of the whole globe
    for x, y, parts in zip(text[::2], text[1::2], (18, 10, 24, 10, 24), strict=False):
        size /= parts
        zero = ord("0" if parts == 10 else "A")
        east, north = east + size * (ord(x) - zero), north + size * (ord(y) - zero)
    return 180 * (north + size / 2) - 90, 360 * (east + size / 2) - 180


def read_sites(path: Path | str) -> dict[int, tuple[float, ...]]:
    """Latitude, longitude and height in metres, by the site's number."""
    sites: dict[int, tuple[float, ...]] = {}
    for count, line in enumerate(read_lines(path), 1):
        place = f"{display_name(path)}, line {count}"
        if match := _SITE.fullmatch(line):
            site = tuple(float(cell.replace(",", ".")) for cell in match.groups()[1:4])
            if not (abs(site[0]) <= 90 and -180 <= site[1] <= 360):
                raise ValueError(f"{place}: {site[0]:g}, {site[1]:g} is no latitude and longitude")
            if sites.setdefault(int(match[1]), site) != site:
                raise ValueError(f"{place}: site {match[1]} stands twice, at different places")
        elif line.lstrip()[:1].isdigit():  # any other line is a heading or a remark
            raise ValueError(f"{place}: this is not number, code, latitude, longitude and height")
    if not sites:
        raise ValueError(f"{display_name(path)}: no sites in this file")
    return sites
