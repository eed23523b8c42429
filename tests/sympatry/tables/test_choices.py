import pytest

from sympatry.errors import InputError
from sympatry.tables.choices import ReadAs, RowFilter, find_column, parse_columns, parse_where

HEADER = ["Trade Flow", "code", "n", "n"]
ROWS = [["Export", "0901"], ["export ", 901.0], ["Import", "0901"], ["Re-export", ""], ["Export"]]


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ([], [0, 1, 2, 3, 4]),
        (["trade flow=EXPORT"], [0, 1, 4]),
        (["1=Import", "Trade Flow=Re-export"], [2, 3]),
        (["Trade Flow=Export", "code=901"], [0, 1]),
        (["code="], [3, 4]),
    ],
)
def test_rows_and_blocks_are_chosen_alike(settings, kept):
    chosen = RowFilter(parse_where(settings), HEADER, "t.csv")
    assert [at for at, row in enumerate(ROWS) if chosen.keeps(row)] == kept
    block = {at: [[*row, ""][at] for row in ROWS] for at in chosen.places}
    assert chosen.mask(block, len(ROWS)) == [at in kept for at in range(len(ROWS))]
    chosen.check()


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Trade Flow": "Exprt"}, "Did you mean 'Export'"),
        ({"Trade Flow": "Re-export", "code": 901}, "all the conditions"),
        ({"Flow": "Export"}, "Unknown column"),
        ({"n": 1}, "3 or 4"),
        ("code=1", "dictionary"),
    ],
)
def test_a_choice_that_fits_nothing_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        chosen = RowFilter(where, HEADER, "t.csv")
        for row in ROWS:
            chosen.keeps(row)
        chosen.check()


def test_columns_and_the_record():
    assert parse_columns(["Value = a=b", "code="]) == {"value": "a=b", "code": ""}
    assert find_column(HEADER, "4", "t.csv") == 3
    record = ReadAs("a long table", {"value": "n"}, {"flow": ["X"]}, left_out={"World": "a total"})
    assert record.to_dict()["left_out"] == [{"what": "World", "why": "a total"}]
    assert record.sentence() == "Read as a long table (value: n), keeping the rows where flow is X."
