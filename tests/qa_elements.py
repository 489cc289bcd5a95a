import json
from dataclasses import astuple, replace

import numpy as np
import pytest
from gnuradio.leolink.formats.elements import read_elements
from gnuradio.leolink.formats.times import format_time
from gnuradio.leolink.orbit import EXAMPLE_TLE, Elements, Satellite, find_satellite
from sgp4.api import Satrec
from support import RISE_S

NAME, LINE_1, LINE_2 = EXAMPLE_TLE.read_text().splitlines()[:3]
EXPECTED = Elements(NAME, 99901, RISE_S, 97.4, 298.0, 0.001, 90.0, 296.0, 15.19, 5e-5)
OMM = {
    "OBJECT_NAME": NAME,
    "NORAD_CAT_ID": 99901,
    "EPOCH": "2026-01-01T12:00:00.000000",
    "MEAN_MOTION": 15.19,
    "ECCENTRICITY": 0.001,
    "INCLINATION": 97.4,
    "RA_OF_ASC_NODE": 298.0,
    "ARG_OF_PERICENTER": 90.0,
    "MEAN_ANOMALY": 296.0,
    "BSTAR": 5e-5,
}


def two_lines(old="", new=""):
    """The example's lines with a change, and without the checksums that it would spoil."""
    return "\n".join(line[:68].replace(old, new) for line in (LINE_1, LINE_2))


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "x.txt").write_bytes(text.encode(encoding))
    return read_elements(tmp_path / "x.txt")


FORMS = {
    "three-lines": f"0 {NAME}\n{LINE_1}\n{LINE_2}\n",
    "among-prose": f"See below.\n\n{NAME}   \r\n\r\n  {LINE_1}  \r\n\r\n  {LINE_2}\r\nRegards",
    "quoted-in-a-mail": f"> {NAME}\n> {LINE_1}\n> {LINE_2}",
    "no-checksum": f"{NAME}\n{two_lines()}",
    "blank-exponent-sign": f"{NAME}\n{two_lines('00000+0', '00000 0')}",
    "no-designator": f"{NAME}\n{two_lines('26999A', '      ')}",
    "collapsed-spaces": "\n".join(" ".join(line.split()) for line in (NAME, LINE_1, LINE_2)),
    "json": json.dumps([OMM]),
    "day-of-year": json.dumps({**OMM, "EPOCH": "2026-001T12:00:00.0000"}),
    "theory-tle": json.dumps({**OMM, "MEAN_ELEMENT_THEORY": "TLE", "EPHEMERIS_TYPE": 0}),
    "json-in-a-fence": f"```json\n{json.dumps(OMM)}\n```",
    "semicolons": ";".join(OMM).lower() + "\n" + ";".join(map(str, OMM.values())).replace(".", ","),
    "json-of-strings": json.dumps({key: str(value) for key, value in OMM.items()}),
    "csv": ",".join(OMM) + "\n" + ",".join(map(str, OMM.values())),
    "kvn": "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{k} = {v} [unit]\n" for k, v in OMM.items()),
    "xml": '<omm xmlns="urn:x"><segment>'
    + "".join(f"<{k}>{v}</{k}>" for k, v in OMM.items())
    + "</segment></omm>",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_elements(tmp_path, form, encoding):
    (elements,) = read(tmp_path, FORMS[form], encoding)
    assert astuple(elements) == pytest.approx(astuple(EXPECTED), rel=1e-12)


@pytest.mark.parametrize(
    ("field", "number"), [("A0001", 100_001), ("Z9999", 339_999), ("    5", 5)]
)
def test_alpha_5_and_padded_numbers(tmp_path, field, number):
    (elements,) = read(tmp_path, two_lines("99901", field))
    assert (elements.number, elements.name) == (number, str(number))
    assert find_satellite(tmp_path / "x.txt", field, RISE_S).elements == elements


@pytest.mark.parametrize(("days", "epoch_day"), [(1, 1), (4, 6), (30, 11)])
def test_nearest_epoch_is_taken(tmp_path, days, epoch_day):
    read(tmp_path, "\n".join(two_lines("26001.5", f"260{day:02d}.5") for day in (6, 1, 11)))
    found = find_satellite(tmp_path / "x.txt", "", RISE_S + days * 86_400)
    assert found.elements.epoch_s == RISE_S + (epoch_day - 1) * 86_400


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (f"{LINE_1}\n{LINE_2.replace('97.4', '87.4')}", "line 1: line 2 .* fails its checksum"),
        (f"{NAME}\n{LINE_1}", "line 2: line 2 .* is missing"),
        (f"{LINE_1}\n{LINE_2[:68].replace('99901', '99902')}", "different satellites"),
        ("<html><body>404</body></html>", "no orbital elements in a web page"),
        (json.dumps({**OMM, "EPOCH": None}), "set 1: no EPOCH"),
        (json.dumps({**OMM, "MEAN_ELEMENT_THEORY": "DSST"}), "for DSST, not SGP4"),
        (json.dumps({**OMM, "EPHEMERIS_TYPE": 4}), "type 4 is for SGP4-XP, not SGP4"),
        (two_lines("50000-4 0", "50000-4 4"), "line 1: ephemeris type 4"),
        (json.dumps({**OMM, "EPOCH": "2026-366T00:00:00"}), "not an ISO 8601 time"),
        (json.dumps({**OMM, "BSTAR": "n/a"}), "set 1: BSTAR is 'n/a'"),
        (json.dumps([OMM])[:-9], "x.txt: .*line 1"),
    ],
)
def test_bad_file_is_refused_with_the_place_and_the_cause(tmp_path, text, complaint):
    with pytest.raises(ValueError, match=complaint):
        read(tmp_path, text)


def test_day_of_the_year_counts_leap_days(tmp_path):
    (elements,) = read(tmp_path, json.dumps({**OMM, "EPOCH": "2008-064T10:34:41.4264"}))
    assert format_time(elements.epoch_s, 4) == "2008-03-04T10:34:41.4264Z"


def test_one_changed_character_never_changes_the_orbit_unnoticed(tmp_path):
    rng, text, refused = np.random.default_rng(1), f"{LINE_1}\n{LINE_2}", 0
    for _ in range(1500):
        at = rng.integers(len(text))
        try:
            (elements,) = read(
                tmp_path, text[:at] + rng.choice(list("0123456789 -A")) + text[at + 1 :]
            )
        except ValueError:
            refused += 1
        else:
            assert astuple(elements)[1:] == pytest.approx(astuple(EXPECTED)[1:], rel=1e-12)
    assert refused > 1000


@pytest.mark.parametrize("form", ["json", "csv", "kvn", "xml"])
def test_damaged_omm_is_read_or_refused_by_name(tmp_path, form):
    rng, text, complaints = np.random.default_rng(1), FORMS[form], []
    for _ in range(300):
        at, length = rng.integers(len(text)), rng.integers(12)
        try:
            read(tmp_path, text[:at] + rng.choice(list('"<[{,=\n9e')) + text[at + length :])
        except ValueError as error:
            complaints.append(str(error))
    assert len(complaints) > 100
    assert all("x.txt" in complaint for complaint in complaints)


def test_real_omm_encodings_agree(data):
    json_set, kvn_set = (
        read_elements(data / f"orbits/omm1_st.{kind}")[0] for kind in ("json", "kvn")
    )
    assert json_set == kvn_set
    assert replace(read_elements(data / "orbits/omm1_ct.json")[0], name="") == replace(
        kvn_set, name=""
    )
    assert read_elements(data / "orbits/sample_omm.csv")[0].name == "VANGUARD 1"
    assert len(read_elements(data / "orbits/omm_combined.xml")) > 10


def test_whole_catalogue_agrees_with_the_sgp4_package(data):
    path = data / "orbits/spacetrack_3le.txt"
    lines, catalogue = path.read_text().splitlines(), read_elements(path)
    assert len(catalogue) == len(lines) // 3
    for index in range(0, len(catalogue), 97):
        whole_s = int(catalogue[index].epoch_s) + 3600
        theirs = Satrec.twoline2rv(*lines[3 * index + 1 : 3 * index + 3])
        _, expected_km, _ = theirs.sgp4(2440587.5 + whole_s // 86_400, whole_s % 86_400 / 86_400)
        position_m, _ = Satellite(catalogue[index]).state(np.array([whole_s]), np.zeros(1))
        np.testing.assert_allclose(position_m[0] / 1e3, expected_km, atol=1e-3)
