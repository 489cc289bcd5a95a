"""The pictures of `leolink clock` and `leolink timescale`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..formats.table import LINK
from ..plotting import figure, literal
from .allan import allan_curve, model_allan_deviation, straight_line
from .clock_model import ClockModel
from .tables import Part
from .time_scale import Epochs

_MOST_LINKS = 4  # side by side
_OFF_THE_PICTURE = 1000  # times a usual reading, as a placeholder is
_MOST_NAMED = 25  # clocks on an axis


def plot_clock(path: str, model: ClockModel, blocks: Sequence[Mapping[str, Any]]) -> None:
    """From what `filter_blocks` gave."""
    whole = {key: np.concatenate([b[key] for b in blocks]) for key in (blocks or [{}])[0]}
    links = list(dict.fromkeys(link for block in blocks for link in block[LINK]))[:_MOST_LINKS]
    shown = [(k, {key: column[whole[LINK] == k] for key, column in whole.items()}) for k in links]
    with figure(path, max(8, 5 * len(shown)), 9) as canvas:
        grid = canvas.subplots(3, max(1, len(shown)), squeeze=False, height_ratios=[3, 2, 3])
        for (link, columns), (bias, sigma, allan) in zip(shown, grid.T, strict=False):
            elapsed_s = columns["time_s"] - columns["time_s"][0]
            _draw_bias(bias, elapsed_s, columns)
            bias.set_title(literal(link))
            sigma.sharex(bias)
            if (believed := np.isfinite(columns["gnss_s"]) & (columns["alarm"] == 0)).any():
                sigma.semilogy(elapsed_s, 1e9 * columns["gnss_sigma_s"], "0.6", label="GNSS")
                _draw_gnss_allan(
                    allan, model, columns["time_s"][believed], columns["gnss_s"][believed]
                )
            sigma.semilogy(elapsed_s, 1e9 * columns["bias_sigma_s"], label="estimate")
            sigma.set(xlabel="Seconds from the first row", ylabel="Sigma, ns")
            sigma.legend()
            tau_s, deviation = allan_curve(columns["time_s"], columns["bias_s"])
            allan.plot(tau_s, deviation, "C0", label="estimate")
            _label_allan(allan, deviation)
            allan.legend()


def plot_fit(path: str, model: ClockModel, time_s: Floats, gnss_s: Floats) -> None:
    with figure(path) as canvas:
        axis = canvas.subplots()
        _draw_gnss_allan(axis, model, time_s, gnss_s)
        axis.legend()


def _draw_bias(axis: Any, elapsed_s: Floats, columns: Mapping[str, Floats]) -> None:
    line_s = straight_line(elapsed_s, columns["bias_s"])
    source = "gnss_s" if np.isfinite(columns["gnss_s"]).any() else "ptp_s"
    label = source.removesuffix("_s").upper()
    readings_ns = 1e9 * (columns[source] - line_s)
    usual_ns = np.quantile(np.abs(np.nan_to_num(readings_ns)), 0.9)
    readings_ns[np.abs(readings_ns) > _OFF_THE_PICTURE * (usual_ns or np.inf)] = np.nan
    axis.plot(elapsed_s, readings_ns, ".", color="0.6", ms=1, label=label)
    axis.plot(elapsed_s, 1e9 * (columns["bias_s"] - line_s), label="estimate")
    shading = {"color": "C3", "alpha": 0.15, "transform": axis.get_xaxis_transform()}
    axis.fill_between(elapsed_s, 0, 1, where=columns["alarm"] > 0, label="alarm", **shading)
    axis.set_ylabel("Bias less a straight line, ns")
    axis.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, markerscale=6)


def _draw_gnss_allan(axis: Any, model: ClockModel, time_s: Floats, gnss_s: Floats) -> None:
    tau_s, deviation = allan_curve(time_s, gnss_s)
    axis.plot(tau_s, deviation, "o", color="0.6", label="GNSS readings")
    axis.plot(tau_s, model_allan_deviation(model, tau_s), "C1", label="by the settings")
    axis.plot(tau_s, model.oscillator.allan_deviation(tau_s), "C1--", label="their clock alone")
    _label_allan(axis, deviation)


def _label_allan(axis: Any, deviation: Floats) -> None:
    axis.set(xlabel="Averaging time, s", ylabel="Allan deviation")
    if (deviation > 0).any():
        axis.set(xscale="log", yscale="log")


def plot_links(path: str, epochs: list[dict[str, dict[str, Any]]]) -> None:
    """The clocks against the time scale, and the links' residuals, from `link_epochs`."""
    clocks, links = (
        {key: np.hstack([epoch[kind][key] for epoch in epochs]) for key in epochs[0][kind]}
        for kind in ("clock", "link")
    )
    start_s = clocks["time_s"][0]
    with figure(path, 8, 8) as canvas:
        allan, residuals = canvas.subplots(2)
        order = np.argsort(clocks["clock"], kind="stable")
        starts = np.unique(clocks["clock"][order], return_index=True)[1]
        for own in np.split(order, starts[1:]):
            tau_s, deviation = allan_curve(clocks["time_s"][own], clocks["offset_s"][own])
            allan.plot(
                tau_s, deviation, "C3" if clocks["anomaly"][own].any() else "0.6", linewidth=0.7
            )
        _label_allan(allan, deviation)
        allan.set_title("Each clock against the time scale; red if it had an anomaly")
        for chosen, colour, label in (
            (~links["outlier"], "0.6", "used"),
            (links["outlier"] & ~links["faulty"], "C1", "outlier"),
            (links["faulty"], "C3", "faulty link"),
        ):
            points = links["time_s"][chosen] - start_s, 1e9 * np.abs(links["residual_s"][chosen])
            residuals.plot(*points, ".", color=colour, markersize=2, label=label)
        residuals.set(xlabel="Seconds from the first row", ylabel="Residual of a link, ns")
        residuals.set_yscale("log" if (links["residual_s"] > 0).any() else "linear")
        residuals.legend(loc="lower right", ncols=3, markerscale=4)


class ScalePlot:
    """Gathers the epochs of the first few links, and draws them."""

    def __init__(self) -> None:
        self._links: dict[str, _ScaleHistory] = defaultdict(_ScaleHistory)

    def add(self, details: list[tuple[Part, Epochs]]) -> None:
        for part, epochs in details:
            if part.link in self._links or len(self._links) < _MOST_LINKS:
                self._links[part.link].add(part.values, epochs)

    def save(self, path: str) -> None:
        count = max(1, len(self._links))
        with figure(path, max(8, 5 * count), 10) as canvas:
            grid = canvas.subplots(3, count, squeeze=False, height_ratios=[4, 2, 2])
            for (link, history), axes in zip(self._links.items(), grid.T, strict=False):
                axes[0].set_title(literal(link))
                history.draw(*axes)


class _ScaleHistory:
    def __init__(self) -> None:
        self._scales: list[Floats] = []  # time_s, timescale_s, gaussian_s
        self._clocks: dict[str, list[Floats]] = defaultdict(list)
        self._count = 0

    def add(self, values: Mapping[str, Floats], epochs: Epochs) -> None:
        index = self._count + np.arange(len(epochs.nu))
        self._count += len(index)
        self._scales.append(np.array([values["time_s"], epochs.timescale_s, epochs.gaussian_s]))
        for k, name in enumerate(epochs.names):
            rows = np.array([index, values[name], epochs.weights[:, k], epochs.anomalies[:, k]])
            if np.isfinite(rows[2]).any():
                self._clocks[name].append(rows[:, np.isfinite(rows[2])])

    def draw(self, allan: Any, phase: Any, weights: Any) -> None:
        time_s, timescale_s, gaussian_s = np.hstack(self._scales)
        elapsed_s = time_s - time_s[0]
        shares, anomalous = {}, np.zeros(len(time_s), bool)
        for number, (name, values) in enumerate(self._clocks.items()):
            place, reading_s, weight, anomaly = np.hstack(values)
            index = place.astype(int)
            label = None if number else "single clocks"
            allan.plot(*allan_curve(time_s[index], reading_s), "0.75", linewidth=0.6, label=label)
            shares[name] = weight.sum() / len(time_s)
            anomalous[index[anomaly > 0]] = True

        line_s = straight_line(elapsed_s, timescale_s)
        for values_s, colour, label in (
            (gaussian_s, "C1", "Gaussian"),
            (timescale_s, "C0", "Student-t"),
        ):
            tau_s, deviation = allan_curve(time_s, values_s)
            allan.plot(tau_s, deviation, colour, linewidth=2, label=label)
            phase.plot(elapsed_s, 1e9 * (values_s - line_s), colour)
        _label_allan(allan, deviation)
        allan.legend(title="against the reference")
        foot = {"transform": phase.get_xaxis_transform(), "label": "anomalies"}
        phase.plot(elapsed_s[anomalous], np.full(anomalous.sum(), 0.03), "C3|", **foot)
        phase.set(xlabel="Seconds from the first row", ylabel="Less a straight line, ns")
        phase.legend(loc="best")

        names = sorted(shares, key=shares.__getitem__, reverse=True)[:_MOST_NAMED]
        weights.bar(list(map(literal, names)), [100 * shares[name] for name in names])
        weights.tick_params(axis="x", rotation=90)
        weights.set_ylabel("Largest mean weights, %")
