"""`leolink listen`, with a SoapySDR driver that replays a file. No radio is attached."""

import fcntl
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from gnuradio.leolink.bindings.modem import Haste
from gnuradio.leolink.channel import ChannelModel
from gnuradio.leolink.decoding.decoder import Decoder
from gnuradio.leolink.decoding.reception import reception_for
from gnuradio.leolink.decoding.stream import Stream
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.formats.kiss import kiss_frame
from gnuradio.leolink.formats.pcm import RAW_FORMATS
from gnuradio.leolink.formats.times import format_time
from gnuradio.leolink.modem import Modem, Modulator
from gnuradio.leolink.orbit import EXAMPLE_TLE
from gnuradio.leolink.station import Reception, Station, pipe_input
from gnuradio.leolink.station.backlog import Backlog
from gnuradio.leolink.station.elements_watch import ElementsWatch
from gnuradio.leolink.station.live import LiveInput
from gnuradio.leolink.station.servers import KissServer
from gnuradio.leolink.station.status import Status
from gnuradio.leolink.station.timekeeper import RateMeter, Timekeeper
from support import BUILD, GROUND_LINK, ORBIT, RISE_S, json_lines

FRAMES = [ui_frame("N0CALL", "CQ", b"live %d" % number) for number in range(4)]
HEX = [frame.hex() for frame in FRAMES]
PATIENCE_S = 60
OLD_RADIO = "--device", "driver=replay,file=old.sigmf-data"


def bursts(form, rate, frames=FRAMES):
    modulator = Modulator(form, rate, gap_s=0.2)
    return 0.5 * np.concatenate([modulator.send(frame) for frame in frames])


def pcm(rate):
    return (3e4 * bursts("audio", rate)).astype("<i2").tobytes()


def shifted(iq, hz, rate):
    return (iq * np.exp(2j * np.pi * hz / rate * np.arange(len(iq)))).astype(np.complex64)


class Running:
    """A command, read line by line as it runs."""

    def __init__(self, command, folder, **environment):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = "env", "--default-signal", *command  # nohup and `&` leave some ignored
        self.process = subprocess.Popen(
            list(map(str, command)), bufsize=0, cwd=folder, env=os.environ | environment, **pipes
        )
        self.log = ""

    def line(self, stream="stdout"):
        pipe = getattr(self.process, stream)
        assert select.select([pipe], [], [], PATIENCE_S)[0], self.log
        line = pipe.readline().decode()
        assert line, self.log + self.process.stderr.read().decode()
        return line

    def logged(self, pattern):
        while not (match := re.search(pattern, self.log)):
            self.log += self.line("stderr")
        return match

    def port(self, name):
        return int(self.logged(rf"{name} (?:on \S+ )?port (\d+)")[1])

    def frames(self, count):
        return [json.loads(self.line()) for _ in range(count)]

    def end(self, number=None):
        """The exit status, after a signal if one is given."""
        if number:
            self.process.send_signal(number)
        self.process.wait(PATIENCE_S)
        self.log += self.process.stderr.read().decode()
        assert "Traceback" not in self.log, self.log
        return self.process.returncode


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(BUILD / "tests/soapy/libreplay-radio.so"))
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path))  # so that no other driver is loaded
    started = []

    def run(*command, **environment):
        started.append(Running(command, tmp_path, **environment))
        return started[-1]

    yield run
    for running in started:
        running.process.kill()
        running.process.communicate()


@pytest.fixture
def listen(start):
    return lambda *options, **environment: start(
        "leolink", "listen", "--json", *options, **environment
    )


def radio(folder, iq, more=""):
    """Options for a radio that hears `iq`. Untold, it is run at 240 kS/s and tuned 60 kHz low."""
    shifted(iq, 60e3, 240e3).tofile(folder / "air.cf32")
    return "--device", f"driver=replay,file={folder}/air.cf32{more}", "--frequency", "437.5M"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_radio_is_decoded_and_recorded_and_a_signal_ends_it_cleanly(listen, cli, tmp_path, ending):
    outputs = "--record", "r.sigmf-meta", "--kiss-file", "r.kiss"
    listener = listen(*radio(tmp_path, bursts("fm", 240e3), ",speed=4"), *outputs)
    reports = listener.frames(4)
    assert listener.end(ending) == 0
    assert [r["hex"] for r in reports] == HEX
    assert reports[0]["frequency_hz"] == pytest.approx(437.5e6, abs=5)
    assert reports[0]["time_s"] == pytest.approx(time.time(), abs=PATIENCE_S)
    assert re.search(r"level -\d+ dBFS, offset [-+]\d Hz, frames 4, overflows 0\n$", listener.log)

    stamped = (kiss_frame(frame, r["time_s"]) for frame, r in zip(FRAMES, reports, strict=True))
    assert (tmp_path / "r.kiss").read_bytes() == b"".join(stamped)
    again = json_lines(cli("decode", "r.sigmf-meta", "--json"))
    assert [r["hex"] for r in again] == HEX
    assert len(json.loads((tmp_path / "r.sigmf-meta").read_text())["annotations"]) == 4


@pytest.mark.usefixtures("start")
def test_terminal_shows_the_status_line_while_a_radio_runs(tmp_path):
    terminal, far_end = os.openpty()
    command = ["leolink", "listen", *radio(tmp_path, bursts("fm", 240e3), ",speed=4")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=far_end) as listener:
        shown, deadline_s = b"", time.monotonic() + PATIENCE_S
        while b"frames 4" not in shown and time.monotonic() < deadline_s:
            shown += os.read(terminal, 4096) if select.select([terminal], [], [], 1)[0] else b""
        listener.terminate()
    os.close(terminal)
    os.close(far_end)
    assert re.search(rb"\x1b\[Klevel -\d+ dBFS, offset [-+]\d Hz, frames 4, overflows 0\r", shown)


def test_second_signal_ends_it_while_its_output_is_blocked(listen):
    listener = listen("-")
    fcntl.fcntl(listener.process.stdout, fcntl.F_SETPIPE_SZ, 4096)
    listener.logged("listening")
    listener.process.stdin.write(pcm(24_000) * 80)  # more lines than even 64 KiB hold
    listener.process.terminate()
    time.sleep(2)
    assert listener.end(signal.SIGTERM) == -signal.SIGTERM


def test_orbit_takes_the_doppler_off_and_the_pass_is_announced(listen, tmp_path):
    model = ChannelModel(GROUND_LINK, 437.5e6, ebn0_db=20, offset_hz=8000)  # 18 kHz in all
    iq, _ = model.channel(240e3, RISE_S + 20).push(bursts("fm", 240e3))
    listener = listen(*radio(tmp_path, iq, ",speed=4"), *ORBIT, "--start", format_time(RISE_S + 20))
    assert [r["hex"] for r in listener.frames(4)] == HEX
    assert listener.logged("is up until 2026-01-01T12:11:35Z, and peaks at 59 degrees")


def test_next_pass_is_announced(cli):
    printed = cli("listen", "-", *ORBIT, "--start", format_time(RISE_S - 600))
    assert "next rises at 2026-01-01T12:00:03Z" in printed.stderr


def test_overflow_costs_one_frame_and_is_counted(listen, tmp_path):
    listener = listen(*radio(tmp_path, bursts("fm", 240e3), ",speed=4,overflow=60000"))
    assert [r["hex"] for r in listener.frames(3)] == HEX[1:]
    assert listener.end(signal.SIGTERM) == 0
    assert listener.log.endswith("frames 3, overflows 1\n")
    assert "has lost samples" in listener.log
    assert "O" not in listener.log


def test_rtl_sdr_is_asked_for_short_transfers(listen, tmp_path):
    listen(*radio(tmp_path, bursts("fm", 240e3), ",speed=4")).frames(1)
    _, rate, transfer, _ = np.loadtxt(tmp_path / "air.cf32.stream")
    assert transfer / rate < 0.02


def test_blocks_keep_time_through_a_loss_though_the_rtl_sdr_counts_bytes(start, tmp_path):
    iq = np.r_[bursts("fm", 250e3, FRAMES[:1]), np.zeros(400_000), bursts("fm", 250e3, FRAMES[:1])]
    iq.astype(np.complex64).tofile(tmp_path / "air.cf32")
    program = f"""
import pmt
from gnuradio import blocks, gr, leolink, soapy
device = "driver=replay,file=air.cf32,speed=20,overflow=270000"
radio = soapy.source(device, "fc32", 1, "", "", [""], [""])
top, receiver, store = gr.top_block(), leolink.ax25_receiver("fm", 250e3), blocks.message_debug()
top.connect(radio, blocks.head(8, {len(iq)}), receiver)
top.msg_connect(receiver, "frames", store, "store")
top.run()
print("times", *(pmt.to_python(pmt.car(store.get_message(n)))["time_s"] for n in (0, 1)))
"""
    running = start(sys.executable, "-c", program, GR_CONF_LOG_LOG_FILE="stderr")
    first_s, second_s = map(float, running.line().split()[1:])
    assert second_s - first_s == pytest.approx((len(iq) + 400_000) / 2 / 250e3, abs=1e-3)


def test_hackrf_gets_its_rate_and_a_gain(listen, tmp_path):
    listener = listen(*radio(tmp_path, np.zeros(10), ",like=hackrf,speed=0.1"))
    assert listener.logged("IQ at 8000000 S/s")
    assert "no automatic gain: it is set to 25 dB" in listener.log


def test_unplugged_radio_gets_a_message_and_its_last_frame_is_kept(listen, tmp_path):
    listener = listen(*radio(tmp_path, bursts("fm", 240e3)[:-48_000], ",speed=4,then=unplug"))
    assert [r["hex"] for r in listener.frames(4)] == HEX
    assert listener.end() == 1
    assert listener.log.endswith("is it unplugged?\n")
    assert listener.log.count("\n") < 8


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--device", "driver=replay,file=none", "--frequency", "437M"], "Is it plugged in"),
        ([*OLD_RADIO, "--frequency", "437M", "--rate", "500k"], "ample rate"),
        (["--device", "driver=replay"], "needs --frequency"),
        ([*OLD_RADIO, "--frequency", "437M", "--gain", 99], "--gain must be from 0 to 50"),
        ([*OLD_RADIO, "--frequency", "437.5"], "the tuning in Hz must be 1 or more"),
        ([*OLD_RADIO, "--frequency", "2400M"], "it covers 24 to 1764 MHz"),
        (["-", "--baud", 230_400, "--record", "new.sigmf-meta"], "baud must be"),
        (["--audio", "no-such-card"], "cannot open the sound card"),
        (["-", "--record", "old.sigmf-meta"], "would be overwritten"),
        (["-", "--rigctl-port", 0], "needs IQ input"),
        (["-", "--format", "cf32"], "give the --rate"),
    ],
)
@pytest.mark.usefixtures("start")
def test_bad_request_gets_a_message(cli, tmp_path, options, complaint):
    (tmp_path / "old.sigmf-data").write_bytes(b"kept")
    assert complaint in cli("listen", *options, fails=True)
    assert not list(tmp_path.glob("new*"))


def test_wav_on_the_pipe_is_pointed_out(cli):
    assert "is WAV" in cli("listen", "-", stdin=b"RIFF\0\0\0\0WAVE" + bytes(100)).stderr


def sound_card(folder, rate):
    """An ALSA device that reads a file stands in for one. Its rate converter has a highest rate."""
    (2**31 * np.r_[bursts("audio", rate), np.zeros(rate)]).astype("<i4").tofile(folder / "in.raw")
    (folder / ".asoundrc").write_text(
        'pcm.limited { type rate; converter linear; slave { pcm "null"; rate 48000 } }\n'
        'pcm.card { type file; slave.pcm "limited"; file "/dev/null"; infile "in.raw" }'
    )
    return {"HOME": str(folder), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}


def test_sound_card(listen, tmp_path):
    listener = listen("--audio", "card", **sound_card(tmp_path, 48_000))
    assert [r["hex"] for r in listener.frames(4)] == HEX
    assert listener.end(signal.SIGINT) == 0


def test_sound_card_that_lacks_a_rate_is_read_at_the_one_that_it_takes(listen, tmp_path):
    too_fast = "--audio", "card", "--rate", "1M"
    first = listen(*too_fast, **sound_card(tmp_path, 48_000))
    rate = int(first.logged(r"cannot do 1000000 S/s, and runs at (\d+)")[1])
    first.process.kill()
    assert [r["hex"] for r in listen(*too_fast, **sound_card(tmp_path, rate)).frames(4)] == HEX


@pytest.mark.parametrize(("host", "channels"), [("127.0.0.1", 1), ("127.0.0.1", 2), ("::1", 2)])
def test_udp_audio_is_delivered_when_the_datagrams_stop(listen, host, channels):
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, 0), family=family).close()
    except OSError:
        pytest.skip(f"this machine has no {host}")
    audio = np.frombuffer(pcm(48_000)[:-19_200], "<i2").repeat(channels).tobytes()
    listener = listen("--udp", 0)
    address = host, listener.port("UDP")
    with socket.socket(family, socket.SOCK_DGRAM) as gqrx:
        for first in range(0, len(audio), 4096):
            gqrx.sendto(audio[first : first + 4096], address)
            time.sleep(0.005)
    assert [r["hex"] for r in listener.frames(4)] == HEX


def test_pipes_from_rtl_fm_and_rtl_sdr_need_no_rate(cli):
    assert [r["hex"] for r in json_lines(cli("listen", "-", "--json", stdin=pcm(24_000)))] == HEX
    iq = shifted(bursts("fm", 2_048_000, FRAMES[:1]), 250e3, 2_048_000).view(np.float32)
    options = "--format", "cu8", "--offset", "250k", "--json"
    printed = cli("listen", "-", *options, stdin=(127 * iq + 128).astype("u1").tobytes())
    assert [r["hex"] for r in json_lines(printed)] == HEX[:1]


def test_pipe_at_another_rate_gets_a_hint(cli):
    assert "give --rate" in cli("listen", "-", stdin=pcm(16_000)).stderr


@pytest.mark.parametrize(("rate", "hint"), [(48_000, None), (44_100, 44_100), (4e6, None)])
def test_stream_at_another_rate_is_noticed_unless_it_is_a_replay(rate, hint):
    rng, meter = np.random.default_rng(1), RateMeter(48_000)
    arrivals_s = np.arange(0, 20, 1024 / rate)
    arrivals_s += rng.exponential(0.01, len(arrivals_s))
    found = filter(None, (meter.other_rate(1024, arrival_s) for arrival_s in arrivals_s))
    assert next(found, None) == pytest.approx(hint, rel=0.01)


def test_changed_elements_are_taken_up_and_broken_ones_are_not(tmp_path, caplog):
    path, text = tmp_path / "x.tle", Path(EXAMPLE_TLE).read_text()
    path.write_text(text)
    told = reception_for(tle=path, sat="LEOSAT-1", station=(48, 11))
    decoder = Decoder(told, Stream("test", 1, 48e3, is_iq=False, start_s=RISE_S))
    newer_link = ElementsWatch(decoder, told.link)._newer_link
    assert newer_link(RISE_S) is None
    path.write_text("<html>503 Service Unavailable</html>")
    assert newer_link(RISE_S) is None
    assert "the old elements stay in use" in caplog.text
    path.write_text(text.replace("LEOSAT-1", "X").replace("LEOSAT-2", "LEOSAT-1"))
    delays_s = [link.geometry(RISE_S).delay_s[0] for link in (newer_link(RISE_S), GROUND_LINK)]
    assert abs(delays_s[0] - delays_s[1]) > 1e-5


def test_replay_that_stalls_in_a_frame_loses_nothing(listen):
    listener, audio = listen("-", "--start", "2026-01-01"), pcm(24_000)
    listener.logged("listening")
    listener.process.stdin.write(audio[:12_000])
    time.sleep(1.3)
    listener.process.stdin.write(audio[12_000:])
    listener.process.stdin.close()
    listener.process.stdin = None
    assert [r["hex"] for r in listener.frames(4)] == HEX


def test_frames_already_written_survive_a_kill(listen, cli, tmp_path):
    listener = listen("-", "--kiss-file", "r.kiss", "--record", "r.sigmf-meta")
    listener.process.stdin.write(pcm(24_000) + bytes(48_000))
    listener.frames(4)
    listener.end(signal.SIGKILL)
    assert all(kiss_frame(frame) in (tmp_path / "r.kiss").read_bytes() for frame in FRAMES)
    assert cli("decode", "r.sigmf-meta").stdout.count("live") == 4


def test_kissutil_gets_the_frames_beside_a_client_that_sends_garbage(start, listen):
    listener = listen("-", "--kiss-port", 0)
    port = listener.port("KISS")
    assert f"0100007F:{port:04X} 00000000:0000" in Path("/proc/net/tcp").read_text()  # loopback
    kissutil = start("stdbuf", "-oL", "kissutil", "-h", "127.0.0.1", "-p", port)
    deadline_s = time.monotonic() + PATIENCE_S
    while not re.search(f"0100007F:{port:04X} 01 ", Path("/proc/net/tcp").read_text()):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    with socket.create_connection(("127.0.0.1", port)) as noisy:
        noisy.send(np.random.default_rng(1).bytes(60_000))
        listener.process.stdin.write(pcm(24_000) + bytes(48_000))
        heard = [kissutil.line() for _ in FRAMES]
    assert [line.strip() for line in heard] == [f"[0] N0CALL>CQ:live {n}" for n in range(4)]


def test_stalled_kiss_client_is_dropped_and_holds_up_no_other(caplog):
    frame = FRAMES[0] + b"\xc0\xdb" * 500
    expected = b"\xc0\x00" + FRAMES[0] + b"\xdb\xdc\xdb\xdd" * 500 + b"\xc0"
    with closing(KissServer("127.0.0.1", 0)) as server:
        stalled, reader = (socket.create_connection(("127.0.0.1", server.port)) for _ in range(2))
        with stalled, reader:
            for _ in range(20_000):
                server.send(frame)
                assert reader.recv(len(expected), socket.MSG_WAITALL) == expected
                if "has stopped reading" in caplog.text:
                    break
    assert "has stopped reading" in caplog.text


def test_gpredict_is_answered_and_another_satellite_retunes_the_radio(listen, tmp_path):
    listener = listen(*radio(tmp_path, np.zeros(10)), "--rigctl-port", 0)
    talk = [
        ("t", "0"),
        ("AOS", "RPRT 0"),
        ("F  437509000", "RPRT 0"),
        ("f", "437509000"),
        ("F nan", "RPRT -1"),
        ("\xff\x00 nonsense", "RPRT -11"),
        ("F 145825000", "RPRT 0"),
        ("LOS", "RPRT 0"),
        ("q", ""),
    ]
    with socket.create_connection(("127.0.0.1", listener.port("rigctl")), PATIENCE_S) as gpredict:
        answers = gpredict.makefile()
        for command, answer in talk:
            gpredict.sendall(f"{command}\n".encode())
            assert answers.readline().strip() == answer
    assert listener.end(signal.SIGTERM) == 0
    assert np.loadtxt(tmp_path / "air.cf32.tuning").tolist() == [437_440_000, 145_765_000]


def test_samples_that_were_queued_at_a_retune_keep_their_frequency():
    all_read, chunks = threading.Event(), [bursts("fm", 48e3).astype(np.complex64).tobytes()]

    def read():
        return chunks.pop() if chunks else all_read.set() or b""

    class Radio(LiveInput):
        def retune(self, centre_hz):
            self.centre_hz = centre_hz
            return True

    live, reports = Radio("radio", RAW_FORMATS["cf32"], 48e3, read), []
    station = Station(
        live,
        [Reception(frequency_hz=437.5e6)],
        [reports.append],
        centre_hz=437.5e6,
        start_s=RISE_S,
        steered=True,
    )
    assert all_read.wait(PATIENCE_S)
    assert station.tune(145.825e6)
    station.run()
    assert live.centre_hz == 145.825e6
    assert [r["frequency_hz"] for r in reports] == pytest.approx([437.5e6] * 4, abs=5)


def test_gpredicts_first_dial_is_forgotten(listen, tmp_path):
    options = radio(tmp_path, bursts("fm", 240e3), ",speed=4,then=repeat")
    listener = listen(*options, "--rigctl-port", 0)
    with socket.create_connection(("127.0.0.1", listener.port("rigctl")), PATIENCE_S) as gpredict:
        answers = gpredict.makefile()
        for hz in 145_890_000, 437_500_000:
            gpredict.sendall(b"F %d\n" % hz)
            assert answers.readline() == "RPRT 0\n"
    while select.select([listener.process.stdout], [], [], 0)[0]:
        listener.line()  # from before the answer
    last = listener.frames(2)[-1]  # the retune may have cut the first
    assert (last["frequency_hz"], last["doppler_hz"]) == pytest.approx((437.5e6, 0), abs=5)


def test_hamlib_sets_and_reads_the_frequency(listen, tmp_path):
    listener = listen(*radio(tmp_path, np.zeros(10)), "--rigctl-port", 0)
    rigctl = ["rigctl", "-m", "2", "-r", f"127.0.0.1:{listener.port('rigctl')}"]
    subprocess.run([*rigctl, "F", "437509000"], check=True, timeout=PATIENCE_S)
    assert subprocess.check_output([*rigctl, "f"], timeout=PATIENCE_S) == b"437509000\n"


def test_tuning_in_steps_costs_no_frame_at_the_fastest_doppler():
    """The frames are long, so that most have a step in them and each shows its carrier well."""
    frames = [frame + np.random.default_rng(0).bytes(58) for frame in FRAMES * 4]
    model = ChannelModel(GROUND_LINK, 437.5e6, ebn0_db=17, offset_hz=15_000)  # 11 for these bursts
    iq, truth = model.channel(96_000, RISE_S + 335).push(bursts("fm", 96_000, frames))
    source = Stream("test", 2, 96_000, is_iq=True, centre_hz=437.5e6)
    decoder, reports = Decoder(Reception(), source, gliding=True), []
    for first in range(0, len(iq), 9600):
        if first % 96_000 == 0:
            decoder.tuner.target_hz = truth["doppler_hz"][first]
        reports += decoder.push(iq[first : first + 9600].view(np.float32).reshape(-1, 2))
    reports += decoder.finish()
    assert [r["hex"] for r in reports] == [frame.hex() for frame in frames]
    true_hz = truth["doppler_hz"][[round(r["offset_s"] * 96_000) for r in reports]]
    assert [r["doppler_hz"] for r in reports] == pytest.approx(true_hz, abs=6)


def keep_time(transfer_s, seconds, speed=1, lost_s=0):
    """The error of the counted time at each transfer, and the losses that were reported."""
    rng, keeper, shift_s = np.random.default_rng(1), Timekeeper(), 0.3
    counts_s = np.arange(0, seconds, transfer_s)
    true_s = counts_s / speed + lost_s * (counts_s > 100)
    errors_s, losses_s = [], []
    for count_s, taken_s, late_s in zip(
        counts_s, true_s, rng.exponential(0.02, len(true_s)), strict=True
    ):
        correction = keeper.check(RISE_S + count_s + shift_s, RISE_S + taken_s + late_s)
        shift_s += correction.seconds
        errors_s.append(count_s + shift_s - taken_s)
        losses_s += [correction.seconds] if correction.lost else []
    return np.array(errors_s), losses_s


@pytest.mark.parametrize("ppm", [-100, 100])
def test_sample_clock_that_is_off_keeps_time_for_a_week_with_no_restart(ppm):
    errors_s, losses_s = keep_time(0.546, 7 * 86_400, 1 + ppm * 1e-6)
    assert losses_s == []
    assert np.quantile(np.abs(errors_s), 0.999) < 0.05


@pytest.mark.parametrize("lost_s", [0.546, 3])
def test_wall_clock_reveals_lost_samples(lost_s):
    errors_s, losses_s = keep_time(0.25, 200, lost_s=lost_s)
    assert losses_s == pytest.approx([lost_s], abs=0.05)
    assert abs(errors_s[-1]) < 0.05


def test_replay_keeps_its_own_time():
    errors_s, losses_s = keep_time(0.25, 200, speed=10)
    assert losses_s == []
    assert errors_s[-1] == pytest.approx(0.3 + 0.9 * 199.75, abs=0.05)


def test_station_is_built_from_the_library_and_decodes_two_channels():
    frames = [ui_frame("N0CALL", "CQ", text) for text in (b"slow", b"fast")]
    slow = Modulator("fm", 96_000).send(frames[0])
    fast = Modulator("fsk", 96_000, Modem(9600, 2400, 7200), scrambled=True).send(frames[1])
    iq = np.r_[slow * np.exp(-1j * np.arange(len(slow))), fast * np.exp(1j * np.arange(len(fast)))]
    reading, writing = os.pipe()

    def send():
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(iq.astype("c8").tobytes())

    threading.Thread(target=send).start()
    hz, reports = 96_000 / 2 / np.pi, []
    channels = [Reception(offset_hz=-hz), Reception(Modem(9600), modulation="fsk", offset_hz=hz)]
    Station(pipe_input(96_000, "cf32", reading), channels, [reports.append], start_s=0).run()
    assert sorted(report["hex"] for report in reports) == sorted(frame.hex() for frame in frames)


def test_backlog_sheds_work_by_degrees_and_says_so(caplog):
    backlog = Backlog("the radio")
    steps = [(backlog.weigh(waiting_s, False), backlog.haste) for waiting_s in (1, 4, 1, 7, 13, 0)]
    hastes = [Haste.none, Haste.some, Haste.some, Haste.most, Haste.most, Haste.none]
    assert steps == list(zip([False] * 4 + [True, False], hastes, strict=True))
    assert [record.getMessage().split(":")[0] for record in caplog.records] == [
        f"the receiver is {seconds} s behind the radio" for seconds in (4, 7, 13)
    ]


def test_station_that_is_far_behind_skips_ahead_and_keeps_its_time(caplog):
    frame = ui_frame("N0CALL", "CQ", b"after the gap")
    burst = (1e4 * Modulator("audio", 8000).send(frame)).astype("<i2").tobytes()
    chunks, all_read, skipped = [bytes(16_000)] * 15, threading.Event(), threading.Event()

    def read():
        if chunks:
            return chunks.pop()
        if all_read.is_set():
            return b""
        all_read.set()
        skipped.wait(PATIENCE_S)
        return burst

    class Radio(LiveInput):
        is_replay = property(lambda self: False, lambda self, value: None)

    live, reports, status = Radio("radio", RAW_FORMATS["s16"], 8000, read), [], Status()
    assert all_read.wait(PATIENCE_S)
    station = Station(live, [Reception()], [reports.append], start_s=0, status=status)
    station.run(polls=[skipped.set])
    assert "14 s not decoded" in status.text()
    assert "14 s behind radio" in caplog.text
    assert [(r["hex"], round(r["time_s"], 1)) for r in reports] == [(frame.hex(), 15.2)]
