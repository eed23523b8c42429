"""Market indices from a large trade table, beside a vectorised pandas script."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, in_fresh_process, print_table, require, timed

from experiments.markets.measures import yearly_indices
from market import core, correlation_criterion, cr, hhi, survivors
from market.trade.reading import sort_into_markets
from sympatry.tables.records import read_records

ITEMS, COUNTRIES, YEARS = 120, 190, 60


def write_table(path: Path, items: int) -> Path:
    """A long table with heavy-tailed volumes; each item's rows are the same but for its name."""
    random = np.random.default_rng(1)
    walks = random.normal(0.03, 0.2, (COUNTRIES, YEARS)).cumsum(axis=1)
    volumes = np.exp(random.normal(8, 2, (COUNTRIES, 1)) + walks)
    rows = "".join(
        f"Country {country},@,{1961 + year},{volume:.2f}\n"
        for (country, year), volume in np.ndenumerate(volumes)
    )
    with path.open("w", encoding="utf-8") as file:
        file.write("area,item,year,tonnes\n")
        file.writelines(rows.replace("@", f"Item {item}") for item in range(items))
    return path


def ours(path: Path) -> pd.DataFrame:
    return yearly_indices(sort_into_markets(read_records(path)), 0.0)


def four_indices(path: Path) -> pd.DataFrame:
    panels = sort_into_markets(read_records(path)).volumes.values()
    parts = [(survivors(panel, 0), cr(panel), hhi(panel), core(panel)) for panel in panels]
    return pd.DataFrame(np.hstack(parts).T, columns=["entities", "cr3", "hhi", "core"])


def with_pandas(path: Path) -> pd.DataFrame:
    """Entities, CR3, HHI and the core only, with no check of the table."""
    table = pd.read_csv(path).sort_values("tonnes", ascending=False)
    market = table.groupby(["item", "year"]).ngroup()
    share = table["tonnes"] / table["tonnes"].groupby(market).transform("sum")
    by_market = share.groupby(market)
    parts = {
        "entities": share > 0,
        "cr3": share.where(by_market.cumcount() < 3, 0),
        "hhi": share**2,
        "core": by_market.cumsum() - share < 0.8,
    }
    return pd.DataFrame(parts).groupby(market).sum()


def correlations() -> Row:
    random = np.random.default_rng(2)
    panel = pd.DataFrame(np.exp(random.normal(0.03, 0.1, (YEARS, COUNTRIES)).cumsum(axis=0)))
    panel = panel.mask(random.random(panel.shape) < 0.2)

    def counts() -> list[int]:
        return [
            int((data.corr(method, 10).mask(np.eye(COUNTRIES, dtype=bool)) > 0.95).any().sum())
            for data in (panel, panel.diff())
            for method in ("pearson", "spearman")
        ]

    seconds, table = timed(lambda: correlation_criterion(panel))
    peer, expected = timed(counts)
    return Row(
        "correlation criterion, 190 countries × 60 years with gaps",
        f"{1000 * seconds:.0f} ms",
        "DataFrame.corr",
        f"{1000 * peer:.0f} ms",
        peer / seconds,
        require(list(table["k"]) == expected, "the same four counts"),
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = write_table(Path(folder, "trade.csv"), ITEMS)
        seconds, indices = timed(lambda: four_indices(path), 2)
        peer, expected = timed(lambda: with_pandas(path), 2)
        same = np.allclose(indices[list(expected)], expected.astype(float), rtol=1e-9)
        yield Row(
            "four indices, 120 items × 190 countries × 60 years, from CSV",
            f"{seconds:.2f} s",
            "vectorised pandas, which checks nothing",
            f"{peer:.2f} s",
            peer / seconds,
            require(same, "the same entities, CR3, HHI and core"),
        )
        seconds, indices = timed(lambda: ours(path), 1)
        yield Row("every index, on the same table", f"{seconds:.2f} s")
        arguments = ["market", str(path), "--out", str(Path(folder, "out"))]
        wall, megabytes = in_fresh_process(
            "import contextlib\nfrom experiments.cli.app import main\n"
            f"with contextlib.suppress(SystemExit): main({arguments!r})"
        )
        yield Row(
            "`sympatry market` on it, with criteria, forecasts and report",
            f"{wall:.1f} s, {megabytes:.0f} MB",
            check=require(Path(folder, "out", "report.html").exists(), "the report is written"),
        )
        write_table(path, 10 * ITEMS)
        larger, more = timed(lambda: ours(path), 1)
        yield Row(
            "every index, ten times the rows (13.7 million)",
            f"{larger:.1f} s",
            "ten times the time above",
            f"{10 * seconds:.1f} s",
            10 * seconds / larger,
            require(len(more) == 10 * len(indices), "ten times the item-years"),
        )
    yield correlations()


if __name__ == "__main__":
    print_table(rows())
