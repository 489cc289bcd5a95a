"""The one limit on links."""

from gnuradio.leolink.links import MOST_LINKS, Links
from gnuradio.leolink.tdma import PhaseModel, stitch_table


def test_longest_silent_links_are_closed_with_one_warning(caplog):
    closed = []
    links = Links(lambda name: [], lambda name, rows: closed.append((name, rows)))
    for name in range(MOST_LINKS + 2):
        links[name].append(name)
        links["busy"].append(name)
    assert closed == [(0, [0]), (1, [1]), (2, [2])]
    assert len(links["busy"]) == MOST_LINKS + 2
    assert links[0] == []
    assert len(caplog.records) == 1
    links.close()
    assert len(closed) == MOST_LINKS + 4
    assert not links.open


def test_stitch_keeps_to_the_limit_and_answers_every_row_in_order(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("gnuradio.leolink.links.MOST_LINKS", 5)
    names = [f"link {number % 30}" for number in range(60)]
    rows = (f"{name},{n},{n},0.1,0.01\n" for n, name in enumerate(names))
    (tmp_path / "x.csv").write_text("link,time_s,burst,phase_cycles,sigma_cycles\n" + "".join(rows))
    results = stitch_table(tmp_path / "x.csv", PhaseModel(437e6, 2))
    assert [link for result in results for link in result.links] == names
    assert caplog.text.count("more than 5 links") == 1
