"""The losses of a link budget, against the itur package and theory."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.channel import ChannelModel, Gases, LinkBudget, Rain
from gnuradio.leolink.orbit import Station
from itur.models import itu618, itu676, itu839
from support import GROUND_LINK, ORBIT, RISE_S, SPACE_LINK, columns, rms, run_block

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:itur")

ELEVATIONS_DEG = np.array([5, 10, 24, 30, 60, 89.0])
CLEAR = LinkBudget(20, 300, 40)
WET = replace(CLEAR, gases=Gases(), rain=Rain(30, 1), pointing_error_deg=0.5, beamwidth_deg=2)
OPTIONS = "--frequency", "26G", "--eirp", 20, "--temperature", 300, "--gain", 40
LOSSES = "--gases", "--rain", 30, "--rain-percent", 1, "--pointing-error", 0.5, "--beamwidth", 2


@pytest.mark.parametrize("air", [(7.5, 288.15, 1013.25), (0.5, 255, 650), (22, 303, 1005)])
def test_gases_are_within_a_tenth_of_itur(air):
    vapour, kelvin, pressure = air
    for ghz in 1, 2.2, 8.2, 12, 19, 22.2, 26, 32, 40, 50:
        theirs = itu676.gaseous_attenuation_slant_path(
            ghz, ELEVATIONS_DEG, vapour, pressure, kelvin
        )
        ours = Gases(*air).loss_db(ghz * 1e9, ELEVATIONS_DEG, Station(0, 0))
        assert ours == pytest.approx(np.ravel(theirs.value), rel=0.1)


def test_gases_at_the_horizon_are_finite_and_near_iturs_traced_ray():
    traced = itu676.gaseous_attenuation_slant_path(26, 1, 7.5, 1013.25, 288.15, mode="exact").value
    below, level, low = Gases().loss_db(26e9, np.array([-5, 0, 1.0]), Station(0, 0))
    assert low == pytest.approx(traced, rel=0.1)
    assert low < level == below < 3 * low


@pytest.mark.parametrize("place", [(48, 11), (1.3, 104), (-23, -46)])
@pytest.mark.parametrize(
    ("ghz", "percent", "tilt"), [(8.2, 0.001, 0), (26, 0.01, 45), (40, 0.5, 90)]
)
def test_rain_is_that_of_itur(place, ghz, percent, tilt):
    elevations_deg = np.r_[1, ELEVATIONS_DEG]
    rain = Rain(40, percent, 1e3 * float(itu839.rain_height(*place).value))
    theirs = itu618.rain_attenuation(*place, ghz, elevations_deg, 0.2, percent, 40, tilt).value
    ours = rain.loss_db(ghz * 1e9, elevations_deg, Station(*place, 200), tilt)
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize("latitude", [-60.5, -30.5, 5.5, 48.5, 70.5])
def test_rain_without_a_height_takes_that_of_iturs_rule_and_says_so(latitude, caplog):
    height_m = 1e3 * float(itu839._ITU839_2_().isoterm_0(np.array(latitude), np.array(100)))
    view = 26e9, np.array(30.0), Station(latitude, 100)
    assert Rain(40).loss_db(*view) == pytest.approx(
        Rain(40, height_m=height_m).loss_db(*view), 0.01
    )
    assert "by a rule of latitude" in caplog.text


def test_station_above_the_rain_loses_nothing():
    assert not Rain(40).loss_db(26e9, ELEVATIONS_DEG, Station(60, 8, 3000)).any()


@pytest.mark.parametrize(
    ("changes", "loss_db"),
    [
        ({"pointing_error_deg": 1, "beamwidth_deg": 2}, 3.0),
        ({"pointing_error_deg": 90, "beamwidth_deg": 2}, 25),
        ({"polarisation": ("rhcp", "RHCP")}, 0),
        ({"polarisation": ("rhcp", "lhcp")}, 25),
        ({"polarisation": ("vertical", "lhcp")}, 3.01),
        ({"polarisation": ("horizontal", 60)}, 6.02),
        ({"polarisation": (-90, "vertical")}, 0),
    ],
)
def test_pointing_and_polarisation_cost_what_theory_says(changes, loss_db):
    view = 26e9, np.array(1e6), np.array(40.0)
    lost_db = CLEAR.cn0_dbhz(*view) - replace(CLEAR, **changes).cn0_dbhz(*view)
    assert lost_db == pytest.approx(loss_db, abs=0.01)


def total_db(offset_s):
    elevation_deg, station = GROUND_LINK.track(RISE_S, offset_s).elevation_deg, Station(48, 11)
    lost = WET.gases.loss_db(26e9, elevation_deg, station) + WET.rain.loss_db(
        26e9, elevation_deg, station
    )
    return lost + 0.75


def test_block_weakens_the_signal_by_the_losses():
    def level(budget):
        model = ChannelModel(GROUND_LINK, 26e9, budget=replace(budget, eirp_dbw=60))
        block = leolink.pass_channel(model, 1e6, RISE_S + 100)
        return rms(run_block(block, np.ones(30_000, np.complex64), streams="c").streams[0][15_000:])

    assert 20 * np.log10(level(CLEAR) / level(WET)) == pytest.approx(total_db(100)[0], abs=0.02)


def test_emulate_weakens_the_signal_by_the_losses(cli, tmp_path):
    def level(*losses):
        when = "--start", "2026-01-01T12:01:40", "--duration", 1, "--gap", 0
        cli("emulate", *ORBIT, *when, *OPTIONS, *losses, "--output", "a.sigmf-meta")
        return rms(np.fromfile(tmp_path / "a.sigmf-data", np.complex64)[5000:20_000])

    assert 20 * np.log10(level() / level(*LOSSES)) == pytest.approx(total_db(100)[0], abs=0.1)


def test_predict_prints_a_budget_that_adds_up(cli):
    when = "--start", "2026-01-01T11:59", "--duration", 480, "--step", 120
    table = columns(cli("predict", *ORBIT, *when, *OPTIONS, *LOSSES, "--plot", "p.png").stdout)
    assert np.isnan(table["cn0_dbhz"][0])
    table = {name: column[1:] for name, column in table.items()}
    free_db = 20 * np.log10(table["range_m"] / 1e3 * 26) + 92.45
    assert table["path_loss_db"] == pytest.approx(free_db, abs=0.01)
    named_db = sum(column for name, column in table.items() if name.endswith("_loss_db"))
    assert named_db == pytest.approx(free_db + total_db([60, 180, 300, 420]), abs=0.01)
    assert table["cn0_dbhz"] == pytest.approx(60 - named_db + 228.6 - 24.77, abs=0.01)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (("--frequency", "26G", "--gases"), "give --eirp"),
        ((*OPTIONS, "--pointing-error", 1), "needs the antenna's beamwidth"),
        ((*OPTIONS, "--polarisation", "rhcp,round"), "polarisation must be one of"),
        ((*OPTIONS, "--gases", "--frequency", "60G"), "for loss by gases, carrier_hz"),
    ],
)
def test_budget_that_cannot_be_worked_out_is_refused(cli, options, complaint):
    when = "--start", "2026-01-01T12:05", "--duration", 1
    assert complaint in cli("predict", *ORBIT, *when, *options, fails=True)


def test_there_is_no_weather_between_satellites():
    with pytest.raises(ValueError, match="for a link to a station"):
        ChannelModel(SPACE_LINK, 26e9, budget=WET)
