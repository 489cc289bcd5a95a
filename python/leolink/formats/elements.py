"""Orbital elements: two-line sets, named or not, and OMM as JSON, CSV, XML or KVN."""

import csv
import json
import logging
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

from ..checks import check_range
from .files import display_name, read_lines
from .table import column_key
from .times import parse_time

ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"

_MEAN_MOTION = re.compile("MEAN[ _]MOTION", re.IGNORECASE)  # marks OMM, and its header in CSV

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Elements:
    """SGP4 mean elements, in the units of a two-line set."""

    name: str
    number: int
    epoch_s: float
    inclination_deg: float
    node_deg: float
    eccentricity: float
    perigee_deg: float
    mean_anomaly_deg: float
    revolutions_per_day: float
    bstar: float = 0.0

    def __post_init__(self) -> None:
        check_range("inclination_deg", self.inclination_deg, 0, 180)
        check_range("eccentricity", self.eccentricity, 0, 0.9999999)
        check_range("revolutions_per_day", self.revolutions_per_day, 0.01, 20)
        for name in ("node_deg", "perigee_deg", "mean_anomaly_deg", "bstar"):
            check_range(name, getattr(self, name), -360, 360)


def read_elements(path: Path | str) -> list[Elements]:
    """Every set in a file. A damaged set gets a warning; a file with no good set is an error."""
    name = display_name(path)
    lines = list(read_lines(path))
    text = "\n".join(line for line in lines if not line.startswith(("#", "//", "```"))).strip()
    faults: list[str] = []
    if _MEAN_MOTION.search(text):
        found = list(_omm_sets(text, name, faults))
    else:
        found = list(_two_line_sets(lines, name, faults))
    if not found:
        kind = "a web page" if re.search("<html", text, re.IGNORECASE) else "this file"
        raise ValueError(faults[0] if faults else f"{name}: no orbital elements in {kind}")
    if faults:
        log.warning("%s (damaged sets passed over: %d)", faults[0], len(faults))
    return found


def _printable(name: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def parse_number(text: str) -> int:
    """A catalogue number. In Alpha-5 form a letter, never I or O, stands for 10 to 33."""
    if re.fullmatch(f"[{ALPHA_5}][0-9]{{4}}", text):
        return (10 + ALPHA_5.index(text[0])) * 10_000 + int(text[1:])
    return int(text)


def checksum(line: str) -> int:
    return (sum(line.count(str(d)) * d for d in range(1, 10)) + line.count("-")) % 10


# The patterns follow the fields and not the columns, which mail and web pages do not keep.
_ASSUMED_POINT = r"[-+]? *\d{1,5}[-+ ]\d"
_LINE_1 = re.compile(
    r"1 +(?P<number>[A-Z]?\d{1,5})[A-Z]? +(?:\S{1,8} +)?(?P<year>\d\d)(?P<day>[ \d]{1,3}\.\d+)"
    rf" +[-+]?\d?\.\d+ +{_ASSUMED_POINT} +(?P<bstar>{_ASSUMED_POINT})"
    r"(?: (?P<type>\d)(?= ))?(?: [ \d]*)?"
)
_LINE_2 = re.compile(
    r"2 +(?P<number>[A-Z]?\d{1,5}) +(\d+\.\d+) +(\d+\.\d+) +(\d{1,7}) +(\d+\.\d+) +(\d+\.\d+)"
    r" +(\d{1,2}\.\d{8})[ \d]*"
)
_LOOKS_LIKE_A_LINE = re.compile(r"[12] +[A-Z]?\d{1,5}[A-Z]? .*\d\.\d{4}")


def _two_line_sets(lines: list[str], name: str, faults: list[str]) -> Iterator[Elements]:
    unquoted = (line.expandtabs(1).lstrip("> ").strip() for line in lines)  # as mail quotes
    filled = [(number, text) for number, text in enumerate(unquoted, 1) if text]
    title = ""
    for (number, line), (_, following) in zip(filled, [*filled[1:], (0, "")], strict=False):
        if not _LOOKS_LIKE_A_LINE.match(line):
            title = line.removeprefix("0 ").strip()
            continue
        if line[0] == "1":
            try:
                yield _two_line_set(title, line, following)
            except ValueError as error:
                faults.append(f"{name}, line {number}: {error}")
        title = ""


def _two_line_set(title: str, line_1: str, line_2: str) -> Elements:
    first, second = _LINE_1.fullmatch(line_1), _LINE_2.fullmatch(line_2)
    if not first or not second:
        raise ValueError(f"line {2 if first else 1} of this two-line set is missing or malformed")
    number = parse_number(first["number"])
    if number != parse_number(second["number"]):
        raise ValueError("the two lines of this set are for different satellites")
    for line in (line_1, line_2):
        if len(line) == 69 and checksum(line[:-1]) != int(line[-1]):
            raise ValueError(f"line {line[0]} of this two-line set fails its checksum")
    _check_ephemeris_type(first["type"] or "0")

    year = 1957 + (int(first["year"]) - 57) % 100
    epoch_s = datetime(year, 1, 1, tzinfo=UTC).timestamp() + (float(first["day"]) - 1) * 86400
    inclination, node, eccentricity, perigee, anomaly, motion = map(float, second.groups()[1:])
    mantissa, exponent = first["bstar"][:-2].replace(" ", ""), first["bstar"][-2:]
    bstar = int(mantissa) * 10.0 ** (int(exponent) - 5)
    orbit = inclination, node, eccentricity / 1e7, perigee, anomaly, motion
    return Elements(_printable(title) or str(number), number, epoch_s, *orbit, bstar)


OMM_ORBIT = (
    "inclination",
    "ra_of_asc_node",
    "eccentricity",
    "arg_of_pericenter",
    "mean_anomaly",
    "mean_motion",
    "bstar",
)


def _omm_sets(text: str, name: str, faults: list[str]) -> Iterator[Elements]:
    try:
        records = list(_omm_records(text))
    except (ValueError, csv.Error, ElementTree.ParseError) as error:
        raise ValueError(f"{name}: {error}") from None
    for count, record in enumerate(records, 1):
        fields = {column_key(k): str(v).strip() for k, v in record.items() if v not in (None, "")}
        try:
            if fields:
                yield _omm_set(fields)
        except KeyError as error:
            faults.append(f"{name}, set {count}: no {error.args[0].upper()}")
        except ValueError as error:
            faults.append(f"{name}, set {count}: {error}")


def _omm_set(fields: Mapping[str, str]) -> Elements:
    theory = fields.get("mean_element_theory", "SGP4")
    if theory.upper() not in ("SGP4", "SGP/SGP4", "TLE"):
        raise ValueError(f"these elements are for {theory}, not SGP4")
    _check_ephemeris_type(fields.get("ephemeris_type", "0").removesuffix(".0"))
    number = parse_number(fields["norad_cat_id"].removesuffix(".0"))
    orbit = []
    for key in OMM_ORBIT:
        try:
            orbit.append(float(fields[key].replace(",", ".")))
        except ValueError:
            raise ValueError(f"{key.upper()} is {fields[key]!r}, which is not a number") from None
    epoch_s = parse_time(fields["epoch"], earliest_s=-math.inf)
    return Elements(_printable(fields.get("object_name", str(number))), number, epoch_s, *orbit)


def _check_ephemeris_type(kind: str) -> None:
    """0 is what catalogues give out; 1 to 3 name SGP, SGP4 and SDP4, which share their elements."""
    theory = {"4": "SGP4-XP", "5": "SDP8", "6": "special perturbations"}.get(kind)
    if theory:
        raise ValueError(f"ephemeris type {kind} is for {theory}, not SGP4")


def _omm_records(text: str) -> Iterator[Mapping[str, object]]:
    if text[0] in "[{":
        content = json.loads(text)
        records = content if isinstance(content, list) else [content]
        yield from (record for record in records if isinstance(record, dict))
    elif text[0] == "<":
        # Space-Track has served this prefix without declaring it.
        root = ElementTree.fromstring(re.sub(r'\sxsi:\w+="[^"]*"', "", text))
        for segment in root.iterfind(".//{*}segment"):
            yield {e.tag.rpartition("}")[2]: (e.text or "").strip() for e in segment.iter()}
    elif re.search(r"^\s*MEAN_MOTION\s*=", text, re.MULTILINE | re.IGNORECASE):
        for message in re.split(r"CCSDS_OMM_VERS.*", text, flags=re.IGNORECASE):
            # A value may be followed by its unit in brackets.
            yield dict(re.findall(r"^\s*(\w+)\s*=(.*?)(?:\[.*\] *)?$", message, re.MULTILINE))
    else:
        lines = text.splitlines(keepends=True)
        top = next(i for i, line in enumerate(lines) if _MEAN_MOTION.search(line))
        delimiter = max(",;\t|", key=lines[top].count)
        header, *rows = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True)
        yield from (dict(zip(header, row, strict=False)) for row in rows)
