"""A pass as one self-contained HTML page."""

import base64
import html
import io
from typing import Any

import numpy as np

from ..formats.ax25 import monitor_line
from ..formats.recording import Recording
from ..formats.times import format_time
from ..plotting import figure
from .decoder import Decoder
from .reports import Report, frame_of, hex_dump, is_binary
from .survey import Survey

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto;
        padding: 0 1rem; color: #1c2430; }}
h2 {{ font-size: 1.1rem; }}
h1 {{ font-size: 1.4rem; overflow-wrap: anywhere; }}
img {{ width: 100%; }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }}
th, td {{ padding: .25rem .6rem; border-bottom: 1px solid #dde; text-align: right;
          vertical-align: top; white-space: nowrap; }}
th:last-child, td:last-child {{ text-align: left; white-space: pre-wrap; word-break: break-all; }}
td:last-child {{ font-family: monospace; }}
td:last-child {{ font: 13px/1.6 monospace; }}
</style></head><body>
<h1>{title}</h1>
<p>{summary}</p>
<img alt="Waterfall, Doppler and Eb/N0 against time" src="data:image/png;base64,{picture}">
{tables}
</body></html>
"""

_COLUMNS = {
    "offset_s": ("Offset, s", "{:.2f}"),
    "elevation_deg": ("Elevation, °", "{:.1f}"),
    "ebn0_db": ("Eb/N0, dB", "{:.1f}"),
    "doppler_hz": ("Doppler, Hz", "{:.0f}"),
    "doppler_residual_hz": ("Off the orbit, Hz", "{:.0f}"),
    "transmitter": ("Transmitter", "{}"),
    "branch": ("Branch", "{}"),
}
_MISS_COLUMNS = {
    "offset_s": ("Offset, s", "{:.2f}"),
    "duration_s": ("Length, s", "{:.2f}"),
    "carrier_offset_hz": ("Carrier, Hz", "{:+.0f}"),
    "ebn0_db": ("Eb/N0, dB", "{:.1f}"),
    "baud": ("Baud", "{:.0f}"),
}


def render_page(source: Recording, decoder: Decoder, survey: Survey, reports: list[Report]) -> str:
    link, misses = decoder.link, list(decoder.misses.settled)
    duration_s = decoder.samples / source.sample_rate
    facts = [
        f"Frames: {len(reports)}, of which repaired (*): {sum(r['repaired'] for r in reports)}",
        f"{duration_s:.1f} s of {source.form}"
        + ("" if source.start_s is None else f", from {format_time(source.start_s)}"),
        *([f"Satellite: {link.transmitter}"] if link else []),
    ]
    texts = [
        hex_dump(f) if is_binary(f) else monitor_line(f, utf8=True) for f in map(frame_of, reports)
    ]
    tables = _table(_COLUMNS, reports, "Frame", texts)
    if misses:
        tables += "<h2>Bursts that gave no frame</h2>"
        tables += _table(_MISS_COLUMNS, misses, "How far it got", _series(misses, "progress"))

    picture = io.BytesIO()
    with figure(picture, 11, 8) as canvas:
        axes = canvas.subplots(
            2 + source.is_iq, sharex=True, height_ratios=[2, 1, 1][: 2 + source.is_iq]
        )
        _draw_waterfall(axes[0], source, decoder, survey, reports, misses)
        if source.is_iq:
            _draw_doppler(axes[1], reports)
        axes[-1].plot(_series(reports, "offset_s"), _series(reports, "ebn0_db"), ".")
        axes[-1].plot(_series(misses, "offset_s"), _series(misses, "ebn0_db"), "x", color="C3")
        axes[-1].set(ylabel="Eb/N0, dB", xlabel="Seconds from the start", xlim=(0, duration_s or 1))
    return _PAGE.format(
        title=html.escape(source.name),
        summary="<br>".join(map(html.escape, facts)),
        picture=base64.b64encode(picture.getvalue()).decode(),
        tables=tables,
    )


def _table(
    columns: dict[str, tuple[str, str]], reports: list[Report], title: str, texts: list[str]
) -> str:
    shown = {key: form for key, form in columns.items() if any(key in r for r in reports)}

    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    rows = []
    for report, text in zip(reports, texts, strict=True):
        cells = [
            form.format(report[key]) if key in report else "" for key, (_, form) in shown.items()
        ]
        cells[-1] += "*" * report["repaired"]
        rows.append(row("td", [*cells, text]))
    headings = row("th", [*(heading for heading, _ in shown.values()), title])
    return f"<table><thead>{headings}</thead><tbody>\n{''.join(rows)}</tbody></table>"


def _series(reports: list[Report], key: str) -> list[Any]:
    return [report.get(key, np.nan) for report in reports]


def _draw_waterfall(
    axis: Any,
    source: Recording,
    decoder: Decoder,
    survey: Survey,
    reports: list[Report],
    misses: list[Report],
) -> None:
    hz, rows = survey.waterfall()
    found_hz = [r["carrier_offset_hz"] for r in reports + misses if "carrier_offset_hz" in r]
    reach_hz = max([30e3, *(abs(found - decoder.offset_hz) + 15e3 for found in found_hz)])
    near = np.abs(hz - decoder.offset_hz) < (reach_hz if source.is_iq else 5e3)
    if len(rows) and near.any():
        db = 10 * np.log10(rows[:, near].T + 1e-20)
        extent = 0, len(rows) * survey.row_s, hz[near][0] / 1e3, hz[near][-1] / 1e3
        low, high = np.percentile(db, [20, 99.8])
        axis.imshow(db, origin="lower", aspect="auto", extent=extent, vmin=low, vmax=high)
    size = np.clip(400 / (len(reports) + len(misses) + 1), 1.5, 6)  # so that many stay apart
    for found, marker, colour in (misses, "x", "white"), (reports, "o", "red"):
        middles_s = [report["offset_s"] + report["duration_s"] / 2 for report in found]
        carriers_khz = [report.get("carrier_offset_hz", 3000) / 1e3 for report in found]
        axis.plot(
            middles_s,
            carriers_khz,
            marker,
            color=colour,
            markersize=size,
            markeredgewidth=marker == "x",
        )
    crosses = ", and bursts without one as white crosses" * bool(misses)
    axis.set(ylabel="kHz", title=f"Waterfall, with the frames in red{crosses}")
    axis.grid(False)


def _draw_doppler(axis: Any, reports: list[Report]) -> None:
    """With an orbit, the measured and predicted curves would hide each other."""
    predicted = any("doppler_residual_hz" in report for report in reports)
    key = "doppler_residual_hz" if predicted else "doppler_hz"
    axis.plot(_series(reports, "offset_s"), _series(reports, key), "C0.")
    axis.set_ylabel("Doppler less the orbit's, Hz" if predicted else "Doppler, Hz")
