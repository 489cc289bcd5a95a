"""The project as installed, outside the checkout. tools/check-packages tries the packages."""

import os
import subprocess
import sys

import pytest
import soundfile
from gnuradio import gr, leolink
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.modem import Modulator
from support import BUILD, ROOT

BARE = {"PATH": "/usr/bin:/bin"}


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """A folder that stands for /, after an install under the default prefix."""
    folder = tmp_path_factory.mktemp("root")
    output(
        "cmake",
        "--install",
        BUILD,
        "--prefix",
        "/usr/local",
        env=os.environ | {"DESTDIR": str(folder)},
    )
    return folder


def test_command_runs_with_no_environment(root, tmp_path):
    frame = ui_frame("N0CALL", "CQ", b"installed")
    soundfile.write(tmp_path / "x.wav", Modulator("audio", 8000).send(frame), 8000)
    command = root / "usr/local/bin/leolink"
    assert output(command, "decode", "x.wav", cwd=tmp_path, env=BARE) == "N0CALL>CQ:installed\n"


def test_python_and_companion_look_where_it_installs(root):
    (package,) = root.glob("**/gnuradio/leolink/__init__.py")
    script = "import site; print(*site.getsitepackages())"
    searched = output(sys._base_executable, "-c", script, env=BARE).split()
    assert f"/{package.parents[2].relative_to(root)}" in searched

    (block,) = root.glob("**/leolink_ax25_receiver.block.yml")
    assert f"/{block.parent.relative_to(root)}" in gr.prefs().get_string(
        "grc", "global_blocks_path", ""
    )

    script = (
        f"import sys; sys.path.append({str(package.parents[2])!r}); from gnuradio import leolink\n"
    )
    script += "print(len([getattr(leolink, name) for name in leolink.__all__]))"
    assert int(output(sys._base_executable, "-c", script, env=BARE)) == len(leolink.__all__)


def test_cxx_program_links_it_through_find_package(root, tmp_path):
    prefix = f"-DCMAKE_PREFIX_PATH={root}/usr/local"
    output("cmake", "-S", ROOT / "tests/consumer", "-B", tmp_path, "-G", "Ninja", prefix, env=BARE)
    output("cmake", "--build", tmp_path, env=BARE)
    assert output(tmp_path / "consumer").endswith("a frame from C++")


def test_version_is_the_same_everywhere():
    assert f'version = "{leolink.__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert f"VERSION {leolink.__version__} " in (ROOT / "CMakeLists.txt").read_text()
