"""The rules that every block keeps (docs/blocks.md), tested once for all of them."""

import ctypes
import gc
import re
import sys
import weakref
from importlib import import_module
from pkgutil import iter_modules

import block_cases
import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, leolink
from gnuradio.leolink.blocks._messages import RecordSource
from support import ROOT, Collector, run_block, rx_time

CASES = [
    case
    for module in iter_modules(block_cases.__path__)
    for case in import_module(f"block_cases.{module.name}").CASES
]
SCHEDULERS = {*dir(blocks.copy(1)), "set_msg_handler"}  # methods that every block has
UNIT = re.compile(r".+_(s|hz|m|mps|mps2|rad|cycles|deg|db|dbhz|probability)|rx_time|data|link")


def for_blocks(where=lambda case: True):
    chosen = [pytest.param(case, id=case.block) for case in CASES if where(case)]
    return pytest.mark.parametrize("case", chosen)


def make(case, **changes):
    return getattr(leolink, case.block)(**{**case.arguments, **changes})


def run(case, block=None, feed=None, length=1, tags=(), **options):
    return run_block(
        make(case) if block is None else block,
        case.feed(length) if feed is None else feed,
        port=case.port,
        streams=case.streams,
        ports=case.ports,
        tags=[*tags, *case.tags(length)],
        **options,
    )


def same(first, second):
    try:
        np.testing.assert_equal((first.streams, first.records), (second.streams, second.records))
    except AssertionError:
        return False
    return True


def collect():
    """Blocks that were dropped while connected go when the next block does."""
    for _ in range(3):
        Collector()
        gc.collect()


def has_stream_input(case):
    return isinstance(case.feed(1), np.ndarray)


def test_every_block_has_a_case_and_a_companion_file():
    files = {path.name for path in (ROOT / "grc").glob("leolink_*")}
    assert {case.block for case in CASES} == set(leolink.__all__)
    assert files == {f"leolink_{name}.block.yml" for name in leolink.__all__}


@for_blocks()
def test_companion_file_is_documented_and_checks_its_parameters(case):
    block = yaml.safe_load((ROOT / "grc" / f"leolink_{case.block}.block.yml").read_text())
    assert block["id"] == f"leolink_{case.block}"
    assert block["category"].startswith("[LEO Link]")
    assert len(block["documentation"]) > 100
    assert block["asserts"]


@for_blocks()
def test_finite_input_ends_the_flowgraph_with_everything_delivered(case):
    block = make(case)
    assert case.complete(run(case, block))
    assert block.error() == ""


@for_blocks(lambda case: case.feed(1) is None or not has_stream_input(case))
def test_block_that_only_the_flowgraph_holds_lives_as_long_as_that(case):
    top, block = gr.top_block(), make(case)
    alive = weakref.ref(block.gateway if hasattr(block, "gateway") else block)
    if case.feed(1) is not None:
        feed = [("out", record) for record in case.feed(1)]
        top.msg_connect(RecordSource("feed", ["out"], feed), "out", block, case.port)
    for port in case.ports:
        top.msg_connect(block, port, Collector(), "in")
    for port in range(len(case.streams)):
        top.connect(
            (block, port), blocks.null_sink(block.output_signature().sizeof_stream_item(port))
        )
    del block
    gc.collect()
    top.run()
    del top
    collect()
    assert alive() is None


@for_blocks()
def test_setters_refuse_nan(case):
    block = make(case)
    for name in (
        {name for name in dir(block) if name.startswith("set_")} - SCHEDULERS - {"set_repair"}
    ):
        with pytest.raises((ValueError, TypeError), match=r"must be|incompatible"):
            getattr(block, name)(*[np.nan] * (2 if name == "set_noise" else 1))


@for_blocks()
def test_output_does_not_depend_on_how_the_stream_is_cut(case):
    assert same(run(case), run(case, most=61))


@for_blocks()
def test_rewound_flowgraph_runs_again(case):
    again = run(case, runs=2)
    assert case.complete(again)
    assert same(again, run(case))


@for_blocks(lambda case: case.feed(1) is not None)
@pytest.mark.parametrize("damage", [np.nan, np.inf, 0.0, 3e38])
def test_bad_input_costs_only_its_own_stretch(case, damage):
    feed = case.feed(1)
    stretch = slice(len(feed) // 3, len(feed) // 3 + max(1, len(feed) // 50))
    if has_stream_input(case):
        feed[stretch] = damage
    else:
        for record in feed[stretch]:
            record.update({k: damage for k, value in record.items() if isinstance(value, float)})
    result = run(case, feed=feed)
    assert case.complete(result)
    assert all(np.isfinite(stream).all() for stream in result.streams)


@for_blocks(lambda case: "start" in case.arguments and has_stream_input(case))
def test_rx_time_tag_sets_the_time(case):
    start_s = case.arguments["start"]
    tagged = run(case, make(case, start=start_s - 100), tags=[rx_time(0, start_s)])
    assert same(tagged, run(case))
    assert not same(tagged, run(case, make(case, start=start_s - 100)))


@for_blocks(lambda case: "seed" in case.arguments)
def test_seed_chooses_the_noise(case):
    assert same(run(case), run(case))
    assert not same(run(case), run(case, make(case, seed=case.arguments["seed"] + 1)))


@for_blocks()
def test_bad_argument_is_named_with_its_range(case):
    assert case.bad
    for name, value in case.bad.items():
        with pytest.raises(ValueError, match=f"{name} must be"):
            make(case, **{name: value})


@for_blocks(
    lambda case: case.ports and {"carrier_hz", "model", "link", "bursts"} & {*case.arguments}
)
def test_messages_carry_their_carrier(case):
    assert {record["carrier_hz"] for record in run(case).records[case.ports[0]]} < {
        149e6,
        1626e6,
        26e9,
    }


@for_blocks(lambda case: case.ports)
def test_keys_carry_their_unit(case):
    keys = {key for records in run(case).records.values() for record in records for key in record}
    assert keys
    assert {key for key in keys if not UNIT.fullmatch(key)} <= case.unitless


class HeapInfo(ctypes.Structure):
    _fields_ = (("words", ctypes.c_size_t * 10),)


def heap_bytes():
    """What C++, NumPy and Python hold, as opposed to what they once held."""
    collect()
    mallinfo2 = ctypes.CDLL(None).mallinfo2
    mallinfo2.restype = HeapInfo
    words = mallinfo2().words
    return words[4] + words[7] + 64 * sys.getallocatedblocks()


@for_blocks()
def test_state_does_not_grow_with_the_stream(case):
    def held_after(length):
        block = make(case, **case.lengthen(length))
        run(case, block, length=length, keep=False)
        with_block = heap_bytes()
        del block
        return with_block - heap_bytes()

    short, long = held_after(case.settled), held_after(max(12, 3 * case.settled))
    assert long < 1.5 * short + 200_000
