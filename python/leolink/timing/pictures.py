"""The pictures of `leolink clock` and `leolink timescale`."""

from array import array
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..formats.table import Row
from ..plotting import figure, literal
from .allan import allan_curve, model_allan_deviation, straight_line
from .clock_model import ClockModel
from .time_scale import Epoch

_MOST_LINKS = 4  # side by side
_MOST_NAMED = 25  # clocks on an axis


def plot_clock(path: str, model: ClockModel, links: Mapping[str, Mapping[str, Floats]]) -> None:
    shown = list(links.items())[:_MOST_LINKS]
    with figure(path, max(8, 5 * len(shown)), 9) as canvas:
        grid = canvas.subplots(3, max(1, len(shown)), squeeze=False, height_ratios=[3, 2, 3])
        for (link, columns), (bias, sigma, allan) in zip(shown, grid.T, strict=False):
            elapsed_s = columns["time_s"] - columns["time_s"][0]
            _draw_bias(bias, elapsed_s, columns)
            bias.set_title(literal(link))
            sigma.sharex(bias)
            sigma.semilogy(elapsed_s, 1e9 * columns["gnss_sigma_s"], "0.6", label="GNSS")
            sigma.semilogy(elapsed_s, 1e9 * columns["bias_sigma_s"], label="estimate")
            sigma.set(xlabel="Seconds from the first row", ylabel="Sigma, ns")
            sigma.legend()
            _draw_gnss_allan(allan, model, columns["time_s"], columns["gnss_s"])
            allan.plot(*allan_curve(columns["time_s"], columns["bias_s"]), "C0", label="estimate")
            allan.legend()


def plot_fit(path: str, model: ClockModel, time_s: Floats, gnss_s: Floats) -> None:
    with figure(path) as canvas:
        axis = canvas.subplots()
        _draw_gnss_allan(axis, model, time_s, gnss_s)
        axis.legend()


def _draw_bias(axis: Any, elapsed_s: Floats, columns: Mapping[str, Floats]) -> None:
    line_s = straight_line(elapsed_s, columns["bias_s"])
    axis.plot(elapsed_s, 1e9 * (columns["gnss_s"] - line_s), ".", color="0.6", ms=1, label="GNSS")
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


class ScalePlot:
    """Gathers the epochs of the first few links, and draws them."""

    def __init__(self) -> None:
        self._links: dict[str, _ScaleHistory] = defaultdict(_ScaleHistory)

    def add(self, row: Row, epoch: Epoch) -> None:
        if row.link in self._links or len(self._links) < _MOST_LINKS:
            self._links[row.link].add(row.values, epoch)

    def save(self, path: str) -> None:
        count = max(1, len(self._links))
        with figure(path, max(8, 5 * count), 10) as canvas:
            grid = canvas.subplots(3, count, squeeze=False, height_ratios=[4, 2, 2])
            for (link, history), axes in zip(self._links.items(), grid.T, strict=False):
                axes[0].set_title(literal(link))
                history.draw(*axes)


class _ScaleHistory:
    def __init__(self) -> None:
        self._scales = array("d")  # time_s, timescale_s, gaussian_s
        self._clocks: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def add(self, values: Mapping[str, float], epoch: Epoch) -> None:
        index = len(self._scales) // 3
        self._scales.extend([values["time_s"], epoch.timescale_s, epoch.gaussian_s])
        for name, weight, anomaly in zip(epoch.names, epoch.weights, epoch.anomalies, strict=True):
            self._clocks[name].extend([index, values[name], weight, anomaly])

    def draw(self, allan: Any, phase: Any, weights: Any) -> None:
        time_s, timescale_s, gaussian_s = np.reshape(self._scales, (-1, 3)).T
        elapsed_s = time_s - time_s[0]
        shares, anomalous = {}, np.zeros(len(time_s), bool)
        for number, (name, values) in enumerate(self._clocks.items()):
            place, reading_s, weight, anomaly = np.reshape(values, (-1, 4)).T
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
