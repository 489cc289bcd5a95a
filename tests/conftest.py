import os
import subprocess
from pathlib import Path

import pytest
from support import ROOT

os.environ["GR_SATELLITES_SUBMIT_TLM"] = "0"


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the project."""
    beside, fetched = ROOT.parent / "shared" / "data", ROOT / "build" / "data"
    folder = Path(os.environ.get("LEOLINK_TEST_DATA", beside if beside.is_dir() else fetched))
    if not folder.is_dir():
        outcome = pytest.fail if os.environ.get("CI") else pytest.skip
        outcome(f"no real data in {folder}; tools/fetch-data gets it")
    return folder.resolve()


@pytest.fixture(scope="session")
def delfi(data):
    """The folder of Delfi-C3's passes. They come in an archive, so tools/fetch-data lacks them."""
    if not (folder := data / "doppler/delfi-c3").is_dir():
        pytest.skip(f"no {folder}; docs/identify.md says where its passes come from")
    return folder


@pytest.fixture
def cli(tmp_path):
    """Runs `leolink` in a scratch folder. With `fails`, returns its one line of complaint."""

    def run(*args, stdin=b"", fails=False):
        command = ["leolink", *map(str, args)]
        done = subprocess.run(command, input=stdin, capture_output=True, cwd=tmp_path, check=False)
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert "Traceback" not in done.stderr, done.stderr
        assert bool(done.returncode) == fails, done.stderr
        return done.stderr.splitlines()[-1] if fails else done

    return run
