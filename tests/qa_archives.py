"""Many recordings at once: in this process, in several, and on a Dask cluster."""

import json
import os
import signal
import subprocess
from collections import Counter
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from distributed import Client, LocalCluster
from gnuradio.leolink.cli.main import main
from gnuradio.leolink.decoding import recordings
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.modem import Modulator
from support import ORBIT, json_lines

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


def archive(folder, files, repeats=1):
    """Recordings in two folders, and the frames in them."""
    sent = []
    for number in range(files):
        path = folder / "archive" / f"day{number * 2 // files}" / f"pass{number:02d}.flac"
        path.parent.mkdir(parents=True, exist_ok=True)
        frames = [ui_frame("N0CALL", "CQ", b"%d/%d" % (number, n)) for n in range(repeats)]
        soundfile.write(
            path, 0.5 * np.concatenate([*map(Modulator("audio", 8000).send, frames)]), 8000
        )
        sent += [frame.hex() for frame in frames]
    (folder / "archive" / "notes.txt").write_text("not a recording")
    return sent


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_file_does_not_stop_the_rest(tmp_path, jobs):
    sent = archive(tmp_path, 4)
    (tmp_path / "archive/day0/broken.wav").write_bytes(b"RIFF\0\0\0\0WAVE")
    command = ["leolink", "decode", tmp_path / "archive", "--json", "--jobs", str(jobs)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert [report["hex"] for report in json_lines(done)] == sent
    assert done.returncode == 1
    assert "broken.wav: the WAV header breaks off" in done.stderr
    assert done.stderr.endswith("frames: 4; files done: 4, skipped: 0, failed: 1\n")


def test_rerun_skips_what_is_done_but_not_what_has_changed(cli, tmp_path):
    sent = archive(tmp_path, 3)
    assert len(json_lines(cli("decode", "archive", "--json", "--journal", "done.txt"))) == 3
    os.utime(tmp_path / "archive/day0/pass01.flac", (0, 0))
    with (tmp_path / "done.txt").open("a") as journal:
        journal.write('{"file": "cut short by a ki')
    again = cli("decode", "archive", "--json", "--journal", "done.txt")
    assert [report["hex"] for report in json_lines(again)] == sent[1:2]
    assert "skipped: 2" in again.stderr
    assert not cli("decode", "archive", "--journal", "done.txt").stdout
    assert cli("decode", "archive", "--journal", "done.txt", "--no-repair").stdout.count("CQ") == 3


def test_frames_of_a_damaged_file_are_not_given_again(cli, tmp_path):
    archive(tmp_path, 1, repeats=20)
    path = tmp_path / "archive/day0/pass00.flac"
    path.write_bytes(path.read_bytes()[:-9000])
    command = "decode", "archive", "--journal", "done.txt", "--kiss-file", "x.kiss"
    assert "failed: 1" in cli(*command, fails=True)
    written = (tmp_path / "x.kiss").read_bytes()
    assert "skipped: 1" in cli(*command).stderr
    assert (tmp_path / "x.kiss").read_bytes() == written != b""


def test_unforeseen_fault_costs_only_its_file(tmp_path, monkeypatch, capsys, caplog):
    archive(tmp_path, 2)
    monkeypatch.setattr(recordings, "Survey", Mock(side_effect=[ZeroDivisionError, Mock()]))
    assert main(["decode", str(tmp_path / "archive")]) == 1
    assert "pass00.flac: unexpected ZeroDivisionError" in caplog.text
    assert capsys.readouterr().out.endswith("N0CALL>CQ:1/0\n")


def test_file_named_twice_is_decoded_once_and_an_empty_folder_stops_nothing(cli, tmp_path):
    sent = archive(tmp_path, 1)
    (tmp_path / "empty").mkdir()
    printed = cli("decode", "empty", "archive", "empty/../archive/day0/pass00.flac", "--json")
    assert [report["hex"] for report in json_lines(printed)] == sent
    assert "empty: no recordings" in printed.stderr


def test_orbit_is_read_once_for_all_files(cli, tmp_path):
    archive(tmp_path, 2)
    orbit = "--tle", "-", *ORBIT[2:], "--start", "2026-01-01T12:05"
    printed = cli("decode", "archive", "--json", "--jobs", 2, *orbit, stdin=ORBIT[1].read_bytes())
    assert [report["elevation_deg"] > 30 for report in json_lines(printed)] == [True, True]


@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)]
)
def test_workers_end_with_the_command(tmp_path, ending, status):
    archive(tmp_path, 12, repeats=100)
    command = ["leolink", "decode", tmp_path / "archive", "--jobs", "2"]
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, preexec_fn=heeding, **pipes) as run:
        run.stdout.readline()
        run.send_signal(ending)
        _, said = run.communicate(timeout=60)  # which waits for every process that holds the pipe
    assert run.returncode == status
    assert b"Traceback" not in said


def test_journal_of_the_first_release_still_skips_its_file(cli, tmp_path):
    (path := tmp_path / "x.wav").write_bytes(b"no recording, so reading it would fail")
    options = {"modulation": "afsk", "baud": 1200.0, "mark": 1200.0, "space": 2200.0}
    state = {"bytes": path.stat().st_size, "modified_s": int(path.stat().st_mtime)}
    entry = {"file": str(path.resolve()), **state, "options": options}
    (tmp_path / "done.txt").write_text(f'{{"leolink_journal": 1}}\n{json.dumps(entry)}\n')
    assert not cli("decode", "x.wav", "--journal", "done.txt").stdout
    assert "x.wav" in cli("decode", "x.wav", "--journal", "done.txt", "--baud", 300, fails=True)


def test_another_file_is_not_taken_for_a_journal(cli, tmp_path):
    archive(tmp_path, 1)
    assert "not a journal" in cli("decode", "archive", "--journal", "archive/notes.txt", fails=True)


def test_terminal_shows_a_progress_bar(tmp_path):
    archive(tmp_path, 2)
    terminal, far_end = os.openpty()
    command = ["leolink", "decode", tmp_path / "archive"]
    done = subprocess.run(
        command,
        stdout=subprocess.PIPE,
        stderr=far_end,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    shown = os.read(terminal, 1 << 16)
    assert b"Decoding" in shown
    assert shown.count(b"\x1b[2Kleolink: ") == shown.count(b"leolink: ")  # none behind the bar
    assert done.stdout.count(b"N0CALL>CQ") == 2
    os.close(terminal)
    os.close(far_end)


@pytest.fixture
def cluster(tmp_path):
    with LocalCluster(n_workers=2, local_directory=str(tmp_path), **LOCAL) as started:
        yield started


def test_cluster_loses_and_doubles_no_frame_when_a_worker_is_killed(cluster, cli, tmp_path):
    sent = archive(tmp_path, 24, repeats=100)
    with Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
    command = ["leolink", "decode", "archive", "--json", "--scheduler", cluster.scheduler_address]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        lines = [run.stdout.readline()]
        os.kill(victim, signal.SIGKILL)
        lines += run.stdout.readlines()
    assert run.returncode == 0
    assert Counter(json.loads(line)["hex"] for line in lines) == Counter(sent)

    study = "reproduce", "timescale", "--quick"
    assert (
        cli(*study, "--scheduler", cluster.scheduler_address).stdout
        == cli(*study, "--jobs", 1).stdout
    )


def test_cluster_brings_its_warnings_and_its_page_home(cluster, cli, tmp_path):
    soundfile.write(wav := tmp_path / "x.wav", np.zeros(8000), 8000)
    wav.write_bytes(wav.read_bytes()[:-100])
    printed = cli("decode", "x.wav", "--report", "x.html", "--scheduler", cluster.scheduler_address)
    assert printed.stderr.count("is cut short") == 1
    assert (tmp_path / "x.html").exists()


def test_scheduler_that_goes_away_gets_one_line(tmp_path):
    archive(tmp_path, 1)
    cluster = LocalCluster(n_workers=0, **LOCAL)
    address = cluster.scheduler_address
    command = ["leolink", "decode", tmp_path / "archive", "--scheduler", address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run, cluster:
        assert "no workers yet" in run.stderr.readline()
        cluster.close()
        said = run.stderr.read()
    assert run.returncode == 1
    assert said == f"leolink: the scheduler at {address} has gone, or cancelled the work\n"
