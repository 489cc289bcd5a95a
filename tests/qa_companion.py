"""Companion's own code generator makes a working block from every choice in every .block.yml."""

import re
from types import SimpleNamespace

import pytest
from gnuradio import gr, leolink
from gnuradio.grc.core.platform import Platform
from support import ROOT


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        cache = tmp_path_factory.mktemp("grc") / "cache"
        patch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", str(cache), raising=False)
        patch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
        made = Platform(version=gr.version(), prefs=gr.prefs())
        made.build_library()
    return made


@pytest.mark.parametrize("name", leolink.__all__)
def test_every_choice_makes_a_block(platform, name):
    graph = platform.make_flow_graph()
    rate = graph.new_block("variable")
    rate.params["id"].set_value("samp_rate")
    rate.params["value"].set_value("960_000")
    block = graph.new_block(f"leolink_{name}")
    block.params["id"].set_value("tried")
    if "start" in block.params:  # which an orbit needs
        block.params["start"].set_value("2026-01-01T12:05:00")
    choices = [(param, option) for param in block.params.values() for option in param.options]
    for param, option in [(block.params["id"], "tried"), *choices]:
        default = param.get_value()
        param.set_value(option)
        graph.rewrite()
        graph.validate()
        assert [
            each.get_error_messages() for each in block.params.values() if not each.is_valid()
        ] == []
        names = {"samp_rate": 960_000}
        exec(block.templates.render("imports"), names)
        assert isinstance(eval(block.templates.render("make"), names), getattr(leolink, name))
        param.set_value(default)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in leolink.__all__
        if "- id: link\n" in (ROOT / f"grc/leolink_{name}.block.yml").read_text()
    ],
)
def test_link_variable_stands_for_a_blocks_own_orbit_carrier_and_start(platform, name):
    graph = platform.make_flow_graph()
    rate, link, block = map(
        graph.new_block, ["variable", "variable_leolink_link", f"leolink_{name}"]
    )
    for each, values in (
        (rate, {"id": "samp_rate", "value": "960_000"}),
        (link, {"id": "down"}),
        (block, {"id": "tried", "link": "down"}),
    ):
        for key, value in values.items():
            each.params[key].set_value(value)
    for key, value in ("predict", "True"), ("moving", "True"), ("prediction", "orbit"):
        if key in block.params:
            block.params[key].set_value(value)
    graph.rewrite()
    graph.validate()
    assert all(param.is_valid() for param in block.params.values())
    assert {
        block.params[key].hide for key in {"tle", "sat", "carrier_hz", "start"} & {*block.params}
    } == {"all"}
    names = {"samp_rate": 960_000, "self": SimpleNamespace()}
    for each, part in (link, "imports"), (link, "var_make"), (block, "imports"):
        exec(each.templates.render(part), names)
    code = block.templates.render("make")
    assert "down." in code
    assert not re.search(r"load_link|2026|e6\b|e9\b", code)
    assert isinstance(eval(code, names), getattr(leolink, name))
