"""The same signal gives the same frames in every form that stations record it in."""

import gzip
import itertools
import json
import logging
import re
import struct
import tarfile
import time
import zipfile
import zlib

import numpy as np
import pytest
import soundfile
from gnuradio.leolink.decoding.decoder import Decoder
from gnuradio.leolink.decoding.stream import Stream
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.formats.recording import find_recordings, open_recording
from gnuradio.leolink.modem import Modem, Modulator
from gnuradio.leolink.station import Reception
from support import RISE_S, json_lines

FRAMES = [ui_frame("N0CALL", "CQ", b"frame %d" % number) for number in range(3)]


def signal(form="audio", rate=48_000):
    """A column for each channel."""
    modulator = Modulator(form, rate)
    samples = 0.5 * np.concatenate([modulator.send(frame) for frame in FRAMES])
    return samples.view(np.float32).reshape(len(samples), -1)


def frames_in(path, **options):
    with open_recording(path, **options) as source:
        decoder = Decoder(Reception(Modem()), Stream.of(source))
        reports = [report for block in source.frames for report in decoder.push(block)]
    return [bytes.fromhex(report["hex"]) for report in reports + decoder.finish()]


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "x.wav", signal(), 48_000, "PCM_16")
    return tmp_path / "x.wav"


@pytest.mark.parametrize("packed", [False, True], ids=["plain", "gzip"])
@pytest.mark.parametrize(
    "form",
    [
        *(f"WAV/{kind}" for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *("WAVEX/PCM_24", "RF64/PCM_16", "FLAC/PCM_16", "OGG/VORBIS", "AU/PCM_16", "AU/ULAW"),
        "MP3/MPEG_LAYER_III",
    ],
)
def test_sound_file(tmp_path, form, packed):
    path, (container, kind) = tmp_path / "x", form.split("/")
    soundfile.write(path, signal(), 48_000, kind, format=container)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert frames_in(path) == FRAMES


@pytest.mark.parametrize("kind", ["ULAW", "IMA_ADPCM"])
def test_compressed_wav(tmp_path, kind):
    soundfile.write(tmp_path / "x.wav", signal(), 48_000, kind)
    assert frames_in(tmp_path / "x.wav") == FRAMES


@pytest.mark.parametrize("rate", [8000, 11_025, 22_050, 44_100, 96_000, 192_000])
def test_any_audio_rate(tmp_path, rate):
    soundfile.write(tmp_path / "x.wav", signal(rate=rate), rate)
    assert frames_in(tmp_path / "x.wav") == FRAMES


@pytest.mark.parametrize("channel", [0, 1])
def test_signal_on_either_channel_beside_louder_noise(tmp_path, channel):
    stereo = np.random.default_rng(1).normal(0, 0.2, (len(signal()), 2))
    stereo[:, channel] = 0.1 * signal()[:, 0]
    soundfile.write(tmp_path / "x.wav", stereo, 48_000)
    assert frames_in(tmp_path / "x.wav") == FRAMES


@pytest.mark.parametrize(
    "length", [0, 1000, 0x7FFF_FFFF, 0xFFFF_FFDB], ids=["crash", "stale", "pipe", "full"]
)
def test_wav_whose_header_was_never_finished(wav, length):
    content = bytearray(wav.read_bytes())
    content[4:8], content[40:44] = struct.pack("<I", length + 36), struct.pack("<I", length)
    for saved in content, gzip.compress(content):
        wav.write_bytes(saved)
        assert frames_in(wav) == FRAMES


def test_wav_with_chunks_before_and_after_the_samples(wav):
    content = wav.read_bytes()
    body = b"WAVE" + b"JUNK\x03\0\0\0abc\0" + content[12:] + b"LIST\x04\0\0\0INFO"
    wav.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    with open_recording(wav) as source:
        assert sum(map(len, source.frames)) == len(signal())


def test_wav_over_4_gib_is_read_past_its_wrapped_length(tmp_path):
    path, tail = tmp_path / "big.wav", signal().astype("<f8").tobytes()
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 3, 1, 48_000, 384_000, 8, 64)
    with path.open("wb") as file:
        file.write(struct.pack("<4sI4s", b"RIFF", len(tail) + 36, b"WAVE") + form)
        file.write(struct.pack("<4sI", b"data", len(tail)))
        file.seek(1 << 32, 1)  # a hole, which takes no room
        file.write(tail)
    with open_recording(path) as source:
        assert sum(map(len, source.frames)) == (1 << 29) + len(signal())


def test_wav_cut_short_gives_what_it_has_and_says_so(wav, caplog):
    wav.write_bytes(wav.read_bytes()[:-30_001])
    assert frames_in(wav) == FRAMES[:2]
    assert "cut short" in caplog.text


def test_ogg_with_no_end_of_stream_mark(tmp_path):
    path, noise = tmp_path / "x.ogg", np.random.default_rng(1).normal(0, 0.1, (100_000, 1))
    soundfile.write(path, np.r_[signal(), noise], 48_000)
    path.write_bytes(path.read_bytes().rpartition(b"OggS")[0])
    assert frames_in(path) == FRAMES


def test_flac_of_unknown_length_is_read_to_its_end(tmp_path):
    soundfile.write(path := tmp_path / "x.flac", signal()[:-4800], 48_000)
    content = bytearray(path.read_bytes())
    content[22:26] = bytes(4)  # the count of samples, which an encoder on a pipe leaves at 0
    path.write_bytes(content)
    assert frames_in(path) == FRAMES


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda one, other: one + other, "several Ogg streams"),
        (lambda one, other: one[:20_000] + bytes(50) + one[20_050:], "of it are missing"),
    ],
    ids=["chained", "damaged"],
)
def test_ogg_that_is_read_only_in_part_says_so(tmp_path, caplog, spoil, warning):
    noise = np.random.default_rng(1).normal(0, 0.1, (200_000, 1))
    paths = tmp_path / "x.ogg", tmp_path / "y.ogg"
    for path in paths:
        soundfile.write(path, np.r_[noise, signal()], 48_000)
    paths[0].write_bytes(spoil(*(path.read_bytes() for path in paths)))
    assert frames_in(paths[0]) == FRAMES
    assert warning in caplog.text


RAW = {
    "cu8": ("u1", 127, 127.5),
    "cs8": ("i1", 127, 0),
    "cs16": ("<i2", 3e4, 0),
    "cf32": ("<f4", 1, 0),
    "s16": ("<i2", 3e4, 0),
    "f32": ("<f4", 1, 0),
}


@pytest.mark.parametrize("name", RAW)
def test_raw_samples_by_option_or_by_suffix(tmp_path, name):
    dtype, scale, zero = RAW[name]
    content = (signal("fm" if name[0] == "c" else "audio") * scale + zero).astype(dtype).tobytes()
    (tmp_path / "x.bin").write_bytes(content)
    (tmp_path / f"x.{name}.gz").write_bytes(gzip.compress(content))
    assert frames_in(tmp_path / "x.bin", format=name, rate=48_000) == FRAMES
    assert frames_in(tmp_path / f"x.{name}.gz", rate=48_000) == FRAMES


@pytest.mark.parametrize("archived", [False, True], ids=["pair", "archive"])
@pytest.mark.parametrize(
    ("datatype", "dtype"), [("ci16_be", ">i2"), ("cf64_le", "<f8"), ("ri32_le", "<i4")]
)
def test_sigmf(tmp_path, datatype, dtype, archived):
    (3e4 * signal("fm" if datatype[0] == "c" else "audio")).astype(dtype).tofile(
        tmp_path / "x.sigmf-data"
    )
    whole = {"core:datatype": datatype, "core:sample_rate": 48_000, "core:version": "1.0.0"}
    path = tmp_path / "x.sigmf-meta"
    path.write_text(json.dumps({"global": whole, "captures": [], "annotations": []}))
    if archived:
        path = tmp_path / "x.sigmf"
        with tarfile.open(path, "w") as archive:
            for name in "x.sigmf-data", "x.sigmf-meta":
                archive.add(tmp_path / name, f"x/{name}")
    assert frames_in(path) == FRAMES


@pytest.fixture
def sigmf_with(tmp_path):
    """Writes a recording, with a change to the global fields and one to the capture's."""
    signal("fm").tofile(tmp_path / "x.sigmf-data")

    def write(whole=(), capture=()):
        whole = {"core:datatype": "cf32_le", "core:sample_rate": 48_000, **dict(whole)}
        content = {"global": whole, "captures": [dict(capture)]}
        (tmp_path / "x.sigmf-meta").write_text(json.dumps(content))
        return tmp_path / "x.sigmf-meta"

    return write


def test_senseless_optional_field_is_named_and_passed_over(sigmf_with, caplog):
    capture = {"core:datetime": "", "core:frequency": np.nan, "core:sample_start": np.inf}
    assert frames_in(sigmf_with({"core:num_channels": "1"}, capture)) == FRAMES
    assert all(f"{key} is" in caplog.text for key in capture)


def test_any_value_in_any_sigmf_field_is_read_or_refused_by_name(sigmf_with, tmp_path):
    keys = "datatype sample_rate num_channels dataset description datetime frequency sample_start"
    values = None, "", ".", "1", "\0", -1, 0, 1e-300, 1e300, 10**400, np.nan, True, [], {"a": []}
    complaints = []
    for key, value in itertools.product(keys.split(), values):
        try:
            with open_recording(sigmf_with(*[{f"core:{key}": value}] * 2)) as source:
                assert sum(map(len, source.frames)) == len(signal())
        except (OSError, ValueError) as error:
            complaints.append(str(error))
    assert 0 < len(complaints) < 60
    assert [text for text in complaints if str(tmp_path) not in text] == []


def test_sigmf_data_without_metadata_is_raw(sigmf_with, tmp_path):
    assert frames_in(tmp_path / "x.sigmf-data", format="cf32", rate=48_000) == FRAMES


def test_archive_of_several_recordings_says_that_one_is_read(sigmf_with, tmp_path, caplog):
    meta = sigmf_with()
    with tarfile.open(tmp_path / "two.sigmf", "w") as archive:
        for name, suffix in itertools.product("ab", (".sigmf-meta", ".sigmf-data")):
            archive.add(meta.with_suffix(suffix), f"{name}/{name}{suffix}")
    assert frames_in(tmp_path / "two.sigmf") == FRAMES
    assert "holds 2 recordings" in caplog.text


@pytest.mark.parametrize("packing", ["xz", "gz", "zip"])
def test_compressed_sigmf_archive(sigmf_with, tmp_path, packing):
    meta, path = sigmf_with(), tmp_path / f"all.sigmf.{packing}"
    zipped = packing == "zip"
    with zipfile.ZipFile(path, "w") if zipped else tarfile.open(path, f"w:{packing}") as archive:
        for file in meta, meta.with_suffix(".sigmf-data"):
            (archive.write if zipped else archive.add)(file, f"x/{file.name}")
    assert frames_in(path) == FRAMES
    assert path in find_recordings(tmp_path)


def test_sigmf_offset_gap_and_headers_give_true_times(cli, tmp_path):
    burst = Modulator("fm", 48_000).send(FRAMES[0])
    (tmp_path / "x.sigmf-data").write_bytes((b"odd" + burst.tobytes()) * 2)
    first = {"core:datetime": "2026-01-01T12:00:00Z", "core:global_index": 0}
    captures = [
        {"core:sample_start": 1_000_000 + n * len(burst), "core:header_bytes": 3, **more}
        for n, more in enumerate([first, {"core:global_index": 10 * 48_000}])
    ]
    whole = {"core:datatype": "cf32_le", "core:sample_rate": 48_000, "core:offset": 1_000_000}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps({"global": whole, "captures": captures}))
    times_s = [r["time_s"] - RISE_S for r in json_lines(cli("decode", "x.sigmf-meta", "--json"))]
    assert times_s == pytest.approx([0.161, 10.161], abs=1e-3)


def test_kiwisdr_wav_is_read_from_all_its_chunks(tmp_path):
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 20_250, 81_000, 4, 16)
    blocks = np.array_split((3e4 * signal("fm", 20_250)).astype("<i2"), 40)
    stamp = struct.pack("<4sI10x", b"kiwi", 10)
    body = b"".join(stamp + struct.pack("<4sI", b"data", b.nbytes) + b.tobytes() for b in blocks)
    size = struct.pack("<I", 4 + len(form) + len(body))
    (tmp_path / "x.wav").write_bytes(b"RIFF" + size + b"WAVE" + form + body)
    assert frames_in(tmp_path / "x.wav") == FRAMES


@pytest.mark.parametrize(
    ("bits", "dtype", "start"), [(16, "<i2", RISE_S), (24, "<i4", RISE_S * 1e3)]
)
def test_sdriq(tmp_path, bits, dtype, start):
    header = struct.pack("<IQQI4x", 48_000, 145_825_000, int(start), bits)
    samples = (signal("fm") * 2 ** (bits - 1)).astype(dtype).tobytes()
    (path := tmp_path / "x.sdriq").write_bytes(
        header + struct.pack("<I", zlib.crc32(header)) + samples
    )
    with open_recording(path) as source:
        assert (source.centre_hz, source.start_s) == (145.825e6, RISE_S)
        assert next(source.frames).max() == pytest.approx(0.5, abs=0.01)
    assert frames_in(path) == FRAMES


def test_folder_passes_over_no_likely_recording_in_silence(wav, tmp_path, caplog):
    for name in "pass.iq", "pass.m4a", "notes.txt":
        (tmp_path / name).write_bytes(bytes(100))
    wav.rename(tmp_path / "no suffix")
    assert [path.name for path in find_recordings(tmp_path)] == ["no suffix"]
    assert {"pass.iq", "pass.m4a"} == set(re.findall(r"([\w.]+) is passed over", caplog.text))


def test_sigmf_from_another_tool(cli, data):
    assert (
        "no frames in 0.8 s of IQ at 640000 S/s"
        in cli("decode", data / "sigmf/nb_iot.sigmf-meta").stderr
    )


@pytest.mark.parametrize(
    ("name", "centre_hz"),
    [
        ("gqrx_20260101_120000_437500000_48000_fc.raw", 437.5e6),
        ("SDRSharp_20260101_120000Z_437500000Hz_IQ.wav", 437.5e6),
        ("HDSDR_20260101_120000Z_437500kHz_RF.wav", 437.5e6),
        ("baseband_437500000Hz_14-00-00_01-01-2026.wav", 437.5e6),
        ("satnogs_123456_2026-01-01T12-00-00.ogg", None),
        ("2026-01-01_12-00-00_48000SPS_437500000Hz.f32", 437.5e6),
        ("20260101T120000Z_437500000_iq.wav", 437.5e6),
    ],
)
def test_well_known_name_gives_rate_tuning_and_time(tmp_path, name, centre_hz, caplog, monkeypatch):
    samples = signal("fm" if centre_hz else "audio")
    if name.endswith((".raw", ".f32")):
        samples.tofile(tmp_path / name)
    else:
        soundfile.write(tmp_path / name, samples, 48_000)
    caplog.set_level(logging.INFO)
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EET-2")
        time.tzset()
        with open_recording(tmp_path / name) as source:
            facts = source.sample_rate, source.centre_hz, source.start_s
    time.tzset()
    assert facts == (48_000, centre_hz, RISE_S)
    assert "starting 2026-01-01T12:00:00Z, by its" in caplog.text
    assert frames_in(tmp_path / name) == FRAMES


def test_what_the_user_gave_is_not_assumed(tmp_path, caplog):
    signal("fm").tofile(path := tmp_path / "gqrx_20260101_120000_437500000_48000_fc.raw")
    caplog.set_level(logging.INFO)
    with open_recording(path, centre_hz=145e6, start_s=RISE_S + 5) as source:
        assert (source.centre_hz, source.start_s) == (145e6, RISE_S + 5)
    assert ".raw: 48000 S/s, by its gqrx name" in caplog.text


@pytest.mark.parametrize(("name", "hour"), [("x.wav", 12), ("x.2026-01-01T12_00_00_250.wav", 14)])
def test_auxi_chunk_gives_tuning_and_time_unless_sdrangels_name_does(tmp_path, name, hour):
    soundfile.write(path := tmp_path / name, signal("fm"), 48_000)
    auxi = struct.pack("<4sI8H16xI128x", b"auxi", 164, 2026, 1, 4, 1, hour, 0, 0, 250, 145_825_000)
    body = b"WAVE" + auxi + path.read_bytes()[12:]
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    with open_recording(path) as source:
        assert (source.is_iq, source.centre_hz, source.start_s) == (True, 145.825e6, RISE_S + 0.25)


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("x.wav", b"", "is empty"),
        ("x.wav", b"RIFF\0\0\0\0WAVEfmt ", "header breaks off"),
        ("x.txt", b"a shopping list", "give --format and --rate"),
        ("x.cu8", b"\x80" * 100, "give --rate"),
        ("x.flac", b"fLaC and nothing else", "x.flac: "),
        ("x.sigmf-meta", b"{", "bad SigMF metadata"),
        ("x.sigmf-meta", b'{"global": {"core:datatype": "ci4"}}', "unknown core:datatype"),
        ("x.sigmf", b"not a tar file", "not a whole SigMF archive"),
    ],
)
def test_unreadable_file_is_named_with_the_cause(tmp_path, name, content, complaint):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=complaint):
        frames_in(tmp_path / name)


@pytest.mark.parametrize("container", ["WAV", "RF64", "FLAC", "AU"])
def test_damaged_header_is_read_or_refused_by_name(tmp_path, container):
    path, rng = tmp_path / "damaged", np.random.default_rng(1)
    soundfile.write(path, signal()[:2000], 48_000, format=container)
    whole, complaints = np.frombuffer(path.read_bytes(), np.uint8), []
    for _ in range(300):
        content = whole[: rng.choice([len(whole), rng.integers(1, 120)])].copy()
        content[rng.integers(0, min(len(content), 110), 3)] = rng.choice(
            [0, 255, rng.integers(256)]
        )
        content.tofile(path)
        try:
            with open_recording(path) as source:
                assert all(block.shape[1] == source.channels for block in source.frames)
        except ValueError as error:
            complaints.append(str(error))
    assert 0 < len(complaints) < 300
    assert all(str(path) in complaint for complaint in complaints)
