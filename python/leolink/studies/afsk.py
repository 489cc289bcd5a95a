"""The experiments of "An All-Digital Coherent AFSK Demodulator for CubeSat Applications"."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from ..afsk.demodulator import demodulator_settings
from ..afsk.modem import BELL_202, native_form
from ..arrays import Floats
from ..bindings import afsk as native
from ..channel import ChannelModel
from ..formats.times import parse_time
from ..orbit import Link, Pass, Station, find_passes, load_link

CARRIER_HZ, BAUD, H = 149e6, 1200, 5 / 6
STATION = Station(-23.2198, -45.8916)
MASK_DEG = 5.0
DAY = "2024-10-28"
WINDOW_SYMBOLS = 3600  # of the moving RMS errors
TRACE_SYMBOLS = 6000

# The paper's Table 1. It names the last one DUCHIFAT-3, but its times are GRBBETA's.
TABLE_1 = [
    (39444, "06:57:12", "07:00:49"),
    (40043, "06:54:21", "07:04:45"),
    (59063, "06:59:17", "07:04:00"),
    (39269, "07:29:02", "07:35:36"),
    (40042, "07:23:06", "07:30:25"),
    (45727, "07:27:14", "07:32:21"),
    (27844, "07:59:56", "08:11:29"),
    (41852, "07:59:56", "08:08:07"),
    (41853, "08:21:51", "08:31:17"),
    (60237, "08:21:44", "08:31:29"),
]


class Sighting(NamedTuple):
    link: Link
    times: Pass


def paper_passes(tle: Path | str) -> list[Sighting]:
    sightings = []
    for number, rise, _ in TABLE_1:
        rise_s = parse_time(f"{DAY}T{rise}")
        link = load_link(tle, number, STATION, rise_s)
        passes = find_passes(link, rise_s, 120, MASK_DEG)
        if not passes:
            raise ValueError(f"{tle}: {link.transmitter} has no pass at {DAY}T{rise} by this file")
        sightings.append(Sighting(link, passes[0]))
    return sightings


@dataclass(frozen=True)
class Trial:
    link: Link | None  # None for a transmitter at rest
    start_s: float
    duration_s: float
    ebn0_db: float
    sample_rate: float
    seed: int


@dataclass(frozen=True)
class Outcome:
    bits: int
    errors: int
    doppler_rms_hz: Floats  # in each window
    drift_rms_hz_per_s: Floats
    trace: Floats


def run_trial(trial: Trial) -> Outcome:
    """Random bits through the channel and the demodulator."""
    rng, rate = np.random.default_rng(trial.seed), trial.sample_rate
    sent = rng.integers(0, 2, int(trial.duration_s * BAUD), np.uint8)
    modulator = native.Modulator(
        native.ModulatorSettings(*native_form("fsk", rate, BELL_202), 0, 1, 0)
    )
    settings = demodulator_settings(trial.link, CARRIER_HZ, rate, trial.start_s, trial.ebn0_db)
    demodulator = native.CoherentDemodulator(settings)
    model = trial.link and ChannelModel(trial.link, CARRIER_HZ, trial.ebn0_db, mask_deg=None)
    channel = model.channel(rate, trial.start_s, trial.seed) if model else None
    noise_rms = np.sqrt(rate / BAUD / 2 / 10 ** (trial.ebn0_db / 10))

    parts = []
    for first in range(0, len(sent), BAUD):
        samples = modulator.key(sent[first : first + BAUD])
        if channel:
            samples = channel.push(samples)[0]
        else:
            samples += noise_rms * rng.standard_normal(2 * len(samples), np.float32).view(
                np.complex64
            )
        parts.append(demodulator.push(samples))
    decided = np.concatenate(parts)

    whole = decided[: len(decided) // WINDOW_SYMBOLS * WINDOW_SYMBOLS : 24]
    doppler_hz, drift = whole["doppler_hz"].copy(), whole["drift_hz_per_s"].copy()
    if trial.link and len(whole):
        track = trial.link.track(trial.start_s, whole["time_s"])
        doppler_hz -= track.doppler_hz(CARRIER_HZ)
        drift -= track.doppler_rate_hz_per_s(CARRIER_HZ)
    doppler_rms, drift_rms = (
        np.sqrt(np.mean(error.reshape(-1, WINDOW_SYMBOLS // 24) ** 2, axis=1))
        for error in (doppler_hz, drift)
    )
    errors = int(np.count_nonzero(decided["bit"] != sent[: len(decided)]))
    trace = decided["covariance_trace"][:TRACE_SYMBOLS].copy()
    return Outcome(len(decided), errors, doppler_rms, drift_rms, trace)


def coherent_error_rate(ebn0_db: Floats) -> Floats:
    """The union bound over the error events that swap two symbols n apart, the channel known."""
    distances = 2 * (1 - np.sinc(2 * H)) + np.arange(30) * (1 - np.cos(2 * np.pi * H))
    # Each has two wrong bits, and half of all pairs of symbols allow it.
    return stats.norm.sf(np.sqrt(np.outer(10 ** (ebn0_db / 10), distances))).sum(axis=1)


def noncoherent_error_rate(ebn0_db: Floats) -> Floats:
    """Envelope detection of two tones whose correlation is sinc(h)."""
    root = np.sqrt(1 - np.sinc(H) ** 2)
    a2, b2 = (10 ** (ebn0_db / 10) * (1 + sign * root) / 2 for sign in (-1, 1))
    return stats.ncx2.sf(b2, 2, a2) - np.exp(-(a2 + b2) / 2) * special.i0(np.sqrt(a2 * b2)) / 2


def noncoherent_needs_db(error_rate: float) -> float:
    return optimize.brentq(lambda db: noncoherent_error_rate(np.array(db)) - error_rate, 0, 20)


def crossing_db(ebn0_db: Floats, rates: Floats, error_rate: float) -> float:
    """Where a measured curve falls to an error rate, or NaN if it does not."""
    return float(np.interp(-np.log(error_rate), -np.log(rates), ebn0_db, np.nan, np.nan))
