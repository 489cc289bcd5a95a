"""tools/fetch-data, against a server on loopback."""

import csv
import hashlib
import re
import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

from support import ROOT


def test_good_files_are_fetched_once_and_bad_ones_are_named(tmp_path):
    served = tmp_path / "host/some/repo/abc"
    served.mkdir(parents=True)
    (served / "a 1:2.wav").write_bytes(b"good")
    (served / "changed").write_bytes(b"other")
    rows = [
        f"sub/{name}\tsome/repo\t{path}\tabc\t{hashlib.sha256(b'good').hexdigest()}\tMIT\n"
        for name, path in [("gone", "gone"), ("changed", "changed"), ("a.wav", "a 1:2.wav")]
    ]
    header = (ROOT / "tests/data.tsv").read_text().splitlines(keepends=True)[0]
    (tmp_path / "list").write_text("".join([header, *rows]))
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "host")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        command = [sys.executable, ROOT / "tools/fetch-data", "got", "--list", "list", "--host"]
        command.append(f"http://127.0.0.1:{server.server_port}")
        options = {"cwd": tmp_path, "env": {}, "capture_output": True, "text": True}
        first, second = (subprocess.run(command, check=False, **options) for _ in range(2))
        server.shutdown()
    assert (first.returncode, first.stdout) == (1, "sub/a.wav: from some/repo, licence MIT\n")
    assert re.fullmatch(r"sub/gone: .*404.*\nsub/changed: its checksum .*\n", first.stderr)
    assert {path.name: path.read_bytes() for path in tmp_path.glob("got/sub/*")} == {
        "a.wav": b"good"
    }
    assert not second.stdout


def test_list_has_the_checksums_of_the_files_that_the_tests_use(data):
    rows = csv.DictReader((ROOT / "tests/data.tsv").read_text().splitlines(), delimiter="\t")
    for row in rows:
        assert row["sha256"] in ("", hashlib.sha256((data / row["file"]).read_bytes()).hexdigest())
