"""Speed and memory of the tracker: through the command, the block, and from samples."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, leolink
from gnuradio.leolink.tracking import Model
from gnuradio.leolink.tracking.simulation import simulate

from .measure import Cost, cost_of

SHORT, LONG = 40_000, 400_000  # epochs
MOST_TIMES_NUMPY = 3
MOST_GROWTH_MB = 5
MANY_LINKS = 300_000

# Reads the same table, and writes one as wide as the command's.
_NUMPY = """
import sys
import numpy as np
table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
np.savetxt(sys.stdout, np.tile(table[:, 1:], 4), "%.17g", ",")
"""
_BLOCKS = """
import sys
from gnuradio import gr, leolink
top = gr.top_block()
source = leolink.ranging_source(None, 0, int(sys.argv[1]) / 10, outliers="heavy_tail")
tracker = leolink.tasd_tracker()
top.msg_connect(source, "measurements", tracker, "measurements")
top.run()
"""
_SAMPLES = """
import sys
import numpy as np
from gnuradio import blocks, gr, leolink
noise = np.random.default_rng(0).standard_normal(1 << 19, np.float32).view(np.complex64)
top, meter = gr.top_block(), leolink.carrier_observables(1e6)
top.connect(blocks.vector_source_c(1 + noise, True), blocks.head(8, int(sys.argv[1])), meter)
top.run()
"""


def _command(folder: Path, links: int, epochs: int, *options: str) -> Cost:
    path, rng = folder / "measurements.csv", np.random.default_rng(0)
    with path.open("w") as file:
        print("link,time_s,doppler_mps,range_m", file=file)
        for link in range(links):
            for epoch in simulate(Model(), epochs, "heavy_tail", rng):
                print(link, *epoch.measurement[:3], sep=",", file=file)
    return cost_of(["leolink", "track", path, *options])


def _block_rate(epochs: int) -> float:
    """Of the tracker block alone, from messages that wait in its queue to messages."""
    top, tracker, store = gr.top_block(), leolink.tasd_tracker(), blocks.message_debug()
    top.msg_connect(tracker, "estimates", store, "store")
    for epoch in simulate(Model(), epochs, "heavy_tail", np.random.default_rng(0)):
        record = dict(zip(("time_s", "doppler_mps", "range_m"), epoch.measurement, strict=False))
        tracker._post(pmt.intern("measurements"), pmt.to_pmt(record))
    started_s = time.process_time()
    top.start()
    while store.num_messages() < epochs:
        time.sleep(0.05)
    used_s = time.process_time() - started_s
    top.stop()
    top.wait()
    return epochs / used_s


def _rate(short: Cost, long: Cost, more: float) -> float:
    """Without the start of the process."""
    return more / (long.cpu_s - short.cpu_s)


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        short, long = (_command(Path(name), 1, epochs) for epochs in (SHORT, LONG))
        path = Path(name, "measurements.csv")
        peer = cost_of([sys.executable, "-c", _NUMPY, path])
        path.write_text("link,time_s,range_m\n" + "".join(f"{k},0,1\n" for k in range(MANY_LINKS)))
        many = cost_of(["leolink", "track", path])
        links = _command(Path(name), 2000, 100)
        learning = [_command(Path(name), 1, epochs, "--noise", "learn") for epochs in (100, 3100)]
    chain = [cost_of([sys.executable, "-c", _BLOCKS, epochs]) for epochs in (2000, 42_000)]
    samples = [cost_of([sys.executable, "-c", _SAMPLES, count]) for count in (10**6, 51 * 10**6)]

    rate = _rate(short, long, LONG - SHORT)
    print(f"command, one stream: {rate:,.0f} epochs/s")
    print(f"  {long.cpu_s / peer.cpu_s:.2f} times what NumPy takes to read and write the tables")
    print(f"  peak memory: {short.peak_mb:.0f} MB, then {long.peak_mb:.0f} MB at {LONG:,} epochs")
    print(f"block, one stream: {_block_rate(SHORT):,.0f} epochs/s")
    print(f"command, 2,000 links of 100 epochs: {links.cpu_s:.1f} s")
    print(f"command, {MANY_LINKS:,} links of one row: {many.cpu_s:.1f} s, {many.peak_mb:.0f} MB")
    print(f"command, learning the noise: {_rate(learning[0], learning[1], 3000):,.0f} epochs/s")
    print(f"source and tracker blocks together: {_rate(chain[0], chain[1], 40_000):,.0f} epochs/s")
    print(f"  peak memory: {chain[0].peak_mb:.0f} MB, then {chain[1].peak_mb:.0f} MB")
    print(f"carrier observables: {_rate(samples[0], samples[1], 50):.0f} MS/s")
    flat = long.peak_mb - short.peak_mb < MOST_GROWTH_MB
    return 0 if flat and long.cpu_s < MOST_TIMES_NUMPY * peer.cpu_s else 1


if __name__ == "__main__":
    sys.exit(main())
