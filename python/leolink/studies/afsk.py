"""The experiments of "An All-Digital Coherent AFSK Demodulator for CubeSat Applications"."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from ..afsk.demodulator import demodulator_settings
from ..arrays import Floats
from ..bindings import afsk as native
from ..bindings.modem import Modulator, ModulatorSettings
from ..channel import ChannelModel
from ..formats.times import format_time, parse_time
from ..modem.mode import BELL_202, native_form
from ..orbit import Link, Pass, Station, find_passes, load_link
from ..plotting import figure
from . import Runner, Table

CARRIER_HZ, BAUD, H = 149e6, 1200, 5 / 6
STATION = Station(-23.2198, -45.8916)
MASK_DEG = 5.0
DAY = "2024-10-28"
WINDOW_SYMBOLS = 3600  # of the moving RMS errors
TRACE_SYMBOLS = 6000
_LEAST_ERRORS = 100
_QUICK_S = 15.0  # of each pass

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
    modulator = Modulator(ModulatorSettings(*native_form("fsk", rate, BELL_202)))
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
            noise = rng.standard_normal(2 * len(samples), np.float32).view(np.complex64)
            samples += noise_rms * noise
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


def reproduce(
    tle: Path | str, sample_rate: float, run: Runner, seed: int, quick: bool, folder: Path
) -> Iterator[Table]:
    """The paper's Table 1 and the bit error rates; after them, its figures are drawn."""
    sightings = paper_passes(tle)
    rows = []
    for (link, times), (_, rise, end) in zip(sightings, TABLE_1, strict=True):
        our_rise, our_end = (format_time(t)[11:19] for t in (times.rise_s, times.set_s))
        rows.append([str(link.transmitter), our_rise, rise, our_end, end])
    yield f"Passes above 5 degrees on {DAY}, UTC", ["", "rise", "paper", "set", "paper"], rows

    levels_db = np.array([4.0, 6, 8] if quick else [3.0, 4, 5, 6, 7, 8, 9])
    measure = partial(_measure, sightings, sample_rate, run, seed, quick)
    moving = [measure(db, still=False) for db in levels_db]
    static = [measure(db, still=True) for db in levels_db]
    errors, bits = np.array([_totals(outcomes) for outcomes in moving]).T
    at_rest = np.array([np.divide(*_totals(outcomes)) for outcomes in static])
    columns = errors / bits, at_rest, noncoherent_error_rate(levels_db)
    rows = [
        [f"{db:g}", str(wrong), str(sent), *(f"{rate:.2e}" for rate in rates)]
        for db, wrong, sent, *rates in zip(levels_db, errors, bits, *columns, strict=True)
    ]
    header = ["Eb/N0, dB", "errors", "bits", "passes", "at rest", "noncoherent"]
    needs_db = crossing_db(levels_db, errors / bits, 1e-4)
    ours = f"at {needs_db:.2f} dB" if np.isfinite(needs_db) else "outside these levels"
    theirs_db = noncoherent_needs_db(1e-4)
    reached = f"1e-4 is reached {ours}; noncoherent detection needs {theirs_db:.1f} dB"
    yield f"Bit error rate: {reached}", header, rows

    at_8_db = moving[list(levels_db).index(8)][: len(sightings)]
    _draw_passes(folder / "afsk-passes.png", sightings)
    _draw_error_rates(folder / "afsk-ber.png", levels_db, errors / bits, at_rest)
    _draw_moving_errors(folder / "afsk-rms.png", sightings, at_8_db)
    _draw_trace(folder / "afsk-trace.png", at_8_db)


def _totals(outcomes: list[Outcome]) -> tuple[int, int]:
    return sum(outcome.errors for outcome in outcomes), sum(outcome.bits for outcome in outcomes)


def _measure(
    passes: list[Sighting], rate: float, run: Runner, seed: int, quick: bool, db: float, still: bool
) -> list[Outcome]:
    """All ten passes at an Eb/N0 of `db`, again and again until there are enough errors."""
    outcomes: list[Outcome] = []
    while _totals(outcomes)[0] < _LEAST_ERRORS:
        trials = []
        for number, (link, times) in enumerate(passes, len(outcomes)):
            start_s, duration_s = times.rise_s, times.set_s - times.rise_s
            if quick or still:  # around the peak, where the Doppler changes fastest
                start_s, duration_s = times.peak_s - _QUICK_S / 2, _QUICK_S
            entropy = seed, number, int(10 * db), int(still)
            own = int(np.random.SeedSequence(entropy).generate_state(1)[0])
            trials.append(Trial(None if still else link, start_s, duration_s, db, rate, own))
        outcomes += run(run_trial, trials, f"{db:g} dB")
    return outcomes


def _draw_passes(path: Path, sightings: list[Sighting]) -> None:
    with figure(path, 12, 6) as canvas:
        grid = canvas.add_gridspec(3, 2)
        sky = canvas.add_subplot(grid[:, 0], projection="polar")
        phase, doppler, drift = (canvas.add_subplot(grid[row, 1]) for row in range(3))
        for link, times in sightings:
            offsets_s = np.linspace(0, times.set_s - times.rise_s, 200)
            track = link.track(times.rise_s, offsets_s)
            where = np.unwrap(np.radians(track.azimuth_deg)), 90 - track.elevation_deg
            sky.plot(*where, "o-", markevery=[0], label=link.transmitter.elements.name)
            phase.plot(offsets_s, -2 * np.pi * CARRIER_HZ * track.delay_s / 1e6)
            doppler.plot(offsets_s, track.doppler_hz(CARRIER_HZ))
            drift.plot(offsets_s, track.doppler_rate_hz_per_s(CARRIER_HZ))
        sky.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 90))
        sky.set_yticks([30, 60, 90 - MASK_DEG], ["60°", "30°", "5°"])
        sky.set_title("The ten passes; a dot marks each rise")
        phase.set_ylabel("Phase, Mrad")
        doppler.set_ylabel("Doppler, Hz")
        drift.set(ylabel="Drift, Hz/s", xlabel="Seconds after the rise")
        sky.legend(loc="upper left", bbox_to_anchor=(1.05, 1))


def _draw_error_rates(path: Path, ebn0_db: Floats, moving: Floats, static: Floats) -> None:
    fine_db = np.linspace(2, 14, 100)
    with figure(path, 7, 5) as canvas:
        axis = canvas.subplots()
        axis.semilogy(ebn0_db, moving, "o-", label="the ten passes")
        axis.semilogy(ebn0_db, static, "x", markersize=8, label="at rest")
        axis.semilogy(fine_db, coherent_error_rate(fine_db), "k--", label="coherent, union bound")
        axis.semilogy(fine_db, noncoherent_error_rate(fine_db), "k:", label="noncoherent, theory")
        axis.set(xlabel="Eb/N0, dB", ylabel="Bit error rate", ylim=(1e-6, 0.3))
        axis.legend()


def _draw_moving_errors(path: Path, sightings: list[Sighting], outcomes: list[Outcome]) -> None:
    with figure(path, 10, 6) as canvas:
        doppler, drift = canvas.subplots(2, sharex=True)
        for (link, _), outcome in zip(sightings, outcomes, strict=True):
            time_s = (np.arange(len(outcome.doppler_rms_hz)) + 1) * WINDOW_SYMBOLS / BAUD
            doppler.plot(time_s, outcome.doppler_rms_hz, label=link.transmitter.elements.name)
            drift.plot(time_s, outcome.drift_rms_hz_per_s)
        doppler.set(ylabel="Doppler, Hz", title="RMS errors over 3 s, at 8 dB")
        drift.set(ylabel="Drift, Hz/s", xlabel="Seconds")
        doppler.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_trace(path: Path, outcomes: list[Outcome]) -> None:
    with figure(path, 7, 4) as canvas:
        axis = canvas.subplots()
        for outcome in outcomes:
            axis.semilogy(np.arange(len(outcome.trace)) / BAUD, outcome.trace)
        axis.set(xlabel="Seconds", title="The covariance's trace, the same on all ten passes")
