"""The one limit on links."""

from gnuradio.leolink.links import MOST_LINKS, Links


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
