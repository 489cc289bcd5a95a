"""Any recording as a stream of sample blocks, with what is known of its rate, tuning and time."""

import io
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..arrays import Floats, Samples
from ..checks import check_choice
from . import sdriq, sigmf, wav
from .file_names import RAW_SUFFIXES, Hints, hints_from_name
from .files import display_name, open_bytes
from .pcm import RAW_FORMATS, as_iq, read_chunks, read_frames, swapped
from .times import format_time

HIGHEST_RATE = 64e6
MOST_CHANNELS = 8

_SOUNDFILE_STARTS = (b"OggS", b"fLaC", b".snd", b"FORM", b"caff", b"riff", b"RIFX", b"ID3")

_SUFFIXES = {
    *("wav", "w64", "flac", "ogg", "oga", "opus", "au", "aif", "aiff", "caf", "mp3", "sdriq"),
    *("sigmf", "sigmf-meta", "sigmf-data", "raw", *RAW_SUFFIXES),
}

# What recorders call files that cannot be read without being told more, or at all.
_DOUBTFUL_SUFFIXES = {
    *("iq", "bin", "dat", "pcm", "ziq", "s8", "u8", "cs32", "cu16", "c16", "complex", "rf64"),
    *("m4a", "aac", "wma", "mp4", "webm", "xz", "zip", "zst", "bz2"),
}

log = logging.getLogger(__name__)


@dataclass
class Recording:
    name: str
    frames: Iterator[Floats]  # blocks with a column for each channel; full scale is 1
    channels: int
    sample_rate: float = 0.0
    is_iq: bool = False
    centre_hz: float | None = None
    start_s: float | None = None
    frequency_hz: float | None = None  # the carrier that it was made for
    changes: list[sigmf.Capture] = field(default_factory=list)  # of time or tuning, later on
    mode: dict[str, Any] = field(default_factory=dict)  # the options that it was made for
    sent: list[str] = field(default_factory=list)  # the frames that it is known to hold, in hex

    @property
    def form(self) -> str:
        return f"{'IQ' if self.is_iq else 'audio'} at {self.sample_rate:.0f} S/s"

    def iq(self) -> Iterator[Samples]:
        return map(as_iq, self.frames)

    def override(self, centre_hz: float | None, start_s: float | None) -> None:
        """Take the user's word for the tuning and the start, where there is one."""
        self.centre_hz = centre_hz or self.centre_hz
        if start_s is not None:
            shift_s = start_s - (self.start_s or start_s)
            self.changes = [
                c._replace(time_s=c.time_s and c.time_s + shift_s) for c in self.changes
            ]
            self.start_s = start_s


@contextmanager
def open_recording(
    path: Path | str,
    *,
    format: str | None = None,
    rate: float | None = None,
    iq: bool = False,
    swap_iq: bool = False,
    centre_hz: float | None = None,
    start_s: float | None = None,
) -> Iterator[Recording]:
    """Open a file, or standard input for `-`. The arguments override what the file says."""
    if format is not None:
        check_choice("format", format, RAW_FORMATS)
    hints = hints_from_name(Path(path).name)
    with ExitStack() as stack:
        if sigmf.is_sigmf(Path(path)) and not (format and sigmf.lacks_metadata(Path(path))):
            recording = _open_sigmf(Path(path), stack)
        else:
            recording = _open_stream(path, stack, format, hints.format)
        recording.override(centre_hz, start_s)
        hints = replace(hints, sample_rate=None) if rate else hints
        _assume(recording, hints if start_s is None else replace(hints, start_s=None))

        if rate and recording.sample_rate not in (0, rate):
            log.warning(
                "%s says %.0f S/s, but is read at the rate given",
                recording.name,
                recording.sample_rate,
            )
        recording.sample_rate = rate or recording.sample_rate
        recording.is_iq |= iq
        _check(recording)
        if swap_iq and not recording.is_iq:
            raise ValueError(f"{recording.name} is read as audio, and --swap-iq is for IQ (--iq)")
        recording.frames = map(swapped, recording.frames) if swap_iq else recording.frames
        yield recording


def find_recordings(folder: Path) -> list[Path]:
    """The recordings in and under a folder. Files that only look like ones get a warning."""
    found = []
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        if is_recording(path) or _starts_like_sound(path):
            found.append(path)
        elif _suffix(path) in _DOUBTFUL_SUFFIXES:
            log.warning("%s is passed over: if it is a recording, give it by name", path)
    return found


def is_recording(path: Path) -> bool:
    return _suffix(path) in _SUFFIXES or sigmf.is_sigmf(path) or hints_from_name(path.name).is_iq


def _suffix(path: Path) -> str:
    return path.name.lower().removesuffix(".gz").rpartition(".")[2]


def _starts_like_sound(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        start = file.read(12)
        return wav.is_wav(start) or start.startswith(_SOUNDFILE_STARTS)
    return False


def _assume(recording: Recording, hints: Hints) -> None:
    """Fill in from the file's name what is still unknown, and say so."""
    assumed = []
    if hints.is_iq and not recording.is_iq and recording.channels == 2:
        recording.is_iq = True
        assumed.append("IQ")
    if hints.sample_rate and not recording.sample_rate:
        recording.sample_rate = hints.sample_rate
        assumed.append(f"{hints.sample_rate:.0f} S/s")
    if hints.centre_hz and recording.centre_hz is None:
        recording.centre_hz = hints.centre_hz
        assumed.append(f"tuned to {hints.centre_hz / 1e6:.6f} MHz")
    if hints.start_s and (recording.start_s is None or hints.outranks_header):
        recording.start_s = hints.start_s
        assumed.append(f"starting {format_time(hints.start_s)}")
    if assumed:
        log.info("%s: %s, by %s", recording.name, ", ".join(assumed), hints.source)


def _check(recording: Recording) -> None:
    name, rate, channels = recording.name, recording.sample_rate, recording.channels
    if not rate:
        raise ValueError(f"{name} does not say its sample rate: give --rate")
    if not 1 <= rate <= HIGHEST_RATE:
        raise ValueError(f"{name}: the sample rate must be 1 to {HIGHEST_RATE:g}, not {rate:g}")
    if channels > MOST_CHANNELS:
        raise ValueError(f"{name} has {channels} channels; at most {MOST_CHANNELS} are read")
    if recording.is_iq and channels != 2:
        raise ValueError(f"{name} is not IQ: that takes two channels, and it has {channels}")


def _open_sigmf(path: Path, stack: ExitStack) -> Recording:
    meta, stream = stack.enter_context(sigmf.open_sigmf(path))
    frames = read_frames(sigmf.read_samples(stream, meta), meta.encoding, str(path))
    channels = meta.encoding.channels
    rate = meta.sample_rate or 0.0
    first, *changes = meta.captures
    start_s = first.time_s - first.sample / rate if first.time_s is not None and rate else None
    tuning = first.centre_hz, start_s, first.frequency_hz
    return Recording(
        str(path), frames, channels, rate, channels == 2, *tuning, changes, meta.mode, meta.sent
    )


def _open_stream(
    path: Path | str, stack: ExitStack, format: str | None, named_format: str | None
) -> Recording:
    name, stream = display_name(path), stack.enter_context(open_bytes(path))
    start = stream.peek(12)[:12]
    plain_file = isinstance(stream, io.BufferedReader) and str(path) != "-" and Path(path).is_file()
    if not start:
        raise ValueError(f"{name} is empty")

    if wav.is_wav(start):
        try:
            header = wav.read_header(stream)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if header.encoding:
            frames = read_frames(wav.read_samples(stream, header, name), header.encoding, name)
            return Recording(
                *(name, frames, header.encoding.channels, header.sample_rate),
                is_iq=bool(header.centre_hz or header.in_blocks) and header.encoding.channels == 2,
                centre_hz=header.centre_hz,
                start_s=header.start_s,
            )
        if not plain_file:
            raise ValueError(f"{name}: compressed WAV is read only from a plain file")
        return _open_sound(stream, name, plain_file, stack)
    # MP3 has no mark of its own, but each frame starts with eleven ones.
    is_mp3 = not (format or named_format) and start >= b"\xff\xe2" and len(start) > 1
    if start.startswith(_SOUNDFILE_STARTS) or is_mp3:
        return _open_sound(stream, name, plain_file, stack)
    if not format and _suffix(Path(path)) == "sdriq":
        encoding, rate, centre_hz, start_s = sdriq.read_header(stream, name)
        frames = sdriq.scaled(read_frames(read_chunks(stream), encoding, name), encoding)
        return Recording(name, frames, 2, rate, True, centre_hz, start_s)

    if not (format := format or named_format):
        raise ValueError(
            f"{name} is not WAV, FLAC, Ogg, MP3, AU or SigMF; "
            "for raw samples give --format and --rate"
        )
    encoding = RAW_FORMATS[format]
    frames = read_frames(read_chunks(stream), encoding, name)
    return Recording(name, frames, encoding.channels, is_iq=encoding.channels == 2)


def _open_sound(
    stream: io.BufferedReader, name: str, is_plain_file: bool, stack: ExitStack
) -> Recording:
    from .sound_files import open_sound, read_sound  # libsndfile is slow to load

    sound = stack.enter_context(open_sound(stream, name, is_plain_file=is_plain_file))
    return Recording(name, read_sound(sound, name), sound.channels, sound.samplerate)
