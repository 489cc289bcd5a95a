"""GNU Radio's own commands, for a virtual environment that holds this package.

The system's would neither find its blocks nor be able to import it.
"""

import os
import runpy
import shutil
import sys
from pathlib import Path


def main() -> None:
    """Run the system's command of the same name as this one."""
    own = Path(sys.argv[0]).absolute()
    elsewhere = [
        folder for folder in os.get_exec_path() if Path(folder).resolve() != own.resolve().parent
    ]
    command = shutil.which(own.name, path=os.pathsep.join([*elsewhere, "/usr/bin"]))
    if command is None:
        sys.exit(f"{own.name}: GNU Radio's command of this name is not installed")
    blocks = [str(Path(__file__).parent.parent / "grc"), os.environ.get("GRC_BLOCKS_PATH", "")]
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(filter(None, blocks))
    os.environ.setdefault("GR_CONF_GRC_XTERM_EXECUTABLE", os.devnull)  # as in tools/companion
    runpy.run_path(command, run_name="__main__")
