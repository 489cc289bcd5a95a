"""What a whole process costs."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

# A child's peak memory starts from its parent's, so a small process does the launching.
_LAUNCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as report:
    print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    cpu_s: float  # user and system, over all threads
    peak_mb: float


def cost_of(command: Sequence[object], output: Path | None = None) -> Cost:
    """Run a command, which must succeed. What it prints goes to `output`, or nowhere."""
    with (
        tempfile.NamedTemporaryFile("r") as report,
        (output or Path("/dev/null")).open("wb") as out,
    ):
        launch = [sys.executable, "-S", "-c", _LAUNCHER, report.name, *map(str, command)]
        done = subprocess.run(launch, stdout=out, stderr=subprocess.PIPE, check=False)
        if done.returncode:
            raise SystemExit(f"{command[0]} failed: {done.stderr.decode()[-300:]}")
        return Cost(*map(float, report.read().split()))
