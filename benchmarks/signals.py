"""Test signals: transmitters as they are built, and channels as they are met.

Eb/N0 is the signal's power times the nominal bit time, over the one-sided noise density. For FM
it is taken at radio frequency, ahead of any discriminator.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gnuradio.leolink.bindings.modem import encode_frame
from gnuradio.leolink.channel import Oscillator
from gnuradio.leolink.formats.ax25 import ui_frame
from scipy import ndimage, signal

from . import stations
from .stations import RATE, Array, lowpass

OVERSAMPLING = 4  # square tones are made at a higher rate, so that their edges do not alias

Rng = np.random.Generator


@dataclass(frozen=True)
class Transmitter:
    baud: float = 1200
    mark_hz: float = 1200
    space_hz: float = 2200
    frame_bytes: int = 80
    frames_in_burst: int = 1  # one flag apart
    flags: int = 20
    lead_s: float = 0  # of a steady tone
    drive: float = 1  # into a limiter: 2 clips the tones, and 50 squares them
    restarts_phase: bool = False  # at each change of tone
    emphasis_hz: float | None = None  # the corner of a rising slope; 0 is phase modulation
    deemphasis_hz: float | None = None
    deviation_hz: float = 3000
    settling_hz: float = 0  # the synthesiser's error at key-up, which decays in 30 ms; BPSK: 200
    bt: float = 0  # of the Gaussian filter of FSK
    scrambled: bool = False  # as G3RUH's modem does
    alternating: int = 0  # symbols of preamble ahead of the flags
    rolloff: float = 0.35  # of the root raised cosines of BPSK; 0 is square pulses

    def frames(self, rng: Rng) -> list[bytes]:
        """Random call signs, and a payload of any bytes."""
        calls = ["".join(map(chr, rng.integers(65, 91, 5))) for _ in range(self.frames_in_burst)]
        return [ui_frame(call, "BEACON", rng.bytes(self.frame_bytes - 16)) for call in calls]

    def tone_cycles(self, frames: list[bytes], rng: Rng, rate: float) -> tuple[Array, Array]:
        """The tone's phase and frequency at each sample, on a clock up to 100 ppm off."""
        levels: Array = np.zeros(1 + int(self.lead_s * self.baud), np.uint8)
        for number, frame in enumerate(frames):
            more = encode_frame(frame, 0 if number else self.flags, 1 + (frame is frames[-1]))
            levels = np.r_[levels, more[1:] ^ more[0] ^ levels[-1]]
        if self.scrambled:
            levels = _scrambled(levels)
        levels = np.r_[np.arange(self.alternating) % 2, levels]
        hz = np.where(levels ^ rng.integers(2), self.space_hz, self.mark_hz)
        starts = np.cumsum(np.r_[rng.random(), hz[:-1] / self.baud])
        if self.restarts_phase:
            starts += np.cumsum(np.r_[0, np.diff(hz) != 0] * rng.random(len(hz)))
        step = self.baud / rate * (1 + rng.uniform(-1e-4, 1e-4))
        symbol, within = np.divmod(np.arange(step * rng.random(), len(hz), step)[:-1], 1)
        index = symbol.astype(int)
        return starts[index] + within * hz[index] / self.baud, hz[index]

    def audio(self, frames: list[bytes], rng: Rng) -> Array:
        """Of unit power."""
        factor = OVERSAMPLING if self.drive > 1 else 1
        cycles, _ = self.tone_cycles(frames, rng, RATE * factor)
        audio = signal.resample_poly(
            np.clip(self.drive * np.sin(2 * np.pi * cycles), -1, 1), 1, factor
        )
        if self.emphasis_hz is not None:
            audio = signal.lfilter(
                [1, -np.exp(-2 * np.pi * self.emphasis_hz / RATE)], 1, np.r_[audio[0], audio]
            )[1:]
        if self.deemphasis_hz is not None:
            audio = signal.lfilter(*signal.butter(1, self.deemphasis_hz, fs=RATE), audio)
        return audio / audio.std()

    def fm(self, frames: list[bytes], rng: Rng) -> Array:
        audio = self.audio(frames, rng)
        hz = audio * self.deviation_hz / np.quantile(np.abs(audio), 0.98 if self.drive < 9 else 0.5)
        hz += self.settling_hz * np.exp(-np.arange(len(hz)) / (0.03 * RATE))
        return np.exp(2j * np.pi * (rng.random() + np.cumsum(hz) / RATE))

    def fsk(self, frames: list[bytes], rng: Rng) -> Array:
        half_hz = (self.space_hz - self.mark_hz) / 2
        cycles, _ = replace(self, mark_hz=-half_hz, space_hz=half_hz).tone_cycles(frames, rng, RATE)
        if self.bt:
            symbols = np.sqrt(np.log(2)) / (2 * np.pi * self.bt)
            cycles = ndimage.gaussian_filter1d(cycles, symbols * RATE / self.baud, mode="nearest")
        return np.exp(2j * np.pi * cycles)

    def bpsk(self, frames: list[bytes], rng: Rng) -> Array:
        _, signs = replace(self, mark_hz=-1.0, space_hz=1.0).tone_cycles(
            frames, rng, RATE * OVERSAMPLING
        )
        if self.rolloff:  # the spectrum of square pulses is divided out
            f = np.fft.rfftfreq(len(signs), self.baud / RATE / OVERSAMPLING)
            edge = np.clip((f - 0.5) / self.rolloff + 0.5, 0, 1)
            spectrum = np.fft.rfft(signs) * np.cos(np.pi / 2 * edge) / np.sinc(np.minimum(f, 0.9))
            signs = np.fft.irfft(spectrum, len(signs))
        wave = signal.resample_poly(signs, 1, OVERSAMPLING)
        settling = self.settling_hz * 0.2 * np.exp(-np.arange(len(wave)) / (0.2 * RATE))
        return wave / np.sqrt(np.mean(wave**2)) * np.exp(2j * np.pi * (rng.random() + settling))


def _scrambled(levels: Array) -> Array:
    """By 1 + x^12 + x^17, twelve symbols at a time."""
    sent = np.r_[np.zeros(17, np.uint8), levels, np.zeros(11, np.uint8)]
    for k in range(17, len(levels) + 17, 12):
        sent[k : k + 12] ^= sent[k - 12 : k] ^ sent[k - 17 : k - 5]
    return sent[17:-11]


# An impairment changes the samples; it is told where the bursts are.
Impairment = Callable[[Array, Array, Rng], Array]


@dataclass(frozen=True)
class Scene:
    frames: list[bytes]
    samples: Array
    signal: str  # what the receiver is told
    carrier_hz: Array | None = None  # at each sample of IQ
    baud: float = 1200
    scrambled: bool = False  # which only a peer is told


@dataclass(frozen=True)
class Scenario:
    """`form` is "audio", "fm", "fsk" or "bpsk". A `station` makes audio of the last three."""

    form: str = "audio"
    transmitters: tuple[Transmitter, ...] = (Transmitter(),)  # they take turns
    before_noise: Impairment | None = None
    after_noise: Impairment | None = None
    doppler_hz_per_s: float = 100
    station: Callable[[Array], Array] | None = None
    baud: float = 1200  # that the receiver is told

    def scene(self, count: int, ebn0_db: float, seed: int) -> Scene:
        rng = np.random.default_rng(seed)
        frames: list[bytes] = []
        parts = [np.zeros(RATE // 4)]
        while len(frames) < count:
            transmitter = self.transmitters[len(parts) // 2 % len(self.transmitters)]
            burst = transmitter.frames(rng)
            frames += burst
            send = getattr(transmitter, self.form)
            parts += [send(burst, rng), np.zeros(int(rng.uniform(0.08, 0.35) * RATE))]
        samples: Array = np.concatenate(parts)
        keyed = np.repeat(np.arange(len(parts)) % 2 == 1, list(map(len, parts)))

        if self.before_noise:
            samples = self.before_noise(samples, keyed, rng)
        noise = rng.standard_normal(2 * len(samples), np.float32).view(np.complex64)
        noise *= np.sqrt(RATE / 2 / self.baud / 10 ** (ebn0_db / 10))
        samples = samples + (noise.real if self.form == "audio" else noise)
        if self.after_noise:
            samples = self.after_noise(samples, keyed, rng)

        modem = self.baud, self.transmitters[0].scrambled
        if self.station or self.form == "audio":
            audio = self.station(samples) if self.station else samples
            form = "audio" if self.form in ("audio", "fm") else f"{self.form}_audio"
            return Scene(frames, (0.1 * audio / audio.std()).astype("f4"), form, None, *modem)
        swing_hz = 9000  # either way, at the scenario's steepest rate
        angle = self.doppler_hz_per_s / swing_hz * np.arange(len(samples)) / RATE
        carrier_hz = swing_hz * np.sin(angle + rng.uniform(-0.6, 0.1))
        samples *= np.exp(2j * np.pi * np.cumsum(carrier_hz) / RATE)
        iq = (0.1 * samples / samples.std()).astype(np.complex64)
        return Scene(frames, iq, self.form, carrier_hz, *modem)


def _tone(count: int, hz: float) -> Array:
    return np.exp(2j * np.pi * hz / RATE * np.arange(count))


def _fading(samples: Array, keyed: Array, rng: Rng) -> Array:
    """A tumbling antenna: 10 dB deep, every 0.7 s. The mean power stays."""
    return samples * np.sqrt((0.1 + 0.9 * _tone(len(samples), 0.7).real ** 2) / 0.55)


def _clipping(samples: Array, keyed: Array, rng: Rng) -> Array:
    return samples.clip(-0.5, 0.5)


def _clicks(samples: Array, keyed: Array, rng: Rng) -> Array:
    """Ten a second, each with eight times the energy of a bit."""
    return samples + (rng.random(len(samples)) < 10 / RATE) * rng.choice([-18, 18], len(samples))


def _hum(samples: Array, keyed: Array, rng: Rng) -> Array:
    return samples + 1 + sum(2 / n * _tone(len(samples), 50 * n).real for n in (1, 2, 3, 5))


def _subaudible(samples: Array, keyed: Array, rng: Rng) -> Array:
    return samples + 0.7 * _tone(len(samples), 250.3).real


def _treble_cut(samples: Array, keyed: Array, rng: Rng) -> Array:
    """A loudspeaker output: 12 dB an octave, on the signal and the noise alike."""
    return signal.lfilter(*signal.butter(2, 1000, fs=RATE), samples)


def _whistle(samples: Array, keyed: Array, rng: Rng) -> Array:
    """6 dB under the signal, between its tones."""
    return samples + 0.7 * _tone(len(samples), 1630).real


def _open_squelch(samples: Array, keyed: Array, rng: Rng) -> Array:
    """Between bursts, hiss that is 15 dB louder than they are."""
    hiss = lowpass(rng.standard_normal(len(samples)), 4000)
    return samples + ~keyed * 5.6 * hiss / hiss.std()


def _carrier_on(samples: Array, keyed: Array, rng: Rng) -> Array:
    last_keyed = np.maximum.accumulate(np.where(keyed, np.arange(len(keyed)), keyed.argmax()))
    return samples[last_keyed]


def _tcxo(samples: Array, keyed: Array, rng: Rng) -> Array:
    bias_s, _ = Oscillator(2e-19, 2e-20).wander(np.full(len(samples), 1 / RATE), rng)
    return samples * np.exp(2j * np.pi * 437e6 * bias_s)


def _synthesiser_loop(samples: Array, keyed: Array, rng: Rng) -> Array:
    """It works against the keying below 64 Hz."""
    turns = stations.highpass(np.angle(samples[1:] * samples[:-1].conj()), 64)
    return np.abs(samples) * np.exp(1j * np.r_[0, turns.cumsum()])


def _spur(samples: Array, keyed: Array, rng: Rng) -> Array:
    """As strong as the signal."""
    return samples + _tone(len(samples), 1730)


def _with(**changes: Any) -> tuple[Transmitter, ...]:
    return (Transmitter(**changes),)


_ODD = tuple(
    Transmitter(*modem)
    for modem in [
        (1200, 1292, 2108),
        (1130, 1130, 2260),
        (1240, 1225, 2100),
        (1200, 1100, 2300),
        (1185, 1185, 2172),
        (1143, 1143, 2286),
        (1200, 1200, 2400),
    ]
)
_EMPHASES = (Transmitter(emphasis_hz=300), Transmitter(deemphasis_hz=300))

AUDIO = {
    "flat": Scenario(),
    "twist": Scenario(transmitters=_EMPHASES),
    "odd-modems": Scenario(transmitters=_ODD),
    "square-tones": Scenario(transmitters=_with(drive=50)),
    "phase-restarts": Scenario(transmitters=_with(restarts_phase=True)),
    "17-bytes": Scenario(transmitters=_with(frame_bytes=17)),
    "1024-bytes": Scenario(transmitters=_with(frame_bytes=1024)),
    "two-flags": Scenario(transmitters=_with(flags=2)),
    "17-bytes-two-flags": Scenario(transmitters=_with(frame_bytes=17, flags=2)),
    "leading-tone": Scenario(transmitters=_with(lead_s=0.4, flags=3)),
    "one-flag-apart": Scenario(transmitters=_with(frames_in_burst=4)),
    "fading": Scenario(before_noise=_fading),
    "clipping": Scenario(after_noise=_clipping),
    "clicks": Scenario(after_noise=_clicks),
    "hum": Scenario(after_noise=_hum),
    "subaudible-tone": Scenario(after_noise=_subaudible),
    "open-squelch": Scenario(transmitters=_with(flags=6), after_noise=_open_squelch),
    "fm-audio": Scenario("fm", station=stations.voice_radio),
    "fm-sdr-audio": Scenario("fm", station=stations.sdr_program),
    "fm-satnogs-audio": Scenario("fm", station=stations.satnogs_afsk),
    "treble-cut": Scenario(after_noise=_treble_cut),
    "whistle": Scenario(after_noise=_whistle),
    "fm-audio-carrier-on": Scenario("fm", before_noise=_carrier_on, station=stations.voice_radio),
}
IQ = {
    "fsk": Scenario("fsk"),
    "fm": Scenario("fm"),
    "fm-1.5kHz": Scenario("fm", _with(deviation_hz=1500)),
    "fm-6kHz": Scenario("fm", _with(deviation_hz=6000)),
    "fm-emphasised": Scenario("fm", _with(emphasis_hz=1000)),
    "fm-phase-modulated": Scenario("fm", _with(emphasis_hz=0)),
    "fm-clipped": Scenario("fm", _with(drive=2)),
    "fm-square": Scenario("fm", _with(drive=50, deviation_hz=4500)),
    "fm-odd-modems": Scenario("fm", _ODD),
    "fm-phase-restarts": Scenario("fm", _with(restarts_phase=True)),
    "fm-17-bytes-two-flags": Scenario("fm", _with(frame_bytes=17, flags=2)),
    "fm-tcxo": Scenario("fm", before_noise=_tcxo),
    "fm-settling": Scenario("fm", _with(settling_hz=3000)),
    "fm-spin": Scenario("fm", before_noise=_fading),
    "fm-spur": Scenario("fm", before_noise=_spur),
    "fm-carrier-on": Scenario("fm", _with(emphasis_hz=0), before_noise=_carrier_on),
    "fm-200Hz-per-s": Scenario("fm", doppler_hz_per_s=200),
}


def _gfsk(
    *indices: float,
    baud: float = 9600,
    station: Callable[[Array], Array] | None = None,
    **changes: Any,
) -> Scenario:
    settings: dict[str, Any] = {"bt": 0.5, "scrambled": True, **changes}
    transmitters = tuple(Transmitter(baud, 0, index * baud, **settings) for index in indices)
    return Scenario("fsk", transmitters, station=station, baud=baud)


GFSK = {
    "gmsk": _gfsk(0.5),
    "gmsk-bt-0.3": _gfsk(0.5, bt=0.3),
    "gmsk-25ms": _gfsk(0.5, frame_bytes=17, flags=8),
    "gmsk-alternating": _gfsk(0.5, alternating=64, flags=4),
    "gmsk-unscrambled": _gfsk(0.5, baud=2400, scrambled=False),
    "gmsk-in-loop": replace(_gfsk(0.5, bt=0.35), before_noise=_synthesiser_loop),
    "gfsk-odd-indices": _gfsk(0.35, 0.625, 0.67, 0.8, 1, 1.25),
    "gfsk-index-4": _gfsk(4, baud=2400),
    "gmsk-radio-audio": _gfsk(0.5, station=stations.data_port),
    "gmsk-sdr-audio": _gfsk(0.5, station=stations.whole_band),
    "gmsk-satnogs-audio": _gfsk(0.5, station=stations.satnogs_fsk),
}


def _bpsk(baud: float, carrier_hz: float = 0, **changes: Any) -> Scenario:
    """With `carrier_hz`, it is heard there in an SSB receiver that is 2.25 bauds wide."""

    def sideband(iq: Array) -> Array:
        return (lowpass(iq, 1.125 * baud) * _tone(len(iq), carrier_hz)).real

    settings: dict[str, Any] = {"scrambled": True, **changes}
    station = sideband if carrier_hz else None
    return Scenario("bpsk", (Transmitter(baud, **settings),), station=station, baud=baud)


def _wide_line(samples: Array, keyed: Array, rng: Rng) -> Array:
    """An oscillator whose line is 2 Hz wide."""
    return samples * np.exp(1j * rng.normal(0, np.sqrt(4 * np.pi / RATE), len(samples)).cumsum())


BPSK = {
    "bpsk": _bpsk(9600),
    "bpsk-ssb-audio": _bpsk(1200, 1540),
    "bpsk-satnogs-audio": _bpsk(9600, 12_000),
    "bpsk-rough": replace(_bpsk(1200, rolloff=0, settling_hz=60), before_noise=_wide_line),
    "bpsk-unscrambled": _bpsk(1200, scrambled=False),
    "bpsk-three-flags": _bpsk(2400, scrambled=False, flags=3),
    "bpsk-200Hz-per-s": replace(_bpsk(1200), doppler_hz_per_s=200),
    "bpsk-spin": replace(_bpsk(1200), before_noise=_fading),
}
SCENARIOS = AUDIO | IQ | GFSK | BPSK
