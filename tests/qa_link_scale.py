"""A time scale from links alone, held against the clocks that the links were made from."""

import csv
import io

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.formats.clock_readings import ClockReadings
from gnuradio.leolink.timing import LinkTimeScale
from support import rms, run_block

NOISE_S = 5e-12


def ring(count, steps=(1, 2)):
    """Each clock has two links for each step."""
    first = np.tile(np.arange(count), len(steps))
    return first, (first + np.repeat(steps, count)) % count


def clocks(epochs, count, rng, walk_s=5e-12):
    walks_s = rng.normal(0, walk_s, (epochs, count)).cumsum(axis=0)
    return (
        walks_s
        + rng.normal(0, 1e-4, count)
        + np.outer(np.arange(epochs), rng.normal(0, 1e-9, count))
    )


def measure(truth_s, links, rng, outliers=0.0, size_s=1e-9):
    offsets_s = rng.normal(truth_s[:, links[0]] - truth_s[:, links[1]], NOISE_S)
    return offsets_s + (rng.random(offsets_s.shape) < outliers) * rng.normal(
        0, size_s, offsets_s.shape
    )


def run(links, offsets_s, sigma_s=NOISE_S):
    """Each field of the epochs as an array, with the clocks in the order of their numbers."""
    scale, names = LinkTimeScale(), [list(map(str, end)) for end in links]
    epochs = [scale.step(30.0 * k, *names, row, sigma_s) for k, row in enumerate(offsets_s)]
    fields = epochs[0]._make(map(np.array, zip(*epochs, strict=True)))
    order = np.argsort(fields.names[0].astype(int))
    return fields._make([fields.time_s, *(field[:, order] for field in fields[1:8]), *fields[8:]])


def split_up(truth_s, found):
    """The time scale against true time, and what is left of each clock's error."""
    scale_s = np.median(truth_s - found.offsets_s, axis=1)
    return scale_s, truth_s - found.offsets_s - scale_s[:, None]


def test_galileo_clocks_through_outliers_a_false_link_and_jumps(data):
    rows = [row.values for row in ClockReadings(data / "clock/grg_2020_177.clk.gz")]
    quiet_s = np.array([[row[k] for k in rows[0] if k[0] == "E"][:24] for row in rows])
    rng, links, truth_s = np.random.default_rng(0), ring(24), quiet_s.copy()
    truth_s[500:, 3] += 1e-8
    truth_s[900:, 9] -= 1e-9
    truth_s[1500:, [14, 20]] += np.outer(np.arange(1, len(rows) - 1499), [3e-10, -1e-9])
    offsets_s = measure(truth_s, links, rng, 0.03)
    offsets_s[1000:, 5] += 2e-9
    found = run(links, offsets_s, np.nan)
    scale_s, errors_s = split_up(truth_s, found)

    def allan(x):  # at 300 s, but for a factor
        return np.sqrt(np.mean((x[20:] - 2 * x[10:-10] + x[:-20]) ** 2, axis=0))

    assert np.mean(np.abs(errors_s) < 30e-12) > 0.9995
    assert allan(scale_s) < allan(quiet_s).min() / 2
    assert np.flatnonzero(found.faulty.any(axis=0)).tolist() == [5]
    assert found.anomalies[[500, 900, 1500, 1500], [3, 9, 14, 20]].all()
    assert found.anomalies.sum() < 20


@pytest.mark.parametrize(
    ("count", "sigma_s"), [(12, NOISE_S), (12, np.nan), (12, 1e-12), (150, NOISE_S)]
)
def test_sigmas_match_the_errors(count, sigma_s):
    rng, links = np.random.default_rng(1), ring(count)
    truth_s = clocks(3000 // count + 30, count, rng)
    found = run(links, measure(truth_s, links, rng), sigma_s)
    errors_s = truth_s - found.offsets_s
    errors_s -= (errors_s * found.weights).sum(axis=1, keepdims=True)
    assert rms((errors_s / found.sigmas_s)[30:]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("walk_s", "size_s"), [(5e-12, 1e-9), (5e-12, 1.0), (1e-7, 1e-9)])
def test_outliers_of_any_size_are_told_from_clocks_of_any_quality(walk_s, size_s):
    rng, links = np.random.default_rng(2), ring(16, (1, 5))
    truth_s = clocks(150, 16, rng, walk_s)
    found = run(links, measure(truth_s, links, rng, 0.03, size_s))
    assert np.mean(np.abs(split_up(truth_s, found)[1]) < 30e-12) > 0.99


def test_a_noisy_link_is_learnt_and_a_mended_one_is_trusted_again():
    rng, links = np.random.default_rng(3), ring(10)
    truth_s = clocks(300, 10, rng)
    offsets_s = measure(truth_s, links, rng)
    offsets_s[:, 0] += rng.normal(0, 20 * NOISE_S, 300)
    offsets_s[100:200, 7] += 2e-9
    found = run(links, offsets_s, np.nan)
    assert found.outliers[100:, 0].mean() < 0.02
    assert found.faulty[105:200, 7].all()
    assert not found.faulty[205:].any()
    assert rms(split_up(truth_s, found)[1][50:]) < NOISE_S


def test_parts_keep_time_and_join_without_a_step_in_the_larger():
    rng, links = np.random.default_rng(4), ring(16)
    truth_s = clocks(400, 16, rng)
    truth_s[:, :6] = clocks(400, 6, rng, 1e-12)  # the smaller part has most of the weight
    truth_s[150:250, :6] += 1e-12 * np.arange(100)[:, None]  # and drifts off, unseen
    truth_s[250:, :6] += 1e-10
    offsets_s = measure(truth_s, links, rng)
    offsets_s[150:250, (links[0] < 6) != (links[1] < 6)] = np.nan
    found = run(links, offsets_s)
    assert (found.parts[150:250] == (np.arange(16) < 6)).all()
    assert not found.parts[250:].any()
    assert not found.anomalies[250:].any()
    for part in slice(0, 6), slice(6, 16):
        assert np.ptp((truth_s - found.offsets_s)[150:250, part], axis=1).max() < 50e-12
    steps_s = np.diff(np.mean((truth_s - found.offsets_s)[100:, 6:], axis=1))
    assert np.abs(steps_s - np.median(steps_s)).max() < 12e-12


def test_links_come_and_go():
    rng, scale = np.random.default_rng(5), LinkTimeScale()
    truth_s, scales_s = clocks(200, 10, rng), []
    for k, row in enumerate(truth_s):
        present = rng.permutation(8 if k < 80 else 10)[:7]
        first, second = (present[end] for end in ring(7))
        offsets_s = rng.normal(row[first] - row[second], NOISE_S)
        epoch = scale.step(k, list(map(str, first)), list(map(str, second)), offsets_s)
        seen_s = row[list(map(int, epoch.names))] - epoch.offsets_s
        assert np.ptp(seen_s) < 40e-12
        scales_s.append(seen_s.mean())
    assert np.abs(np.diff(scales_s[40:], 2)).max() < 30e-12


def test_jump_that_one_link_alone_shows_gets_a_sigma_of_its_size():
    rng = np.random.default_rng(6)
    links = tuple(np.append(end, extra) for end, extra in zip(ring(6), (6, 0), strict=True))
    offsets_s = measure(clocks(60, 7, rng), links, rng)
    offsets_s[50, -1] += 1e-9
    found = run(links, offsets_s)
    assert found.anomalies[50, 6]
    assert found.sigmas_s[50, 6] == pytest.approx(1e-9, rel=0.1)


def example():
    rng, links = np.random.default_rng(7), ring(6)
    truth_s = clocks(60, 6, rng)
    truth_s[40:, 4] += 1e-8
    offsets_s = measure(truth_s, links, rng)
    offsets_s[30:, 1] += 2e-9
    rows = [
        (30.0 * k, f"S{a}", f"S{b}", z)
        for k, row in enumerate(offsets_s.tolist())
        for a, b, z in zip(*links, row, strict=True)
    ]
    return rows, run(links, offsets_s, np.nan)


def test_command_names_the_link_and_the_clock(cli, tmp_path):
    rows, found = example()
    text = "Time (s);Clock;Other;Offset (s)\n" + "".join(
        ";".join(map(str, row)) + "\n" for row in rows
    )
    files = "--residuals", "r.csv", "--weights", "w.csv", "--plot", "p.png"
    done = cli("timescale", "-", *files, stdin=text.encode())
    printed = list(csv.DictReader(io.StringIO(done.stdout)))
    assert list(printed[0])[:5] == ["time_s", "clock", "offset_s", "sigma_s", "anomaly"]
    assert [float(row["offset_s"]) for row in printed] == found.offsets_s.ravel().tolist()
    assert "links at fault (epochs): S1 to S2 (27)\n" in done.stderr
    assert "clocks with anomalies (epochs): S4 (1)\n" in done.stderr
    last = list(csv.DictReader((tmp_path / "r.csv").open()))[-11]
    assert (last["clock"], last["faulty"]) == ("S1", "1")
    assert float(last["residual_s"]) == pytest.approx(2e-9, rel=0.02)
    assert (tmp_path / "w.csv").read_text().count("\n") == 361
    assert (tmp_path / "p.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,a,a,0,1e-9", "needs two clocks"),
        ("1,a,,0,1e-9", "needs two clocks"),
        ("1,a,b,0,-1", "sigma_s must be"),
        ("0,a,b,0,1e-9", "time_s must rise"),
        (",a,b,0,1e-9", "time_s is missing"),
    ],
)
def test_bad_row_is_named(cli, row, cause):
    text = f"time_s,clock,other,offset_s,sigma_s\n0,a,b,0,1e-9\n1,a,b,0,1e-9\n{row}\n"
    complaint = cli("timescale", "-", stdin=text.encode(), fails=True)
    assert "line 4: " in complaint
    assert cause in complaint


def test_block_takes_single_links_and_whole_epochs():
    rows, found = example()
    keys = "time_s", "clock", "other", "offset_s"
    singles = [dict(zip(keys, row, strict=True)) for row in rows]
    wholes = [
        dict(zip(keys, map(list, zip(*rows[k : k + 12], strict=True)), strict=True))
        | {"time_s": rows[k][0]}
        for k in range(0, len(rows), 12)
    ]
    for feed in singles, wholes:
        sent = run_block(leolink.time_scale(), feed, port="readings", ports=["estimates"]).records[
            "estimates"
        ]
        assert [estimate["offset_s"]["S3"] for estimate in sent] == found.offsets_s[:, 3].tolist()
        assert sent[40]["anomalous"] == ["S4"]
        assert sent[-1]["faulty_links"] == ["S1 to S2"]


def test_outliers_in_the_first_epochs_do_not_pass_for_noise_for_long():
    rng, links = np.random.default_rng(8), ring(8)
    truth_s = clocks(150, 8, rng)
    offsets_s = measure(truth_s, links, rng, 0.03)
    offsets_s[:2] += rng.normal(0, 1e-9, (2, 16))
    errors_s = split_up(truth_s, run(links, offsets_s, np.nan))[1]
    assert np.mean(np.abs(errors_s[20:]) < 30e-12) > 0.995
