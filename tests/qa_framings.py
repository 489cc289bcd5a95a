"""The receiver's own coded framings, with the deframers of gr-satellites as oracle."""

import json

import numpy as np
import pytest
import soundfile
from gnuradio import leolink
from gnuradio.leolink.grsatellites.deframer import Deframer
from gnuradio.leolink.modem import Modem, Modulator, Receiver
from gnuradio.leolink.modem.mode import Transmitter
from support import ORBIT, json_lines, run_block

from benchmarks import stations

RATE, MSK = 48_000, Modem(9600, 2400, 7200)
SIZES = {
    "AX100 ASM+Golay": 100,
    "AX100 ASM+Golay, scrambler=none": 223,
    "AX100 Reed Solomon": 222,
    "U482C": 1,
    "USP": 30,
    "usp": 219,
    "GEOSCAN": 64,
    "CCSDS Reed-Solomon": 223,
    "CCSDS Reed-Solomon, RS interleaving=5, frame size=1000, precoding=differential": 1000,
    "CCSDS Concatenated, frame size=114, RS basis=conventional, precoding=differential": 114,
    "CCSDS Concatenated, convolutional=NASA-DSN, scrambler=none": 223,
    "CCSDS Concatenated, convolutional=CCSDS uninverted, RS interleaving=8, frame size=1784": 1784,
    "AO-40 FEC": 256,
    "AO-40 FEC short": 128,
    "AO-40 FEC CRC-16-ARC": 256,
    "AO-40 FEC CRC-16-ARC short": 128,
}


def payloads(size, count=2):
    return [np.random.default_rng(number).bytes(size) for number in range(count)]


def on_air(frames, framing, ebn0_db, signal="fsk", modem=MSK, rate=RATE):
    modulator = Modulator(signal, rate, modem, framing=framing, gap_s=600 / modem.baud)
    iq = np.concatenate([np.zeros(rate // 4), *map(modulator.send, frames)])
    noise = np.random.default_rng(1).standard_normal(2 * len(iq)).view(complex)
    return iq + noise * np.sqrt(rate / 2 / modem.baud / 10 ** (ebn0_db / 10))


def receive(samples, framing, signal="fsk", modem=MSK, rate=RATE, **options):
    receiver = Receiver(signal, rate, modem, framing=framing, **options)
    return [frame.data for frame in receiver.push(samples) + receiver.finish()]


@pytest.mark.parametrize(("framing", "size"), SIZES.items())
def test_frames_are_those_of_gr_satellites_in_either_polarity(framing, size):
    sent = payloads(size)
    iq = on_air(sent, framing, 15)
    received = receive(iq, framing)
    assert received == receive(iq.conj(), framing)
    kept = size - 2 * ("ARC" in framing)  # whose last two bytes are the CRC
    assert [frame[:kept] for frame in received] == [frame[:kept] for frame in sent]

    try:
        oracle = Deframer(Transmitter(framing=framing))
    except ValueError:
        assert framing == "GEOSCAN"  # before version 5; qa_off_air has a real frame
        return
    levels = Modulator("fsk_audio", 38_400, MSK, framing=framing).send(sent[0])[2::4]
    found, _ = oracle.read(4 * np.r_[levels, np.resize([1, 1, -1], 2 * len(levels))])
    assert [one.data for one in found] == received[:1]


@pytest.mark.parametrize(
    ("signal", "modem", "framing", "symbol_db"),
    [
        ("fsk", MSK, "AX100 ASM+Golay", 5.5),
        ("fsk", MSK, "USP", 3.5),
        ("bpsk", Modem(9600), "CCSDS Concatenated", 0.3),
        ("bpsk", Modem(1200, differential=True), "AO-40 FEC", 1.5),
        ("bpsk", Modem(400, differential=True, manchester=True), "AO-40 FEC", 1.5),
    ],
)
def test_codes_work_within_about_a_decibel_of_their_limits(signal, modem, framing, symbol_db):
    sent, rate = payloads(SIZES.get(framing, 223), 10), int(5 * modem.baud)
    received = receive(
        on_air(sent, framing, symbol_db, signal, modem, rate), framing, signal, modem, rate
    )
    assert set(received) <= set(sent)
    assert len(received) >= 7


@pytest.mark.parametrize(("framing", "ebn0_db"), [("AX100 ASM+Golay", 3.9), ("GEOSCAN", 6)])
def test_repair_adds_frames(framing, ebn0_db):
    sent = payloads(SIZES[framing], 40)
    iq = on_air(sent, framing, ebn0_db)
    repaired = receive(iq, framing)
    assert set(repaired) <= set(sent)
    assert len(repaired) > len(receive(iq, framing, repair=False)) + 2


def test_interleaved_frame_holds_through_the_fades_of_a_spinning_satellite():
    modem, sent = Modem(1200, differential=True), payloads(256, 3)
    clean = on_air(sent, "AO-40 FEC", 99, "bpsk", modem, 6000)
    noise = on_air(sent, "AO-40 FEC", 9, "bpsk", modem, 6000) - clean
    present = np.arange(len(clean)) / 6000 % 2.3 < 1.9
    assert receive(clean * present + noise, "AO-40 FEC", "bpsk", modem, 6000) == sent


@pytest.mark.parametrize("signal", ["fsk", "fsk_audio"])
def test_long_run_of_one_symbol_does_not_end_a_frame(signal):
    framing = "AX100 ASM+Golay, scrambler=none"
    sent = [frame[:30] + bytes(150) + frame[30:] for frame in payloads(40, 4)]
    iq = on_air(sent, framing, 18)
    assert receive(iq if signal == "fsk" else stations.whole_band(iq), framing, signal) == sent


@pytest.mark.parametrize("framing", ["AX100 ASM+Golay, scrambler=none", "CCSDS Reed-Solomon"])
@pytest.mark.parametrize("rest", [0, 1, -1])
def test_silence_or_a_steady_level_after_a_sync_word_is_no_frame(framing, rest):
    audio = Modulator("fsk_audio", RATE, MSK, framing=framing).send(payloads(223)[0])
    audio[5 * (8 * 24 + 32 + 24 * framing.startswith("AX")) :] = rest
    assert receive(np.r_[np.zeros(RATE // 4), audio], framing, "fsk_audio") == []


def test_random_symbols_give_no_frame():
    levels = np.random.default_rng(1).choice([-1.0, 1.0], 100_000)
    audio = np.repeat(levels, 5) + np.random.default_rng(2).normal(0, 1, 500_000)
    for framing in "AX100 Reed Solomon", "U482C", "GEOSCAN", "CCSDS Concatenated":
        assert receive(audio, framing, "fsk_audio") == []


def test_command_and_blocks_take_a_framing_by_name(cli, tmp_path):
    sent, told = payloads(50), {"baud": 9600, "framing": "ax100 reed solomon"}
    pdus = [{"data": np.frombuffer(frame, np.uint8)} for frame in sent]
    modulator = leolink.ax25_modulator("fsk_audio", RATE, mark_hz=2400, space_hz=7200, **told)
    audio = run_block(modulator, pdus, port="frames", streams="f").streams[0].astype("f4")
    records = run_block(leolink.ax25_receiver("fsk_audio", RATE, **told), audio, ports=["frames"])
    assert [bytes(record["data"]) for record in records.records["frames"]] == sent

    soundfile.write(tmp_path / "x.wav", 0.5 * audio, RATE)
    done = cli("decode", "x.wav", "--baud", 9600, "--framing", told["framing"], "--json")
    assert [(r["hex"], r["framing"]) for r in json_lines(done)] == [
        (frame.hex(), "AX100 Reed Solomon") for frame in sent
    ]


@pytest.mark.parametrize(
    ("framing", "complaint"),
    [
        ("AX101", "must be one of .*AX100 ASM"),
        ("USP, frame size=3", "USP has no option frame size"),
        ("GEOSCAN, 66", "KEY=VALUE"),
        ("CCSDS Reed-Solomon, RS basis=polar", "RS basis must be one of dual, conventional"),
        ("CCSDS Reed-Solomon, frame size=224", "frame size must be from 1 to 223"),
    ],
)
def test_bad_framing_is_named(framing, complaint):
    with pytest.raises(ValueError, match=complaint):
        Receiver("fsk", RATE, MSK, framing=framing)


def test_frame_that_is_too_long_is_refused():
    with pytest.raises(ValueError, match="must be from 1 to 223, not 230"):
        Modulator("fsk", RATE, MSK, framing="U482C").send(bytes(230))


@pytest.mark.parametrize(
    "told",
    [
        ("--baud", 9600, "--framing", "GEOSCAN"),
        ("--baud", 4800, "--framing", "AO-40 FEC CRC-16-ARC short", "--modulation", "DBPSK"),
        ("--baud", 9600, "--modulation", "bpsk"),
    ],
)
def test_emulated_pass_gives_the_frames_that_it_notes(cli, tmp_path, told):
    when = "--start", "2026-01-01T12:05", "--duration", 3, "--frequency", "437M"
    cli("emulate", *ORBIT, *when, "--ebn0", 14, "--output", "x.sigmf-meta", *told)
    noted = json.loads((tmp_path / "x.sigmf-meta").read_text())["annotations"]
    reports = json_lines(cli("decode", "x.sigmf-meta", *ORBIT, "--json", *told))
    assert [r["hex"] for r in reports] == [note["core:comment"] for note in noted] != []
    assert all(r["fits_orbit"] and abs(r["doppler_residual_hz"]) < 30 for r in reports)


def test_bursts_that_follow_closely_on_new_clocks_all_arrive():
    rng, modem, pieces = np.random.default_rng(1), Modem(9600, 2400, 7200), []
    sent = [rng.bytes(64) for _ in range(150)]
    for frame in sent:
        modulator = Modulator(
            "fsk_audio", 48_000, modem, bt=0.5, gap_s=0, preamble_flags=6, framing="GEOSCAN"
        )
        pieces += [rng.normal(0, 0.7, rng.integers(330, 370)), modulator.send(frame)]
    audio = np.concatenate([*pieces, rng.normal(0, 0.7, 2000)])
    receiver = Receiver("fsk_audio", 48_000, modem, framing="GEOSCAN")
    frames = receiver.push(audio + rng.normal(0, 0.05, len(audio))) + receiver.finish()
    assert [frame.data for frame in frames] == sent
