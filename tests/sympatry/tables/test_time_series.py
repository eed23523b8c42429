import numpy as np
import pandas as pd
import pytest

from sympatry import InputError
from sympatry.tables.time_series import read_series

NAMES = ("hare", "lynx")
VALUES = [[30, 4.5], [np.nan, 6], [70.25, 9]]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return read_series(path, NAMES, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "year,lynx,hare\n0,4.5,30\n1,6,\n3,9,70.25\n",
        "\ufeffPelts\n\nTime (y);Hare (1000s);LYNX\n3;70,25;9\n0;30;4,5\n1;NA;6\nSource: us\n",
        ",t,hare,lynx,rain\n0,0,30,4.5,7\n1,1,,6,2\n2,3,70.25,9,5\n",
        '"t" "hare" "lynx"\n"1" 0 30 4.5\n"2" 1 NA 6\n"3" 3 70.25 9\n',
        "day,hare,lynx\n(d),(n),(n)\n0,30,4.5\n1,,6\n2,,\n3,70.25,9\nTotal,100.25,19.5\n",
        "date,hare,lynx\n2024-02-28,30,4.5\n2024-02-29,,6\n2024-03-02,70.25,9\n",
        "time,animal,pelts\n0,hare,30\n3,hare,70.25\n0,lynx,4.5\n1,lynx,6\n3,Lynx,9\n3,fox,1\n",
    ],
)
def test_layouts_read_alike(read, text):
    (series,), _ = read(text)
    assert series.times.tolist() == [0, 1, 3]
    np.testing.assert_array_equal(series.values, VALUES)


def test_a_frames_index_may_hold_the_times():
    (series,), _ = read_series(pd.DataFrame(VALUES, [0, 1, 3], NAMES), NAMES)
    assert series.times.tolist() == [0, 1, 3]


def test_a_column_tells_series_apart_even_if_it_names_populations(read):
    rows = [f"{name},{day},1,2" for name in ("hare", "both") for day in range(4)]
    series, read_as = read("\n".join(["jar,day,hare,lynx", *rows]))
    assert [each.name for each in series] == ["hare", "both"]
    assert read_as.columns["series"] == "jar"


def test_columns_can_be_named_or_declared_unobserved(read):
    (series,), read_as = read(
        "when,H,rain\n0,1,5\n1,2,5", columns={"time": "when", "hare": "H", "lynx": ""}
    )
    np.testing.assert_array_equal(series.values, [[1, np.nan], [2, np.nan]])
    assert list(read_as.left_out) == ["rain"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,H,L\n0,1,2", "columns 'H', 'L' match no population.*--column hare=H"),
        ("t,hare,lnyx\n0,1,2", "'lnyx' matches no population.*--column lynx=lnyx"),
        ("t,species,n\n0,hare,1\n0,lnyx,2", "'lnyx' matches no population"),
        ("when,hare,lynx\n0,1,2", "no column of times.*--column time=when"),
        ("year,month,hare,lynx\n1,1,2,3", "both 'year' and 'month'"),
        ("date,hare,lynx\n01/02/2024,1,2", "Write dates as"),
        ("t,hare,lynx\n0,1,2\n,3,4", "row 3, has no time"),
        ("t,hare,lynx\n0,1,2\n1,many,4", "row 3, under 'hare', holds 'many'"),
        ("t,hare,lynx\n0,1,2\n1,3,4,5", "more cells than the header"),
        ("t,hare,hare\n0,1,2", "several columns for hare"),
        ("0,1,2\n1,2,3", "no row of headings"),
        ("t,hare,lynx,jar\n" + "".join(f"{k % 3},1,2,{k // 3}\n" for k in range(6)), "series=jar"),
    ],
)
def test_doubts_are_asked_about(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
