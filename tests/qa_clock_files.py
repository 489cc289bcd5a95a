"""Receivers' and ptp4l's logs, columns of phases, SP3, and columns that are no clocks."""

import gzip
import struct

import numpy as np
import pytest
from gnuradio.leolink.formats.clock_measurements import ClockMeasurements
from gnuradio.leolink.formats.clock_readings import ClockReadings
from gnuradio.leolink.timing import allan_deviation
from support import columns

SP3 = """\
#dP2023  2 19  0  0  0.00000000       2 d+D   IGS20 FIT TEST
+    3   G01G02E03  0  0
%c M  cc GPS ccc cccc
/* made up
*  2023  2 19  0  0  0.00000000
PG01  20000.000000  11000.000000  12000.000000    211.020877
VG01  20000.000000  11000.000000  12000.000000      1.000000
P  2 -20000.000000-107000.000000 -14000.000000-100619.904043
PE03  14000.000000   2000.000000  21000.000000 999999.999999
*  2023  2 19  0  5  0.00000000
PG01  20000.000000  11000.000000  12000.000000    211.020000 10 10 10 100  P   P
PG02  20000.000000  11000.000000  12000.000000
PE03  14000.000000   2000.000000  21000.000000     -0.500000
EOF
"""
SP3_ROWS = [
    {"time_s": 1676764800, "G01": 211.020877e-6, "G02": -100619.904043e-6},
    {"time_s": 1676765100, "E03": -0.5e-6},
]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "in"

    return save


def measurements(path, **options):
    rows = [row for block in ClockMeasurements(path, **options).blocks() for row in block.rows()]
    return {key: np.array([row.values[key] for row in rows]) for key in rows[0].values}


def ubx(kind, payload):
    body, a, b = bytes(kind) + struct.pack("<H", len(payload)) + payload, 0, 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes([a, b])


def nav_clock(week_s, bias_ns, accuracy_ns=5):
    return ubx([1, 0x22], struct.pack("<IiiII", 1000 * week_s, bias_ns, 0, accuracy_ns, 0))


def test_ublox_log_is_read_through_other_messages_damage_and_a_new_week(saved, caplog):
    count = 12_000  # more than is read at once
    frames = [nav_clock((604_000 + k) % 604_800, 7 - k) for k in range(count)]
    frames[5] = frames[5][:12] + b"\xff" + frames[5][13:]
    other = ubx([1, 7], bytes(9)) + b"$GNGGA,,,*00\r\n"
    log = b"\x00cut" + nav_clock(3, 0, 2**32 - 1) + other.join(frames) + frames[0][:11]
    kept = np.delete(np.arange(count), 5)
    for content in log, gzip.compress(log):
        found = measurements(saved(content))
        np.testing.assert_equal(found, {"time_s": 604_000 + kept, "gnss_s": (7 - kept) / 1e9})
    assert "1 of 12001 NAV-CLOCK messages have a bad checksum" in caplog.text
    assert "1 of 12001 NAV-CLOCK messages have no time fix" in caplog.text


@pytest.mark.parametrize(
    "prefix", ["ptp4l[{:.3f}]:", "Jan  5 10:00:01 pi ptp4l[81]: [{:.3f}] [eth0]"]
)
def test_ptp4l_steering_is_undone(saved, prefix):
    time_s = 100 + np.arange(60.0)
    free_ns = 4e5 + 9000 * np.arange(60) + np.random.default_rng(0).normal(0, 300, 60).round()
    lines, steered_ns, integral = (
        [f"{prefix.format(99)} port 1: LISTENING to UNCALIBRATED"],
        0,
        5000,
    )
    for k, now_s in enumerate(time_s):
        offset_ns, state = round(free_ns[k] + steered_ns), min(k, 2)
        integral += 0.3 * offset_ns * (state == 2)
        ppb = round(integral + 0.7 * offset_ns * (state == 2))
        sample = f"master offset {offset_ns:10} s{state} freq {ppb:+7} path delay 9"
        lines.append(f"{prefix.format(now_s)} {sample}")
        steered_ns -= ppb + offset_ns * (state == 1)
    assert abs(offset_ns) < 2000  # the servo has locked
    found = measurements(saved("\n".join(lines)))
    np.testing.assert_allclose([found["time_s"], 1e9 * found["ptp_s"]], [time_s, free_ns])


@pytest.mark.parametrize("head", ["", "# phase in seconds\n\n", "phase\n"])
def test_column_of_phases_gets_its_times(saved, head):
    found = measurements(saved(head + "+2.5E-007\nnan\n-1e-9\n"), interval_s=10)
    np.testing.assert_equal(found, {"time_s": [0, 10, 20], "gnss_s": [2.5e-7, np.nan, -1e-9]})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ubx([1, 7], bytes(9)), "no UBX-NAV-CLOCK"),
        ("ptp4l[1.000]: port 1: LISTENING\n", "no line with `master offset`"),
        ("ptp4l[1.000]: rms   12 max   25 freq -100 +/- 9\n", "line 1: .* summary_interval"),
        ("# phase\n1e-9\n2 ns\n", "line 3: gnss_s is '2 ns'"),
        ("time_s\n1\n", "no column gnss_s or ptp_s"),
    ],
)
def test_file_without_usable_measurements_names_the_cause(saved, content, cause):
    with pytest.raises(ValueError, match=cause):
        measurements(saved(content))


def test_real_logs_give_no_alarm_and_follow_their_readings(cli, data):
    for name, key, within_s in ("f9t.ubx.gz", "gnss_s", 2e-9), ("ptp4l.log", "ptp_s", 1e-6):
        printed = columns(cli("clock", data / "clock" / name).stdout)
        errors_s = printed["bias_s"] - measurements(data / "clock" / name)[key]
        assert len(errors_s) > 250
        assert np.median(np.abs(errors_s[-100:])) < within_s
        assert not printed["alarm"].any()


def compressed(data):
    """Unix compress at its laziest: each byte is a code of nine bits, and the table is cleared
    before the codes would grow."""
    codes = [code for k in range(0, len(data), 199) for code in [*data[k : k + 199], 256]][:-1]
    bits = sum(code << 9 * k for k, code in enumerate(codes))
    return b"\x1f\x9d\x90" + bits.to_bytes((9 * len(codes) + 7) // 8, "little")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, compressed])
def test_sp3_gives_its_measured_clocks(saved, pack):
    assert [row.values for row in ClockReadings(saved(pack(SP3.encode())))] == SP3_ROWS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SP3[:-8], "line 13: .* no complete clock"),
        (SP3.replace(" 0  5 ", " 0 75 "), "line 10: .* not a date"),
        (SP3 + "<html>\n", "line 15: '<html>' is no SP3 record"),
    ],
)
def test_damaged_sp3_gives_what_came_before_and_the_cause(saved, content, cause):
    rows = []
    with pytest.raises(ValueError, match=cause):
        rows.extend(ClockReadings(saved(content)))
    assert rows[0].values == SP3_ROWS[0]


def test_damaged_z_file_is_named(saved):
    with pytest.raises(ValueError, match=r"in: damaged \.Z"):
        list(ClockReadings(saved(compressed(SP3.encode()[:190]) + b"\xff" * 9)))


def test_real_sp3_gives_a_time_scale_steadier_than_its_best_clock(cli, data):
    path = data / "clock/cod_2023_050.sp3.gz"
    printed, rows = columns(cli("timescale", path).stdout), list(ClockReadings(path))
    assert printed["clocks"][:288].min() > 110
    readings_s = [[row.values.get(name, np.nan) for name in rows[0].values] for row in rows]
    single = allan_deviation(np.array(readings_s)[20:, 1:], 300, [1])
    assert allan_deviation(printed["timescale_s"][20:], 300, [1])[0] < np.nanmin(single)


def test_columns_that_are_no_clocks_change_nothing(cli):
    walks = np.random.default_rng(0).normal(0, 1e-11, (50, 3)).cumsum(axis=0).tolist()
    plain = [
        "time_s,a,b,c,reference",
        *(f"{300 * k},{a},{b},{c},0" for k, (a, b, c) in enumerate(walks)),
    ]
    more = [f"{k},{20 + k % 7 / 10},{6e4 + k / 288},{'reset' * (k == 9)}" for k in range(50)]
    untidy = map(",".join, zip(plain, ["n,celsius,mjd,remarks", *more], strict=True))
    texts = "\n".join(plain), "\n".join(untidy).replace(",", ";")
    expected, done = (cli("timescale", "-", stdin=text.encode()) for text in texts)
    assert done.stdout == expected.stdout
    assert columns(done.stdout)["clocks"].min() == 4
    for name in "n", "celsius", "mjd", "remarks":
        assert done.stderr.count(f"column {name!r}") == 1


def test_text_in_a_column_that_has_had_numbers_is_an_error(saved):
    with pytest.raises(ValueError, match="line 3: b is 'lost'"):
        list(ClockReadings(saved("time_s,a,b\n0,1e-9,1e-9\n1,1e-9,lost\n")))


def test_clocks_in_nanoseconds_are_refused_and_not_taken_for_dates(cli):
    biases_ns = np.random.default_rng(0).normal([200, 4e4, -3e5, 9e4, 6e5], 0.1, (20, 5))
    rows = (",".join(map(repr, [k, *row])) for k, row in enumerate(biases_ns.tolist()))
    table = "\n".join(["time_s,a,b,c,d,e", *rows]).encode()
    assert "must be in seconds" in cli("timescale", "-", stdin=table, fails=True)


def read_all(source):
    blocks = list(source.blocks())
    return {key: np.hstack([block.values[key] for block in blocks]) for key in blocks[0].values}


@pytest.mark.parametrize(
    ("text", "phases_ns"),
    [
        ("1e-9\n2e-9\n\n\n5e-9\n\n\n", [1, 2, np.nan, np.nan, 5]),
        ("phase\n\n1e-9\n\n2e-9\n\n\n\n4e-9\n\n", [1, 2, np.nan, 4]),  # double-spaced
        ('1,5e-09\n"-2,5E-09"\n0,000000003\n', [1.5, -2.5, 3]),
    ],
)
def test_column_of_phases_keeps_its_gaps_and_may_have_decimal_commas(saved, text, phases_ns):
    read = read_all(ClockMeasurements(saved(text)))
    np.testing.assert_allclose(1e9 * read["gnss_s"], phases_ns)
    assert read["time_s"].tolist() == list(range(len(phases_ns)))


@pytest.mark.parametrize("reader", [ClockMeasurements, ClockReadings])
@pytest.mark.parametrize(
    ("first", "step", "step_s"),
    [
        (61_000, 1 / 86_400, 1),
        (2_461_000.5, 1 / 96, 900),
        (46_000, 1 / 2880, 30),
        (61_000, 1, 1),
        (61_000, 0.005, 0.005),
    ],
)
def test_times_that_count_days_are_told_from_seconds(saved, reader, first, step, step_s):
    text = "time_s,gnss_s\n" + "".join(f"{first + k * step:.8f},{k}e-9\n" for k in range(9))
    assert np.diff(read_all(reader(saved(text)))["time_s"]) == pytest.approx(step_s, rel=2e-3)


@pytest.mark.parametrize("jitter_ppb", [0, 20])
def test_free_running_ptp4l_has_steered_nothing(saved, jitter_ppb):
    line = "ptp4l[{}.000]: master offset {} s0 freq {:+d} path delay 700\n"
    text = "".join(line.format(k, 5000 * k, 5000 + jitter_ppb * (k % 3)) for k in range(9))
    assert np.diff(read_all(ClockMeasurements(saved(text)))["ptp_s"]) == pytest.approx(5e-6)


def test_steered_clock_is_named_and_its_sigma_covers_the_readings(cli, saved):
    rng = np.random.default_rng(0)
    rates = np.repeat([1e-6, -3e-6, 2e-6, -2e-6, 1e-6], 400)
    bias_s = 1e-3 + rates.cumsum()
    rows = enumerate(rng.normal(bias_s, 15e-9))
    done = cli("clock", saved("time_s,gnss_s\n" + "".join(f"{k},{x}\n" for k, x in rows)))
    assert "seems to be steered" in done.stderr
    found = columns(done.stdout)
    assert np.mean((np.abs(found["bias_s"] - bias_s) < 5 * found["bias_sigma_s"])[1210:]) > 0.98


@pytest.mark.parametrize("changes", [0, 1, 40])
def test_thermometer_is_no_clock_whatever_its_digits(saved, changes):
    rng = np.random.default_rng(0)
    table = np.c_[np.arange(200), rng.normal(0, 1e-10, (200, 3)).cumsum(axis=0), np.zeros(200)]
    table[50:, 1] += 1e-3  # a clock may jump
    table[rng.choice(200, changes), 4] = rng.choice([-0.0625, 0.0625], changes)
    table[:, 4] = 21.5625 + table[:, 4].cumsum()
    text = "time_s,a,b,c,d\n" + "".join(",".join(map(str, row)) + "\n" for row in table)
    assert list(read_all(ClockReadings(saved(text)))) == ["time_s", "a", "b", "c"]
