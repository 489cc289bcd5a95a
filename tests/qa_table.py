"""The table reader, on tables as programs, people and spreadsheets save them."""

import csv
import gzip
import io
import math
import os
import random

import numpy as np
import pytest
from gnuradio.leolink.formats.files import read_lines
from gnuradio.leolink.formats.table import Table, TableWriter

COLUMNS = ["time_s", "range_m", "doppler_mps"]
LINKS = ["a", "Zürich 2", "x,y", 'the "best"', "p;q", "two\nlines", "r|s"]


@pytest.fixture
def read(tmp_path):
    def rows(content, required=("time_s",), optional=COLUMNS[1:], **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(Table(path, required, optional, **options))

    return rows


def numbers(rows):
    return [list(row.values.values()) for row in rows]


def random_rows(rng):
    def number():
        return rng.choice([math.nan, rng.randrange(-999, 9999), rng.gauss(0, 1) * 10.0**exponent])

    exponent = rng.randrange(-20, 20)
    return [
        {"link": rng.choice(LINKS), "time_s": 1.7e9 + rng.random()}
        | {column: number() for column in COLUMNS[1:]}
        for _ in range(rng.randrange(1, 12))
    ]


def saved_somehow(rows, rng):
    delimiter = rng.choice(",;\t|")
    mark = "." if delimiter == "," else rng.choice(".,")
    missing = rng.choice(["", "NaN", "n/a", "#N/A"])
    order = rng.sample(list(rows[0]), len(rows[0]))
    spell = rng.choice([str, str.upper, " {} ".format, lambda name: name.replace("_", " ")])
    text = io.StringIO()
    text.write(rng.choice(["", "Pass 12\n\n", "# time_s is Unix time\n", f"sep={delimiter}\n"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerow(map(spell, order))
    for row in rows:
        cells = {c: missing if math.isnan(row[c]) else str(row[c]) for c in COLUMNS}
        writer.writerow(cells[c].replace(".", mark) if c in cells else row[c] for c in order)
        text.write(rng.choice(["", "", "\n", "# a remark\n", delimiter * 3 + "\n"]))
    content = text.getvalue().replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
    return rng.choice([bytes, gzip.compress])(content.encode(encoding))


def test_values_survive_every_way_of_saving(read):
    for seed in range(400):
        rng = random.Random(seed)
        rows = random_rows(rng)
        found = read(saved_somehow(rows, rng))
        np.testing.assert_equal([{"link": r.link, **r.values} for r in found], rows, f"{seed=}")


def test_what_is_written_reads_back_to_the_last_bit(read):
    for seed in range(50):
        rows, text = random_rows(random.Random(seed)), io.StringIO()
        writer = TableWriter(text, list(rows[0]))
        for row in rows:
            writer.write(row)
        np.testing.assert_equal([{"link": r.link, **r.values} for r in read(text.getvalue())], rows)


def test_damage_gives_rows_or_a_message_that_names_the_file(read):
    complaints = []
    for seed in range(600):
        rng = random.Random(seed)
        content = bytearray(saved_somehow(random_rows(rng), rng))
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.choice(b'",;.\n#e- \xff\0')
        try:
            read(content[: rng.randrange(len(content) // 2, len(content) + 1)])
        except ValueError as error:
            complaints.append(str(error))
    assert 100 < len(complaints) < 600
    assert [text for text in complaints if "table.csv" not in text] == []


@pytest.mark.parametrize(
    "text",
    [
        "Time (s),Range [m]\n1,1234.5\n",
        "time_s,range_m\ns,(m)\n1,1234.5\n",
        "# time_s  range_m\n  1   1234.5\n",
        '"time_s" "range_m"\n1 1234.5\n',
        "time_s and range_m of a pass\n\ntime_s,range_m\n1,1234.5\n",
        "```csv\ntime_s,range_m\n1,1234.5\n```\n",
        "| time_s | range_m |\n|---|--:|\n| 1 | 1234.5 |\n",
        ",time_s,range_m\n0,1,1234.5\n",
        'time_s,range_m\n1,"1,234.5"\n',
        "time_s;range_m\n1;1.234,5\n",
        "time_s;range_m\n1.0;1234,5\n",
        "time_s;range_m\n1;1\u202f234,5\n",
        "time_s,range_m\n1970-01-01T01:00:01+01:00,1234.5",
        "time_s,range_m\n1970/01/01 00:00:01,1234.5,,\n\x1a",
    ],
)
def test_forms_that_people_type_are_read(read, text):
    assert numbers(read(text)) == [[1, 1234.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("t,range_m\n1,2\n", "line 1: no column time_s"),
        ("time_s,Time_S\n", "stands twice"),
        ("time_s,range_m\n1,2,5\n", "line 2: 3 cells under 2 headings"),
        ("time_s range_m doppler_mps\n1 2\n", "line 2: 2 cells under 3 headings"),
        ("time_s,range_m\ns,km\n1,2\n", "line 2: .* not a number"),
        ("time_s,range_m\n1,2 km\n", "line 2: range_m is '2 km'"),
        ("time_s,range_m\n01/02/2024,2\n", "line 2: .* such as 2024-10-28T07:00:00"),
        ('time_s,range_m\n"1,002",2\n', "line 2: .* thousands"),
        ("time_s;range_m\n1,5;2\n1.002;2\n", "line 3: .* thousands"),
        ("time_s;range_m\n1.002;2\n1,5;2\n", "line 3: .* thousands"),
        ('time_s,link\n1,"a\n2,b\n', "line 2: a quotation mark is not closed"),
        ("time_s\n\0\0\0", "not a text file"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_place(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_failed_formula_is_a_missing_value_not_a_comment(read, caplog):
    np.testing.assert_equal(numbers(read("range_m,time_s\n#DIV/0!,1\n")), [[math.nan, 1]])
    assert "line 2: range_m is #DIV/0!" in caplog.text


def test_unknown_column_is_reported_or_read(read, caplog):
    assert numbers(read("time_s,Maser 1\n1,2\n")) == [[1]]
    assert "'Maser 1' is not used" in caplog.text
    assert read("time_s,Maser 1\n1,2\n", others=True)[0].values == {"time_s": 1, "Maser 1": 2}


def test_stamps_keep_their_nanoseconds(read):
    text = "time_s,a_s,b_s\n1,1767268800.000000001,1767268800.000000004\n"
    assert numbers(read(text, stamps=["a_s", "b_s"])) == [[1, 0, 3e-9]]


def test_guessed_code_page_is_reported_once(read, caplog):
    rows = read("time_s,link\n1,Zürich\n2,Orléans\n".encode("cp1252"))
    assert [row.link for row in rows] == ["Zürich", "Orléans"]
    assert caplog.text.count("Windows-1252") == 1


def test_lines_before_a_cut_in_gzip_are_delivered(tmp_path):
    packed = gzip.compress("".join(f"{n}\n" for n in range(20_000)).encode())
    (tmp_path / "cut.gz").write_bytes(packed[: len(packed) // 2])
    lines = []
    with pytest.raises(ValueError, match="damaged gzip"):
        lines.extend(read_lines(tmp_path / "cut.gz"))
    assert len(lines) > 9000
    assert lines == [str(n) for n in range(len(lines))]


def test_blocks_are_written_as_rows_are():
    rng = np.random.default_rng(0)
    edges = [0.0, -0.0, 1e-4, 9.999e-5, 1e16, 9999999999999998.0, 5e-324, math.inf, math.nan, 3.0]
    anything = rng.integers(0, 2**64, 3000, np.uint64).view(float)
    floats = np.r_[
        edges,
        np.repeat(edges, 2),
        anything,
        rng.normal(size=3000) * 10.0 ** rng.integers(-6, 18, 3000),
    ]
    block = {"x": floats, "n": rng.integers(-9, 10**12, len(floats))}
    block["link"] = rng.choice([*LINKS, ""], len(floats)).tolist()
    by_block, by_row = io.StringIO(), io.StringIO()
    TableWriter(by_block, list(block)).write_block(block)
    writer = TableWriter(by_row, list(block))
    for cells in zip(floats.tolist(), block["n"].tolist(), block["link"], strict=True):
        writer.write(dict(zip(block, cells, strict=True)))
    assert by_block.getvalue() == by_row.getvalue()


def test_plain_cells_are_read_as_python_reads_them(read):
    rng = random.Random(0)
    cells = ["+1.5", " -.5e-3 ", "5.", "1E400", "1e-400", "5e-324", "-Infinity", "NaN", "1_0", "-0"]
    cells += ["9007199254740993", "0.1000000000000000055511151231257827", "+-1", "nan(1)", "0x10"]
    cells += ["".join(rng.choices("0123456789+-.e", k=rng.randrange(2, 7))) for _ in range(300)]
    for cell in cells:
        text = f"time_s,range_m\n1,{cell}\n"
        try:
            expected = float(cell)
        except ValueError:
            with pytest.raises(ValueError, match="line 2: range_m is"):
                read(text)
        else:
            np.testing.assert_equal(numbers(read(text)), [[1, expected]], cell)


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_long_table_comes_in_few_blocks_up_to_its_bad_row(tmp_path, delimiter):
    lines = [f"{n}.5,s{n % 3},{n * 1e-9 if n % 7 else 'nan'}" for n in range(60_000)]
    lines[30_000:30_000] = ["# a remark"]
    text = "\r\n".join(["time_s,link,range_m", *lines, "1,a,far", "2,a,3"])
    (tmp_path / "a.csv").write_text(text.replace(",", delimiter), newline="")
    blocks = []
    with pytest.raises(ValueError, match="line 60003: range_m is 'far'"):
        blocks.extend(Table(tmp_path / "a.csv", ["time_s", "range_m"]).blocks())
    assert len(blocks) < 12
    n = np.arange(60_000)
    found = np.hstack([list(block.values.values()) for block in blocks])
    np.testing.assert_equal(found, [n + 0.5, np.where(n % 7, n * 1e-9, np.nan)])
    np.testing.assert_equal(np.hstack([block.lines for block in blocks]), n + 2 + (n >= 30_000))
    assert [link for block in blocks for link in block.links] == [f"s{k % 3}" for k in n]


def test_row_from_a_pipe_is_delivered_before_the_next_has_come():
    out, into = os.pipe()
    os.write(into, b"time_s,range_m\n1,\n2,")
    blocks = Table(f"/dev/fd/{out}", ["time_s", "range_m"]).blocks()
    np.testing.assert_equal(next(blocks).values, {"time_s": [1], "range_m": [math.nan]})
    os.write(into, b"5\n")
    np.testing.assert_equal(next(blocks).values, {"time_s": [2], "range_m": [5]})
    os.close(into)
    assert next(blocks, None) is None
    os.close(out)


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("@x", "'@x"),
        ("-a", "'-a"),
        ("-12", "-12"),
        ("a-b", "a-b"),
        ("a\x1b[2J", "a<0x1b>[2J"),
    ],
)
def test_text_stays_text_in_a_spreadsheet_and_on_a_terminal(text, cell):
    stream = io.StringIO()
    writer = TableWriter(stream, ["link"])
    writer.write({"link": text})
    writer.write_block({"link": [text]})
    assert stream.getvalue() == f"link\n{cell}\n{cell}\n"
