"""The simulated constellation, and its study."""

from itertools import islice

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.orbit import Link, Satellite, Station
from gnuradio.leolink.studies.constellation import CURVES, Run, report, squared_errors
from gnuradio.leolink.timing import Constellation
from gnuradio.leolink.timing.constellation import STATION, rounds, walker_star
from support import RISE_S, rms, run_block


def first_rounds(count, **settings):
    return list(islice(rounds(Constellation(**settings), RISE_S, np.random.default_rng(0)), count))


def test_ends_that_see_each_other_are_those_that_a_link_says():
    elements = walker_star(RISE_S, 4, 8)
    seen = first_rounds(70, elements=elements, neighbours=100)[-1]
    ends = {e.name: Satellite(e) for e in elements} | {STATION: Station(48, 11)}
    linked, checked = set(zip(seen.clocks, seen.others, strict=True)), set()
    for k, first in enumerate(elements):
        for second in list(ends)[k + 1 :]:
            view = Link(ends[first.name], ends[second]).geometry(seen.time_s)
            clear_deg = (view.elevation_deg - view.horizon_deg)[0]
            if not 0 < clear_deg < 5.1:  # the air, and the station's mask
                assert ((first.name, second) in linked) == (clear_deg > 0)
                checked.add(clear_deg > 0)
    assert checked == {True, False}


def test_relayed_error_grows_as_the_root_of_the_hops():
    seen = first_rounds(200)
    hops = np.array([each.hops for each in seen])
    errors_s = np.array([each.relayed_s - each.bias_s[:, 0] for each in seen])
    for count in 1, 3, 6:
        assert rms(errors_s[hops == count]) == pytest.approx(500e-9 * count**0.5, rel=0.12)


def test_links_feed_the_time_scale():
    source = leolink.constellation_source(duration_s=100)
    links = run_block(source, ports=["links"]).records["links"]
    sent = run_block(leolink.time_scale(), links, port="readings", ports=["estimates"])
    offsets_s = sent.records["estimates"][-1]["offset_s"]
    assert len(offsets_s) == 67
    assert 150e-9 < np.std(list(offsets_s.values())) < 600e-9  # the clocks are all on time


def test_study_shows_what_the_time_scale_and_the_robust_filter_gain(tmp_path):
    tasks = [Run(500e-9, 600, 0), Run(5e-9, 1500, 0)]
    tables = list(report(tasks, list(map(squared_errors, tasks)), tmp_path / "a.png"))
    relayed, scaled, paper, *robust = np.array([row[1:] for row in tables[1][2]], float)
    assert [row[0] for row in tables[1][2]] == list(CURVES)
    assert (scaled < relayed / 2).all()
    assert (np.max(robust, axis=0) < paper / 2).all()
    assert (tmp_path / "a.png").stat().st_size > 10_000
