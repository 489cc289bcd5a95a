"""CPU time and memory of `leolink clock` and `leolink timescale`, on a day and on ten days.

The peer is NumPy, which only reads the same table and writes one of six columns.

tools/bench timing [RINEX_CLOCK_FILE]
"""

import sys
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from gnuradio.leolink.arrays import Floats
from gnuradio.leolink.cli.study import print_table
from gnuradio.leolink.timing import ClockModel, Fault
from gnuradio.leolink.timing.simulation import ClockSimulator

from .measure import Cost, cost_of

DAY_S = 86_400


def write_measurements(path: Path, days: int) -> None:
    simulator = ClockSimulator(ClockModel(), np.random.default_rng(0))
    readings = simulator.run(days * DAY_S, Fault("step", 100e-9))
    table = np.column_stack([readings.elapsed_s, readings.gnss_s, readings.ptp_s])
    np.savetxt(path, table, "%.12g", ",", header="time_s,gnss_s,ptp_s", comments="")


def walks(epochs: int, clocks: int) -> Floats:
    sigmas_s = np.geomspace(5e-12, 1e-10, clocks)
    return (sigmas_s * np.random.default_rng(0).standard_t(8, (epochs, clocks))).cumsum(axis=0)


def write_table(path: Path, days: int) -> None:
    table = np.column_stack([np.arange(days * DAY_S), walks(days * DAY_S, 5)])
    np.savetxt(path, table, "%.12g", ",", header="time_s,a,b,c,d,e", comments="")


def write_rinex(path: Path, days: int) -> None:
    with path.open("w") as file:
        print(f"{'     3.00           C':60}RINEX VERSION / TYPE\n{'':60}END OF HEADER", file=file)
        for epoch, biases_s in enumerate(walks(days * DAY_S // 30, 75).tolist()):
            date = f"{datetime(2026, 1, 1) + timedelta(seconds=30 * epoch):%Y %m %d %H %M %S.%f}"
            file.writelines(f"AS G{k:02}  {date}  1 {s:21.12E}\n" for k, s in enumerate(biases_s))


def write_links(path: Path, step_s: int) -> None:
    """An hour of 1,000 satellites in 40 planes, each with four links, and 3 % of outliers."""
    rng, each = np.random.default_rng(0), np.arange(1000)
    first, second = np.r_[each, each], np.r_[each // 25 * 25 + (each + 1) % 25, (each + 25) % 1000]
    with path.open("w") as file:
        print("time_s,clock,other,offset_s", file=file)
        for epoch, biases_s in enumerate(walks(3600 // step_s, 1000)):
            sigmas_s = np.where(rng.random(len(first)) < 0.03, 1e-9, 5e-12)
            offsets_s = rng.normal(biases_s[first] - biases_s[second], sigmas_s)
            table = np.c_[np.full(len(first), epoch * step_s), first, second, offsets_s]
            np.savetxt(file, table, "%d,S%d,S%d,%.12g")


CASES: dict[str, tuple[str, Callable[[Path, int], None]]] = {
    "clock, every second": ("clock", write_measurements),
    "timescale, 5 clocks every second": ("timescale", write_table),
    "timescale, RINEX, 75 clocks every 30 s": ("timescale", write_rinex),
}


NUMPY = """
import sys, numpy as np
table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
np.savetxt(sys.stdout.buffer, table[:, [0, 1, 1, 1, 1, 1]], "%.17g", ",")
"""


def least_cost(command: list[object]) -> Cost:
    return min(cost_of(command) for _ in range(3))


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for name, (command, write) in CASES.items():
            write(path, 1)
            day = least_cost(["leolink", command, path])
            peer = ["", ""]
            if write is not write_rinex:
                numpy_s = least_cost([sys.executable, "-c", NUMPY, path]).cpu_s
                peer = [f"{numpy_s:.2f}", f"{day.cpu_s / numpy_s:.1f}"]
            write(path, 10)
            ten = cost_of(["leolink", command, path])
            memory = (f"{cost.peak_mb:.0f}" for cost in (day, ten))
            rows.append([name, f"{day.cpu_s:.2f}", *peer, f"{ten.cpu_s:.1f}", *memory])
        for step_s in 30, 10:
            write_links(path, step_s)
            cost = cost_of(["leolink", "timescale", path])
            print(
                f"An hour of 1,000 satellites' links every {step_s} s (the aim is 60 s):",
                f"{cost.cpu_s:.1f} s, {cost.peak_mb:.0f} MB",
            )
    for file in sys.argv[1:]:
        cost = least_cost(["leolink", "timescale", file])
        rows.append([Path(file).name, f"{cost.cpu_s:.2f}", "", "", "", f"{cost.peak_mb:.0f}", ""])
    header = ["", "a day, s", "NumPy, s", "ratio", "ten days, s", "a day, MB", "ten days, MB"]
    print_table("CPU time (the aim for clock is a ratio of 3) and peak memory", header, rows)


if __name__ == "__main__":
    main()
