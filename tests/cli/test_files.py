"""Reading history files and timestamps."""

import numpy as np
import pytest

from faultlens.errors import InputError
from faultlens.ingest.files import read_table
from faultlens.ingest.times import parse_time
from tests.rig.plants import START

CLEAN = "time,flow,on\n2026-03-09T10:14:33Z,1.5,true\n2026-03-09T10:14:34Z,,false\n"


def read(tmp_path, content):
    path = tmp_path / "a.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", ";").replace("1.5", "1,5"),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace(",,", ",NaN,"),
        CLEAN.replace("time", "Zeit"),
        f"flow,on,Timestamp\n,FALSE,{START + 1}000\n1.5,TRUE,{START}000\n",
    ],
)
def test_common_forms_give_the_same_rows(tmp_path, content):
    assert list(read(tmp_path, content).rows()) == [
        (START, {"flow": 1.5, "on": True}),
        (START + 1, {"flow": None, "on": False}),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "a.csv:1: there is no header"),
        ("1,2\n3,4\n", "a.csv:1: there is no header"),
        ("time,flow\n", "a.csv: has a header but no rows"),
        ("time,a,a\n1,2,3\n", 'a.csv:1: two columns are named "a"'),
        ("time,a\n1,2\n2,3,4\n", "a.csv:3: the line has 3 values, but the header names 2"),
        ("Pump 1\ntime,a\n1,2\n", "a.csv:2: the line has 2 values, but the header names 1"),
        ("time,a,b\n1,2\n", "a.csv:2: the line has 2 values"),
        ("time,a\n1,2\n03/04/2026,3\n", "a.csv:3: column \"time\": '03/04/2026' is not a time"),
        ('time,a\n1,"1,234"\n', 'a.csv:2: "1,234" is ambiguous'),
        ("time;a\n1;1\u00a0220,4\n", "is ambiguous"),
        ("time,,b\n1,2,3\n", "a.csv:2: column 2 has no name"),
        ("time,a\n20260308200733,1\n", "is not a time"),
        ('time,a\n1,"2\n', "a.csv: is not valid CSV"),
        (b"time,\xb0C\n1,2\n", "a.csv: is not UTF-8"),
    ],
)
def test_bad_file_is_located_and_explained(tmp_path, content, message):
    with pytest.raises(InputError) as raised:
        read(tmp_path, content)
    assert message in str(raised.value)


def test_only_plain_finite_numbers_are_numbers(tmp_path):
    table = read(tmp_path, "time,a,b\n1,1_0,inf\n2,5,3.4e38\n")
    assert table.columns["a"].tolist() == ["1_0", 5]
    assert np.isnan(table.columns["b"]).all()


def test_long_file_with_no_time_column_is_numbered_through(tmp_path):
    table = read(tmp_path, "a,b\n" + "1,2\n" * 5000 + "Bad,2\n")
    assert table.times.tolist() == list(range(5001))
    assert table.columns["a"][-2:].tolist() == [1, "Bad"]


@pytest.mark.parametrize(
    "value",
    [
        START + 0.25,
        START * 10**3 + 250,
        START * 10**6 + 250_000,
        START * 10**9 + 250_000_000,
        f"{START}.25",
        "2026-03-09T10:14:33.25Z",
        "2026-03-09 10:14:33.250",
        "2026-03-09T12:14:33.2500000+02:00",
    ],
)
def test_times_in_any_unit_or_zone_agree(value):
    assert parse_time(value) == START + 0.25


@pytest.mark.parametrize("value", ["soon", True, -1, 1e25, float("nan"), [], "0001-01-01"])
def test_what_is_not_a_time_is_refused(value):
    with pytest.raises(ValueError, match="is not a time"):
        parse_time(value)
