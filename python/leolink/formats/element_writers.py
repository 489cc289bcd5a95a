"""Writing orbital elements: as a two-line set with its name, or as OMM in JSON."""

import json
from datetime import UTC, datetime

from .elements import ALPHA_5, OMM_ORBIT, Elements, checksum
from .times import format_time

_DAY_S = 86_400
_TICKS_A_DAY = 10**8


def format_tle(elements: Elements) -> str:
    """The launch and the revolution are left blank, and the mean motion's derivatives are 0."""
    e = elements
    tens_of_thousands, rest = divmod(e.number, 10_000)
    if not 0 <= tens_of_thousands < 10 + len(ALPHA_5):
        raise ValueError(f"a two-line set has no room for the number {e.number}: write OMM")
    number = f"{('0123456789' + ALPHA_5)[tens_of_thousands]}{rest:04d}"
    days, ticks = divmod(round(e.epoch_s / _DAY_S * _TICKS_A_DAY), _TICKS_A_DAY)
    epoch = f"{datetime.fromtimestamp(days * _DAY_S, UTC):%y%j}.{ticks:08d}"
    node, perigee, anomaly = (
        f"{round(angle, 4) % 360:8.4f}" for angle in (e.node_deg, e.perigee_deg, e.mean_anomaly_deg)
    )
    lines = (
        f"1 {number}U          {epoch}  .00000000  00000+0 {_with_assumed_point(e.bstar)} 0  999",
        f"2 {number} {e.inclination_deg:8.4f} {node} {round(e.eccentricity * 1e7):07d} "
        f"{perigee} {anomaly} {e.revolutions_per_day:11.8f}    0",
    )
    return "\n".join([e.name, *(f"{line}{checksum(line)}" for line in lines)])


def _with_assumed_point(value: float) -> str:
    if abs(value) < 1e-10:
        return " 00000+0"
    digits, exponent = f"{value: .4e}".replace(".", "").split("e")
    return f"{digits}{int(exponent) + 1:+d}"


def format_omm(elements: Elements) -> str:
    """With the keys that CelesTrak serves."""
    e = elements
    orbit = e.inclination_deg, e.node_deg, e.eccentricity, e.perigee_deg, e.mean_anomaly_deg
    values = *orbit, e.revolutions_per_day, e.bstar
    fields = {
        "OBJECT_NAME": e.name,
        "OBJECT_ID": "UNKNOWN",
        "NORAD_CAT_ID": e.number,
        "EPOCH": format_time(e.epoch_s, 6).removesuffix("Z"),
        **{key.upper(): round(value, 10) for key, value in zip(OMM_ORBIT, values, strict=True)},
        "CLASSIFICATION_TYPE": "U",
        "ELEMENT_SET_NO": 999,
        **dict.fromkeys(
            ("EPHEMERIS_TYPE", "REV_AT_EPOCH", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), 0
        ),
    }
    return json.dumps([fields], indent=2)
