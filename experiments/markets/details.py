"""The figures and tables of report.html, below its overview."""

from experiments.markets import compared, plots
from experiments.markets.analysis import Analysis
from experiments.markets.tables import add_table, ranked_table
from experiments.output.figures import new_figure
from experiments.output.page import Page
from market.correlation import SHARED_YEARS, THRESHOLD

_YEARLY = (
    "year period entities total cr3 hhi core cumulative_core linda3 linda_core entropy gini "
    "entries exits appeared vanished leader1"
)
_CRITERIA = {
    "item": "item",
    "core": "core",
    "core_competitive": "core of 12 or more",
    "correlated": "k, on volumes",
    "correlated_changes": "k, on changes",
    "share_groups": "groups",
    "most_frequent_leader": "most often in the top three",
    "leader_frequency": "fraction of years",
}
_COMPARED = 12
_RANKED = 10


def add_details(page: Page, record: Analysis) -> None:
    caption, items = "CR3 by year, over its three bands.", record.measures.detailed
    if record.measures.tables["indices"]["year"].nunique() > 1:
        page.plot("cr3", caption, plots.plot_kind, record, "cr3", items, size=(8.5, 4))
    _comparison(page, record)
    _criteria(page, record)
    for number, item in enumerate(items, 1):
        _item(page, record, item, number)


def _criteria(page: Page, record: Analysis) -> None:
    criteria, trend = (record.measures.tables[name] for name in ("criteria", "correlation_trend"))
    page.heading("Criteria").text(
        f"k counts the entities whose series correlate above {THRESHOLD} with another's, over "
        f"{SHARED_YEARS} shared years or more (Pearson). More than 5 indicates low concentration, "
        "and none high. Shared growth inflates k, so it is given for year-on-year changes too. "
        "Groups are parts of the histogram of volumes, between gaps of a tenth of its length."
    )
    add_table(page, criteria[list(_CRITERIA)].rename(columns=_CRITERIA), "Every item")
    if trend["mu"].notna().any():
        figure, axes = new_figure(1, 2, (8.5, 3.2))
        plots.plot_cores(criteria, axes[0])
        plots.plot_trend(trend, axes[1])
        page.figure(
            "criteria",
            figure,
            "Left: each item's core and CR3; a core right of the dotted line is competitive. "
            f"Right: mean k by CR3, with a = {trend['a'][0]:.2f} and μ = {trend['mu'][0]:.2f}.",
        )
    if record.measures.tables["categories"].empty:
        page.text("The group criterion needs each item's category: give --categories.")
        return
    page.text(
        "The group score is 0.3, 0.2 and −0.5 times the fractions of a category's items with low, "
        "moderate and high CR3. A category is competitive unless its score is negative."
    )
    add_table(page, record.current_categories(), "Every category")


def _item(page: Page, record: Analysis, item: str, number: int) -> None:
    indices, forecasts = record.rows("indices", item), record.rows("cr3_forecasts", item)
    page.heading(item)
    if len(record.measures.tables["criteria"]) > 1:
        page.table(ranked_table(record, item, _RANKED))
    if len(indices) > 1:
        page.figure(
            f"item-{number}",
            plots.draw_item(record, item),
            f"{item}: CR3, yearly and on cumulated volumes; the shares of the latest top three, "
            "and of the two largest others; survivors and the core; and the histogram of volumes.",
        )
    else:
        caption = f"{item}: the largest shares."
        page.plot(f"item-{number}", caption, plots.plot_kind, record, "shares", [item])
    if len(forecasts):
        page.text(
            f"Forecasts of CR3, with 95% intervals. The error is the mean miss one year ahead over "
            f"{forecasts['held_out'].iloc[0]} held-out years: too few to rank close methods."
        )
        add_table(page, forecasts.drop_duplicates("method").drop(columns="held_out").round(3))
    if len(volumes := record.rows("volume_forecasts", item)):
        page.text(
            "Forecasts of volume: an exponential fitted to the yearly totals (local) or to their "
            "running sum (full). One is accepted if its mean miss is within 10% of a year's total: "
            "the yearly error. Gorynia's error sets the same miss against what was fitted, which "
            "flatters the running sum."
        )
        shown = volumes.drop(columns="held_out").rename(columns={"error": "Gorynia's error"})
        add_table(page, shown)
    add_table(page, indices.filter(_YEARLY.split()).iloc[-200:], "Indices by year", fold=True)
    add_table(page, record.rows("leaders", item).head(30), "Years in the top three", fold=True)
    add_table(page, record.rows("share_groups", item), "Groups by volume", fold=True)
    add_table(page, record.rows("correlations", item), "Correlated entities", fold=True)


def _comparison(page: Page, record: Analysis) -> None:
    comparison = record.comparison
    if comparison is None:
        return
    page.heading(f"Beside {comparison.model} communities").text(compared.CAVEAT)
    page.bullets(compared.sentences(comparison, record.trade.period)).text(
        compared.method(comparison)
    )
    measures = [what for what in ("cr3", "survivors") if what in comparison.table]
    panels = [(item, what) for item in record.measures.detailed[:_COMPARED] for what in measures]
    across = min(len(panels), 2)
    down = -(-len(panels) // across)
    figure, axes = new_figure(down, across, (8.5, 0.5 + 2.4 * down), squeeze=False)
    for (item, what), ax in zip(panels, axes.flat, strict=False):
        rows = comparison.table[comparison.table["item"] == item]
        plots.plot_comparison(rows, comparison.setting, what, ax)
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    key = axes[0, 0].get_legend_handles_labels()
    figure.legend(*key, loc="outside upper center", ncols=2, frameon=False)
    page.figure("against", figure, "The market, and the median and spread of the simulations.")
    add_table(page, comparison.table, "Every comparison", fold=True)
