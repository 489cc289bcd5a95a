"""What the receiver reports, and when. qa_sensitivity.py has how weak a signal it takes."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, leolink
from gnuradio.leolink.bindings.modem import encode_frame
from gnuradio.leolink.channel import ChannelModel, Oscillator
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.modem import Modem, Modulator, Receiver
from satellites.components.deframers import ax25_deframer
from support import GROUND_LINK, RISE_S, rms, run_block, rx_time

from benchmarks.decoders import receive
from benchmarks.signals import SCENARIOS, Scenario, Transmitter
from benchmarks.stations import RATE, lowpass

FRAME = ui_frame("N0CALL", "CQ", b"The quick brown fox jumps over the lazy dog")


def decoded(signal, samples, rate=RATE, *args, **options):
    receiver = Receiver(signal, rate, *args, **options)
    return receiver.push(samples) + receiver.finish()


@pytest.mark.parametrize("form", ["audio", "fm", "fsk"])
def test_measures_the_transmitter_and_the_noise(form):
    """On 80 bytes, one frame in 25 has its tones 8 Hz off, and rounding decides which."""
    scene = Scenario(form, (Transmitter(1185, 1230, 2130, frame_bytes=256),)).scene(5, 12, seed=1)
    frames = receive(scene)
    assert [frame.data for frame in frames] == scene.frames
    for frame in frames:
        assert frame.branch == ("fm" if form == "fm" else "coherent")
        assert frame.baud == pytest.approx(1185, abs=0.5)
        assert frame.space_hz - frame.mark_hz == pytest.approx(900, abs=8)
        assert frame.mark_hz == pytest.approx(-450 if form == "fsk" else 1230, abs=6)
        assert frame.ebn0_db == pytest.approx(12, abs=1)


@pytest.mark.parametrize(("rate", "baud"), [(RATE, 1200), (12_000, 1200), (RATE, 4800)])
def test_fm_branch_measures_the_noise_in_few_samples_a_symbol_too(rate, baud):
    modem = Modem(baud, baud / 2, baud) if baud > 1200 else Modem()
    iq = np.tile(Modulator("fm", rate, modem, deviation_hz=2500).send(FRAME), 5)
    iq = iq + np.random.default_rng(1).normal(0, np.sqrt(rate / baud / 2 / 25), 2 * len(iq)).view(
        complex
    )
    frames = [frame for frame in decoded("fm", iq, rate, modem) if frame.branch == "fm"]
    assert np.median([frame.ebn0_db for frame in frames]) == pytest.approx(14, abs=0.7)


def test_time_is_that_of_the_first_bit_by_the_latest_tag():
    burst = Modulator("audio", RATE, preamble_flags=24, gap_s=0.5).send(FRAME)
    tags = [rx_time(0, RISE_S), rx_time(len(burst), RISE_S + 100)]
    block = leolink.ax25_receiver("audio", RATE)
    first, second = run_block(block, np.tile(burst, 2), ports=["frames"], tags=tags).records[
        "frames"
    ]
    preamble_s = (24 * 8 + 1) / 1200
    assert first["offset_s"] == pytest.approx(preamble_s, abs=1e-4)
    assert second["offset_s"] == pytest.approx(len(burst) / RATE + preamble_s, abs=1e-4)
    assert second["rx_time"] == (RISE_S + 100, pytest.approx(preamble_s, abs=1e-4))


@pytest.mark.parametrize("signal", ["fm", "fsk"])
def test_carrier_and_its_sigma_agree_with_the_emulator(signal):
    modulator = Modulator(signal, RATE, gap_s=0.1)
    sent = np.concatenate([modulator.send(FRAME) for _ in range(50)])
    model = ChannelModel(GROUND_LINK, 437e6, 11, oscillator=Oscillator(2e-19, 2e-20))
    samples, truth = model.channel(RATE, RISE_S + 320).push(sent)
    frames = decoded(signal, samples)
    errors_hz = carrier_errors_hz(frames, truth["doppler_hz"])
    assert len(frames) == 50
    assert rms(errors_hz) < 3
    assert 0.7 < rms(errors_hz / [f.doppler_sigma_hz for f in frames]) < 1.3


@pytest.mark.parametrize(("name", "ebn0_db"), [("fm", 17), ("fm", 25), ("fsk", 15)])
def test_noncoherent_branch_gives_an_honest_sigma_too(name, ebn0_db):
    scene = SCENARIOS[name].scene(40, ebn0_db, seed=1)
    frames = receive(scene, coherent=False)
    errors_hz = carrier_errors_hz(frames, scene.carrier_hz)
    assert len(frames) > 35
    assert 0.6 < rms(errors_hz / [f.doppler_sigma_hz for f in frames]) < 1.4


def carrier_errors_hz(frames, true_hz):
    return np.array([f.doppler_hz - true_hz[round(f.offset_s * RATE)] for f in frames])


def test_short_clean_bursts_give_their_carrier_wherever_they_start():
    """Flags repeat, and a waveform that is learnt on them alone can run away."""
    rng = np.random.default_rng(1)
    bursts = [
        Modulator("fm", RATE, gap_s=rng.uniform(0.2, 0.3)).send(FRAME[:22]) for _ in range(60)
    ]
    frames = decoded("fm", np.concatenate([b * np.exp(6j * rng.random()) for b in bursts]))
    assert [frame.doppler_hz for frame in frames] == pytest.approx([0] * 60, abs=2)
    assert min(frame.ebn0_db for frame in frames) > 25


@pytest.mark.parametrize("offset_hz", [-11_900, 11_900])
def test_finds_a_carrier_12_khz_from_where_it_is_told(offset_hz):
    burst = Modulator("fm", 240_000).send(FRAME)
    shifted = burst * np.exp(2j * np.pi * (60e3 + offset_hz) / 240e3 * np.arange(len(burst)))
    (frame,) = decoded("fm", shifted, 240_000, offset_hz=60e3)
    assert frame.doppler_hz == pytest.approx(offset_hz, abs=2)


@pytest.mark.parametrize(
    "name",
    [
        "flat",
        "17-bytes-two-flags",
        "phase-restarts",
        "fsk",
        "fm",
        "fm-17-bytes-two-flags",
        "fm-spur",
    ],
)
def test_frame_is_delivered_within_half_a_second(name):
    scene = SCENARIOS[name].scene(8, 20, seed=1)
    receiver, delays_s = Receiver(scene.signal, RATE), []
    samples = np.r_[scene.samples, scene.samples[: RATE // 5].repeat(3)]
    for end in range(240, len(samples), 240):
        delays_s += [
            end / RATE - f.offset_s - f.duration_s for f in receiver.push(samples[end - 240 : end])
        ]
    assert len(delays_s) == 8
    assert max(delays_s) < 0.5


@pytest.mark.parametrize("signal", ["audio", "fm", "fsk"])
def test_frame_that_ends_with_the_input_is_delivered(signal):
    burst = Modulator(signal, RATE, gap_s=0).send(FRAME)
    assert [frame.data for frame in decoded(signal, burst[: -16 * 40])] == [FRAME]


def test_start_of_a_broken_frame_is_not_taken_for_one_whose_flag_was_cut():
    """Its first bytes pass the FCS, as by chance, and the signal dips just after them."""
    check = 0xFFFF
    for bit in np.unpackbits(np.frombuffer(FRAME, "u1"), bitorder="little"):
        check = check >> 1 ^ 0x8408 * (check & 1 ^ int(bit))
    burst = Modulator("audio", RATE).send(FRAME + (check ^ 0xFFFF).to_bytes(2, "little") + FRAME)
    dip = (24 + len(FRAME) + 2) * 8 * 40
    burst[dip : dip + 1600] *= 0.5
    burst[dip + 8000 : dip + 10_000] = burst[dip - 8000 : dip - 6000]
    assert decoded("audio", burst + np.random.default_rng(1).normal(0, 0.5, len(burst))) == []


def test_same_frame_sent_twice_is_reported_twice():
    burst = Modulator("audio", RATE, preamble_flags=2, gap_s=0).send(FRAME)
    assert [frame.data for frame in decoded("audio", np.tile(burst, 2))] == [FRAME, FRAME]


@pytest.mark.parametrize("level", [1e-7, 3e4])
@pytest.mark.parametrize("signal", ["audio", "fm"])
def test_level_does_not_matter(signal, level):
    assert [f.data for f in decoded(signal, level * Modulator(signal, RATE).send(FRAME))] == [FRAME]


@pytest.mark.parametrize(
    "header",
    [
        bytes(c << 1 for c in b"AO27 T\x00N4USI \x00")[:13] + b"\x01\x03\xf0",
        FRAME[:13] + b"\x60" + b"\x40" * 6 + b"\x61\x03\xf0",
        b"not AX.25 at all",
    ],
    ids=["inner-space-and-reserved-bits", "blank-digipeater", "no-addresses"],
)
def test_odd_header_is_delivered_as_sent(header):
    sent = header + b"telemetry"
    assert [f.data for f in decoded("audio", Modulator("audio", RATE).send(sent))] == [sent]


@pytest.mark.parametrize(
    "modem", [Modem(300, 1600, 1800), Modem(2400, 2165, 3970), Modem(1200, 2200, 1200)]
)
@pytest.mark.parametrize("signal", ["audio", "fm", "fsk"])
def test_baud_and_tones_are_parameters(signal, modem):
    (frame,) = decoded(signal, Modulator(signal, RATE, modem).send(FRAME), RATE, modem)
    assert frame.data == FRAME
    assert frame.space_hz - frame.mark_hz == pytest.approx(modem.space_hz - modem.mark_hz, rel=0.02)


def test_any_bytes_of_any_length_arrive():
    rng = np.random.default_rng(1)
    hard = [0x00, 0xFF, 0x7E, 0x3F, 0xFC, 0x1F]
    sent = [rng.bytes(n) for n in (15, 16, 17, 255, 2200)]
    sent += [bytes(rng.choice(hard, rng.integers(15, 90)).tolist()) for _ in range(30)]
    sent += [FRAME[:16] + bytes([fill]) * 300 for fill in hard]
    modulator = Modulator("audio", 9600, preamble_flags=4, gap_s=0.02)
    audio = np.concatenate([modulator.send(frame) for frame in sent])
    assert [frame.data for frame in decoded("audio", audio, 9600)] == sent


def test_frame_check_sequence_is_that_of_x25():
    bits = np.diff(encode_frame(b"123456789", 1, 1)) == 0
    assert np.packbits(bits[-24:-8], bitorder="little").tobytes() == (0x906E).to_bytes(2, "little")


@pytest.mark.parametrize(("signal", "seconds"), [("audio", 300), ("fm", 30), ("fsk", 30)])
def test_noise_gives_no_frame(signal, seconds):
    noise = np.random.default_rng(1).standard_normal(2 * seconds * 12_000, np.float32)
    noise[len(noise) // 2 :] = lowpass(noise[len(noise) // 2 :], 8000)
    assert decoded(signal, noise if signal == "audio" else noise.view(np.complex64), 24_000) == []


def test_repair_adds_marked_frames_and_can_be_switched_off():
    scene = SCENARIOS["flat"].scene(40, 5.5, seed=1)
    plain, mended = receive(scene, repair=False), receive(scene)
    assert not any(frame.repaired for frame in plain)
    assert sum(frame.repaired for frame in mended) >= len(mended) - len(plain) >= 5
    assert all(frame.data in scene.frames for frame in mended)


def test_gr_satellites_deframes_the_soft_symbols():
    scene = SCENARIOS["flat"].scene(10, 8, seed=1)
    top, sink = gr.top_block(), blocks.message_debug()
    source, receiver = blocks.vector_source_f(scene.samples), leolink.ax25_receiver("audio", RATE)
    deframer = ax25_deframer(g3ruh_scrambler=False)
    top.connect(source, receiver, deframer)
    top.msg_connect(deframer, "out", sink, "store")
    top.run()
    frames = [
        bytes(pmt.u8vector_elements(pmt.cdr(sink.get_message(i))))
        for i in range(sink.num_messages())
    ]
    assert frames == scene.frames


def test_wrong_kind_of_samples_is_refused():
    with pytest.raises(ValueError, match="takes complex samples"):
        Receiver("fm", RATE).push(np.zeros(10))
