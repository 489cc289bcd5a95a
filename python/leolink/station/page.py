"""A pass as one self-contained HTML page."""

import base64
import html
import io
from typing import Any

import numpy as np

from ..formats.ax25 import monitor_line
from ..formats.recording import Recording
from ..formats.times import format_time
from ..orbit import Link
from ..plotting import figure
from .decoder import Decoder
from .reports import Report, frame_of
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
h1 {{ font-size: 1.4rem; overflow-wrap: anywhere; }}
img {{ width: 100%; }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }}
th, td {{ padding: .25rem .6rem; border-bottom: 1px solid #dde; text-align: right;
          vertical-align: top; white-space: nowrap; }}
th:last-child, td:last-child {{ text-align: left; white-space: pre-wrap; word-break: break-all; }}
td:last-child {{ font: 13px/1.6 monospace; }}
</style></head><body>
<h1>{title}</h1>
<p>{summary}</p>
<img alt="Waterfall, Doppler and Eb/N0 against time" src="data:image/png;base64,{picture}">
<table><thead><tr>{headings}</tr></thead><tbody>
{rows}
</tbody></table>
</body></html>
"""

_COLUMNS = {
    "offset_s": ("Offset, s", "{:.2f}"),
    "elevation_deg": ("Elevation, °", "{:.1f}"),
    "ebn0_db": ("Eb/N0, dB", "{:.1f}"),
    "doppler_hz": ("Doppler, Hz", "{:.0f}"),
    "branch": ("Branch", "{}"),
}


def render_page(
    source: Recording, decoder: Decoder, survey: Survey, link: Link | None, reports: list[Report]
) -> str:
    duration_s = decoder.samples / source.sample_rate
    facts = [
        f"Frames: {len(reports)}, of which repaired (*): {sum(r['repaired'] for r in reports)}",
        f"{duration_s:.1f} s of {source.form}"
        + ("" if source.start_s is None else f", from {format_time(source.start_s)}"),
        *([f"Satellite: {link.transmitter}"] if link else []),
    ]
    shown = {key: form for key, form in _COLUMNS.items() if reports and key in reports[0]}

    def cells(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    def row(report: Report) -> str:
        texts = [form.format(report[key]) for key, (_, form) in shown.items()]
        texts[-1] += "*" * report["repaired"]
        return f"<tr>{cells('td', [*texts, monitor_line(frame_of(report))])}</tr>"

    picture = io.BytesIO()
    with figure(picture, 11, 8) as canvas:
        axes = canvas.subplots(
            2 + source.is_iq, sharex=True, height_ratios=[2, 1, 1][: 2 + source.is_iq]
        )
        _draw_waterfall(axes[0], source, decoder, survey, reports)
        if source.is_iq:
            _draw_doppler(axes[1], source, decoder, link, reports)
        axes[-1].plot(_series(reports, "offset_s"), _series(reports, "ebn0_db"), ".")
        axes[-1].set(ylabel="Eb/N0, dB", xlabel="Seconds from the start", xlim=(0, duration_s or 1))
    return _PAGE.format(
        title=html.escape(source.name),
        summary="<br>".join(map(html.escape, facts)),
        picture=base64.b64encode(picture.getvalue()).decode(),
        headings=cells("th", [*(heading for heading, _ in shown.values()), "Frame"]),
        rows="\n".join(map(row, reports)),
    )


def _series(reports: list[Report], key: str) -> list[float]:
    return [report[key] for report in reports]


def _draw_waterfall(
    axis: Any, source: Recording, decoder: Decoder, survey: Survey, reports: list[Report]
) -> None:
    hz, rows = survey.waterfall()
    near = np.abs(hz - decoder.offset_hz) < (30e3 if source.is_iq else 5e3)
    if len(rows) and near.any():
        db = 10 * np.log10(rows[:, near].T + 1e-20)
        extent = 0, len(rows) * survey.row_s, hz[near][0] / 1e3, hz[near][-1] / 1e3
        low, high = np.percentile(db, [20, 99.8])
        axis.imshow(db, origin="lower", aspect="auto", extent=extent, vmin=low, vmax=high)
    starts_s = np.array(_series(reports, "offset_s"))
    carriers_khz = [report.get("carrier_offset_hz", 3000) / 1e3 for report in reports]
    middles_s = starts_s + np.array(_series(reports, "duration_s")) / 2
    axis.plot(middles_s, carriers_khz, "o", color="red", markeredgecolor="white", markersize=6)
    axis.set(ylabel="kHz", title="Waterfall, with the frames in red")
    axis.grid(False)


def _draw_doppler(
    axis: Any, source: Recording, decoder: Decoder, link: Link | None, reports: list[Report]
) -> None:
    if link and decoder.frequency_hz and source.start_s is not None:
        # After a gap in the recording, its time runs ahead of its samples.
        anchors = np.array([(0, source.start_s), *(c[:2] for c in source.changes if c.time_s)])
        samples = np.linspace(0, decoder.samples, 300)
        first, time_s = anchors[np.searchsorted(anchors[:, 0], samples, "right") - 1].T
        track = link.track(time_s, (samples - first) / source.sample_rate)
        predicted_hz = track.doppler_hz(decoder.frequency_hz)
        axis.plot(samples / source.sample_rate, predicted_hz, "C1", label="predicted")
    axis.plot(_series(reports, "offset_s"), _series(reports, "doppler_hz"), "C0.", label="measured")
    axis.set_ylabel("Doppler, Hz")
    axis.legend()
