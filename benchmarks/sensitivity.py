"""How weak a signal the receiver takes, beside its peers on the same samples."""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from gnuradio.leolink.cli.study import print_table
from gnuradio.leolink.plotting import figure

from .decoders import PEERS, direwolf, gr_satellites, leolink_share, peer_share
from .limit import known_channel_share
from .signals import SCENARIOS

_HIGHEST_DB = 30
_PANELS = {  # title, deviation, our levels and the peers'
    "flat": ("Audio in white noise", None, np.arange(3.5, 8.1, 0.5), np.arange(8.0, 15.1)),
    "fm": ("FM as IQ, 3 kHz deviation", 3000, np.arange(4.5, 9.1, 0.5), np.arange(14.0, 21.1)),
}


def half_level(share_at: Callable[[float], float], guess_db: float) -> float:
    """The level at which half of the frames arrive, or NaN if they never do."""
    share_at = cache(share_at)
    low, step = guess_db, 1.0
    while share_at(low) >= 0.5:
        low -= 1
    while share_at(high := low + step) < 0.5:
        if high > _HIGHEST_DB:
            return np.nan
        low, step = high, 1.0 if share_at(high) > 0.02 else 2.0
    return float(np.interp(0.5, [share_at(low), share_at(high)], [low, high]))


def _margin_row(name: str, frames: int, seed: int) -> list[str]:
    scenario = SCENARIOS[name]
    scene = partial(scenario.scene, frames // 4 if name == "1024-bytes" else frames, seed=seed)
    ours_db = half_level(lambda db: leolink_share(scene(db)), 9 if scenario.station else 5)
    peer_guess_db = 16 if scenario.form.startswith("fm") else 10
    peer = gr_satellites if scenario.form == "bpsk" else direwolf
    theirs_db = half_level(lambda db: peer_share(peer, scene(db)), peer_guess_db)
    levels = [f"{db:.1f}".replace("nan", "never") for db in (ours_db, theirs_db)]
    margin = f"{theirs_db - ours_db:.1f}".replace("nan", "")
    return [name, *levels, margin, f"{leolink_share(scene(_HIGHEST_DB)):.0%}"]


def _point(name: str, decoder: str, frames: int, seed: int, ebn0_db: float) -> float:
    if decoder == "channel known, no repair":
        return known_channel_share(ebn0_db, 2 * frames, _PANELS[name][1])
    scene = SCENARIOS[name].scene(frames, ebn0_db, seed)
    return leolink_share(scene) if decoder == "leolink" else peer_share(PEERS[decoder], scene)


def _draw(pool: ProcessPoolExecutor, path: Path, frames: int, seed: int) -> None:
    styles = {"leolink": "o-", "channel known, no repair": "k--", **dict.fromkeys(PEERS, ".-")}
    with figure(path, 10, 4) as canvas:
        axes = canvas.subplots(1, 2, sharey=True)
        for axis, (name, (title, _, ours_db, theirs_db)) in zip(axes, _PANELS.items(), strict=True):
            for decoder, style in styles.items():
                levels_db = theirs_db if decoder in PEERS else ours_db
                shares = list(pool.map(partial(_point, name, decoder, frames, seed), levels_db))
                axis.plot(levels_db, 100 * np.array(shares), style, label=decoder)
                half_db = np.interp(0.5, np.maximum.accumulate(shares), levels_db, np.nan, np.nan)
                print(f"{name}, {decoder}: half of the frames at {half_db:.1f} dB", flush=True)
            axis.set(title=title, xlabel="Eb/N0, dB")
        axes[0].set_ylabel("80-byte frames received, %")
        axes[1].legend(loc="upper left", bbox_to_anchor=(1, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"default: all of {', '.join(SCENARIOS)}")
    parser.add_argument("--plot", type=Path, help="draw frames against Eb/N0 instead of the table")
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--seed", type=int, default=100)
    args = parser.parse_args()
    if unknown := set(args.scenarios) - set(SCENARIOS):
        parser.error(f"no scenario {', '.join(unknown)}")
    with ProcessPoolExecutor() as pool:
        if args.plot:
            _draw(pool, args.plot, args.frames, args.seed)
            return
        rows = pool.map(
            partial(_margin_row, frames=args.frames, seed=args.seed), args.scenarios or SCENARIOS
        )
        header = ["scenario", "leolink", "peer", "margin", f"at {_HIGHEST_DB} dB"]
        print_table("Eb/N0 in dB at which half of the frames arrive", header, rows)


if __name__ == "__main__":
    main()
