import pytest

from market.trade.reading import sort_into_markets
from sympatry.tables.records import read_records


@pytest.fixture
def trade(tmp_path):
    """Reads text, bytes, a path or a DataFrame as a market, without analysing it."""

    def trade(content, columns=None, where=None, decimal=None, **options):
        if isinstance(content, str | bytes):
            path = tmp_path / "figs.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            content = path
        records = read_records(content, columns=columns, where=where, decimal=decimal)
        return sort_into_markets(records, **options)

    return trade
