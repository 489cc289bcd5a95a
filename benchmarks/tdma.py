"""The streaming stitcher's speed, memory and fit, and the speed of what is around it."""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, leolink
from gnuradio.leolink import tdma
from gnuradio.leolink.arrays import Records
from gnuradio.leolink.blocks._messages import RecordSource, to_message
from gnuradio.leolink.cli.study import print_table

from .measure import cost_of

CHUNK = 1000  # bursts
TARGET_PER_S = 20_000
# Only reads the table, and writes one as wide as the command's.
NUMPY = """
import sys, numpy as np
np.savetxt(sys.stdout, np.tile(np.loadtxt(sys.argv[1], delimiter=","), 3), "%.17g", ",")
"""


def model_of(signal: tdma.BurstSignal) -> tdma.PhaseModel:
    return tdma.PhaseModel(signal.carrier_hz, signal.system.ambiguity, signal.oscillator)


def endless_rows(signal: tdma.BurstSignal, bursts: int) -> Iterator[Records]:
    """One continuous signal in pieces, so that the input takes no more memory as it goes on."""
    rng = np.random.default_rng(0)
    start_s = phase_cycles = frequency_hz = 0.0
    for _ in range(bursts // CHUNK):
        rows, truth = signal.phases(CHUNK + 1, rng)
        lift = (
            phase_cycles - truth.phase_cycles[0] + frequency_hz * (truth.time_s - truth.time_s[0])
        )
        rows["phase_cycles"] += lift
        rows["time_s"] += start_s
        yield rows[: -signal.points]
        start_s += CHUNK * signal.system.period_s
        phase_cycles = (truth.phase_cycles + lift)[-signal.points]
        frequency_hz += truth.frequency_hz[-signal.points]


def stitcher_cpu_s(signal: tdma.BurstSignal, bursts: int) -> float:
    stitcher, cpu_s = tdma.Stitcher(model_of(signal)), 0.0
    for rows in endless_rows(signal, bursts):
        cpu_s -= time.process_time()
        stitcher.push(rows)
        cpu_s += time.process_time()
    return cpu_s


def flowgraph_cpu_s(top: gr.top_block) -> float:
    began_s = time.process_time()
    top.run()
    return time.process_time() - began_s


def block_cpu_s(signal: tdma.BurstSignal, bursts: int) -> float:
    """The stitcher block alone: its messages are queued before the clock starts."""

    stitcher, top = leolink.phase_stitcher(model_of(signal)), gr.top_block()
    ending = RecordSource("ending", ["out"], [])
    top.msg_connect(ending, "out", stitcher, "in")
    for rows in signal.phases(bursts, np.random.default_rng(0))[0].reshape(bursts, -1):
        record = {name: rows[name].copy() for name in ("phase_cycles", "sigma_cycles")}
        record.update(time_s=0.0, offset_s=rows["time_s"].copy())
        stitcher._post(pmt.intern("in"), to_message(record))
    return flowgraph_cpu_s(top)


def command_rows(
    signals: dict[str, tdma.BurstSignal], bursts: int, repeats: int, other: str | None
) -> Iterator[list[str]]:
    """The least CPU time of some runs each, taken in turns so that all meet the same load."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "phases.csv"
        for name, signal in signals.items():
            rows, clock = signal.phases(bursts, np.random.default_rng(0))[0], signal.oscillator
            np.savetxt(path, rows, "%.9f", ",", header=",".join(rows.dtype.names or ()))
            fitted = "stitch", path, "--carrier", signal.carrier_hz, "--ambiguity", 4
            told = *fitted, "--h0", clock.h0, "--hm2", clock.hm2
            commands = [
                ("leolink", *told),
                ("leolink", *fitted),
                (sys.executable, "-c", NUMPY, path),
            ]
            commands += [(other, *told)] if other else []
            runs = [[cost_of(command) for command in commands] for _ in range(repeats)]
            ours, *rest = map(min, zip(*runs, strict=True))
            ratios = (f"{cost.cpu_s / ours.cpu_s:.2f}" for cost in rest)
            yield [name, f"{bursts:,}", f"{ours.cpu_s:.2f}", f"{ours.peak_mb:.0f}", *ratios]


def fit_row(name: str, signal: tdma.BurstSignal, trials: int = 50, bursts: int = 300) -> list[str]:
    """Wrong integers with the clocks given and fitted, and how the fit compares with the truth."""
    rng, shares, ratios = np.random.default_rng(0), [], []
    for _ in range(trials):
        rows, truth = signal.phases(bursts, rng)
        for model in model_of(signal), tdma.PhaseModel(signal.carrier_hz, 4):
            stitcher = tdma.Stitcher(model)
            out = np.concatenate([stitcher.push(rows), stitcher.finish()])
            steps = np.rint(4 * (out["phase_cycles"] - truth.phase_cycles)[:: signal.points])
            shares.append([np.mean(np.diff(steps) != 0), out["slip_probability"].mean()])
        found, true = stitcher.fitted_model().oscillator or signal.oscillator, signal.oscillator
        ratios.append([found.h0 / true.h0, found.hm2 / true.hm2])
    (given, _), (fitted, said) = 100 * np.reshape(shares, (trials, 2, 2)).mean(axis=0)
    spans = (f"{low:.2f} to {high:.2f}" for low, high in np.percentile(ratios, [5, 95], axis=0).T)
    return [name, f"{given:.2f}", f"{fitted:.2f}", f"{said:.2f}", *spans]


def gsm_cpu_s(seconds: float) -> float:
    """From samples to a stitched phase, with all nine midambles to try."""
    rate, period_s = 500e3, tdma.SYSTEMS["gsm"].period_s
    patterns, rng = tdma.gsm_patterns(rate), np.random.default_rng(0)
    samples = (0.05 * rng.standard_normal(int(2 * seconds * rate), np.float32)).view(np.complex64)
    for start in np.rint(np.arange(0, seconds - period_s, period_s) * rate).astype(int):
        samples[start : start + len(patterns[0])] += patterns[rng.integers(len(patterns))]
    format = tdma.BurstFormat(points=4, patterns=patterns)
    extractor = leolink.burst_phase_extractor(format, 950e6, rate, period_s)
    stitcher = leolink.phase_stitcher(tdma.PhaseModel(950e6, 2, tdma.CLOCKS["medium"]))
    top = gr.top_block()
    top.connect(blocks.vector_source_c(samples), extractor)
    top.msg_connect(extractor, "phases", stitcher, "in")
    return flowgraph_cpu_s(top)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", type=int, metavar="BURSTS", help="only stitch, and print CPU s")
    parser.add_argument("--other", metavar="LEOLINK", help="another version of the command")
    args = parser.parse_args()
    signals = {
        name: tdma.BurstSignal(receiver=tdma.CLOCKS[name]) for name in ("high", "medium", "low")
    }
    if bursts := args.alone:
        print(stitcher_cpu_s(signals["high"], bursts))
        return

    bursts, ways = 20_000, (stitcher_cpu_s, block_cpu_s)
    print_table(
        f"Bursts of 9 phases for each second of CPU, M = 4 (the target is {TARGET_PER_S:,})",
        ["TCXO", "Stitcher", "block"],
        [
            [name, *(f"{bursts / way(s, bursts):,.0f}" for way in ways)]
            for name, s in signals.items()
        ],
    )

    table = [
        *command_rows(signals, 20_000, 3, args.other),
        *command_rows(signals, 100_000, 1, args.other),
    ]
    header = [
        "TCXO",
        "bursts",
        "CPU s",
        "peak MB",
        "fitted",
        "NumPy",
        *["other"] * bool(args.other),
    ]
    print_table("The command on a CSV file, and other CPU times over its own", header, table)
    print_table(
        "The fit: wrong integers in %, and 5th to 95th percentiles of the fitted over the true",
        ["TCXO", "given", "fitted", "as it expects", "h0", "h-2"],
        [fit_row(name, signal) for name, signal in signals.items()],
    )

    table = []
    with tempfile.NamedTemporaryFile("r") as printed:
        for bursts in 100_000, 1_000_000:
            command = [sys.executable, "-m", "benchmarks.tdma", "--alone", bursts]
            peak_mb = cost_of(command, Path(printed.name)).peak_mb
            table.append(
                [f"{bursts:,}", f"{float(Path(printed.name).read_text()):.2f}", f"{peak_mb:.1f}"]
            )
    print_table("A long stream", ["bursts", "CPU s", "peak MB of the process"], table)
    print(f"GSM at 500 kS/s, extractor and stitcher: {4 / gsm_cpu_s(4):.1f} x real time")


if __name__ == "__main__":
    main()
