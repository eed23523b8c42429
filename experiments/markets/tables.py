"""A market's tables, as the summary and the page show them."""

import numpy as np
import pandas as pd

from experiments.markets.analysis import Analysis
from experiments.markets.outlook import chance
from experiments.output.page import Page

_LONG_TABLE = 25


def add_table(page: Page, table: pd.DataFrame, name: str = "", *, fold: bool = False) -> None:
    if table.empty:
        return
    shown = table.rename(columns=lambda column: column.replace("_", " "))
    for column in shown.select_dtypes(["bool", "Int64"]):
        words = {True: "yes", False: "no"} if shown[column].dtype == bool else str
        shown[column] = shown[column].astype(object).map(words, na_action="ignore").fillna("–")
    page.table(shown, name, 0 if fold else _LONG_TABLE)


def main_table(record: Analysis) -> pd.DataFrame:
    tables = record.measures.tables
    rows = tables["criteria"].merge(
        tables["indices"][["item", "year", "leader1", "leader2", "leader3"]]
    )
    top = rows[["leader1", "leader2", "leader3"]].to_numpy()
    return pd.DataFrame(
        {
            "item": rows["item"],
            "year": [record.trade.period(year) or "–" for year in rows["year"]],
            "entities": rows["entities"],
            "CR3": [f"{row.cr3:.3f} {row.cr3_band}" for row in rows.itertuples()],
            "HHI (of 10,000)": [
                f"{row.hhi:.3f} ({10_000 * row.hhi:,.0f}) {row.hhi_band}"
                for row in rows.itertuples()
            ],
            "core": rows["core"],
            "yearly growth": [
                "–" if pd.isna(mu) else f"{np.expm1(mu):+.1%}" for mu in rows["growth_rate"]
            ],
            "top three": ["; ".join(pd.Series(names).dropna()) for names in top],
            "leader": rows["leader1"],
        }
    )


def ranked_table(record: Analysis, item: str, most: int) -> pd.DataFrame:
    """The largest entities, and then the rest in one row."""
    rows = record.rows("shares", item).astype({"rank": object, "entity": object})
    if len(rows) > most + 1:
        rest = rows.iloc[most:][["volume", "share"]].sum().to_dict()
        rest |= {"rank": "", "entity": f"the other {len(rows) - most:,}", "cumulative_share": 1.0}
        rows = pd.concat([rows.head(most), pd.DataFrame([rest])])
    table = rows[["rank", "entity"]].assign(
        volume=[f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" for value in rows["volume"]],
        share=[f"{share:.1%}" for share in rows["share"]],
    )
    table["running total"] = [f"{share:.1%}" for share in rows["cumulative_share"]]
    if rows["change"].notna().any():
        points = (100 * rows["change"]).round(1) + 0.0
        table["change in share (points)"] = [
            "–" if pd.isna(step) else f"{step:+.1f}" for step in points
        ]
    return table


def forecast_shares_table(record: Analysis, item: str) -> pd.DataFrame:
    """The competition model's forecast for each leader, one year ahead."""
    rows = record.rows("share_forecasts", item).drop_duplicates("entity")
    return pd.DataFrame(
        {
            "leader": rows["entity"],
            "latest share": rows["latest_share"].map("{:.1%}".format),
            f"forecast for {record.trade.period(rows['year'].iloc[0])}": rows["share"].map(
                "{:.1%}".format
            ),
            "95% interval": [f"{row.low:.1%} to {row.high:.1%}" for row in rows.itertuples()],
            "chance of an exit": rows["exit_chance"].map(chance, na_action="ignore"),
        }
    )


def aligned(table: pd.DataFrame, most: int) -> str:
    """The first rows as plain text, with names to the left."""
    cells = [list(table), *table.head(most).astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return "\n".join(lines + [f"... and {len(table) - most:,} more items"] * (len(table) > most))
