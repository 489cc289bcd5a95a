"""The figures of the coherent AFSK study."""

from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..plotting import figure
from . import afsk
from .afsk import Outcome, Sighting


def draw_passes(path: Path, sightings: list[Sighting]) -> None:
    with figure(path, 12, 6) as canvas:
        grid = canvas.add_gridspec(3, 2)
        sky = canvas.add_subplot(grid[:, 0], projection="polar")
        phase, doppler, drift = (canvas.add_subplot(grid[row, 1]) for row in range(3))
        for link, times in sightings:
            offsets_s = np.linspace(0, times.set_s - times.rise_s, 200)
            track = link.track(times.rise_s, offsets_s)
            where = np.unwrap(np.radians(track.azimuth_deg)), 90 - track.elevation_deg
            sky.plot(*where, "o-", markevery=[0], label=link.transmitter.elements.name)
            phase.plot(offsets_s, -2 * np.pi * afsk.CARRIER_HZ * track.delay_s / 1e6)
            doppler.plot(offsets_s, track.doppler_hz(afsk.CARRIER_HZ))
            drift.plot(offsets_s, track.doppler_rate_hz_per_s(afsk.CARRIER_HZ))
        sky.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 90))
        sky.set_yticks([30, 60, 90 - afsk.MASK_DEG], ["60°", "30°", "5°"])
        sky.set_title("The ten passes; a dot marks each rise")
        phase.set_ylabel("Phase, Mrad")
        doppler.set_ylabel("Doppler, Hz")
        drift.set(ylabel="Drift, Hz/s", xlabel="Seconds after the rise")
        sky.legend(loc="upper left", bbox_to_anchor=(1.05, 1))


def draw_error_rates(path: Path, ebn0_db: Floats, moving: Floats, static: Floats) -> None:
    fine_db = np.linspace(2, 14, 100)
    with figure(path, 7, 5) as canvas:
        axis = canvas.subplots()
        axis.semilogy(ebn0_db, moving, "o-", label="the ten passes")
        axis.semilogy(ebn0_db, static, "x", markersize=8, label="at rest")
        axis.semilogy(
            fine_db, afsk.coherent_error_rate(fine_db), "k--", label="coherent, union bound"
        )
        axis.semilogy(
            fine_db, afsk.noncoherent_error_rate(fine_db), "k:", label="noncoherent, theory"
        )
        axis.set(xlabel="Eb/N0, dB", ylabel="Bit error rate", ylim=(1e-6, 0.3))
        axis.legend()


def draw_moving_errors(path: Path, sightings: list[Sighting], outcomes: list[Outcome]) -> None:
    with figure(path, 10, 6) as canvas:
        doppler, drift = canvas.subplots(2, sharex=True)
        for (link, _), outcome in zip(sightings, outcomes, strict=True):
            time_s = (np.arange(len(outcome.doppler_rms_hz)) + 1) * afsk.WINDOW_SYMBOLS / afsk.BAUD
            doppler.plot(time_s, outcome.doppler_rms_hz, label=link.transmitter.elements.name)
            drift.plot(time_s, outcome.drift_rms_hz_per_s)
        doppler.set(ylabel="Doppler, Hz", title="RMS errors over 3 s, at 8 dB")
        drift.set(ylabel="Drift, Hz/s", xlabel="Seconds")
        doppler.legend(loc="upper left", bbox_to_anchor=(1, 1))


def draw_trace(path: Path, outcomes: list[Outcome]) -> None:
    with figure(path, 7, 4) as canvas:
        axis = canvas.subplots()
        for outcome in outcomes:
            axis.semilogy(np.arange(len(outcome.trace)) / afsk.BAUD, outcome.trace)
        axis.set(
            xlabel="Seconds", ylabel="Trace of the covariance", title="The same on all ten passes"
        )
