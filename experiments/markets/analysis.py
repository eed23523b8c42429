"""`analyse_market`: from a trade table to indices, criteria, forecasts and a comparison."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.markets import simulated
from experiments.markets.measures import measure
from experiments.markets.result import MarketAnalysis
from experiments.output.progress import show_progress
from market.trade.reading import sort_into_markets
from sympatry import limits
from sympatry.arguments import number_between, whole_number
from sympatry.errors import InputError
from sympatry.seeds import resolve_seed
from sympatry.tables.records import Records, Source, read_records

if TYPE_CHECKING:
    from sympatry import Scenario

# Fewer draws have no central 95%.
_FEWEST_COMMUNITIES = 39


@show_progress()
def analyse_market(
    source: Source,
    *,
    item: str | Iterable[str] | None = None,
    element: str | None = None,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    duplicates: str = "error",
    periods: str = "sum",
    keep: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    keep_aggregates: bool = False,
    categories: str | Path | Mapping[str, str] | None = None,
    year: int | None = None,
    cutoff: float = 0.0,
    horizon: int = 3,
    detail: int = 6,
    against: "str | Path | Scenario | None" = None,
    changes: Mapping[str, Any] | None = None,
    communities: int | None = None,
    per_individual: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> MarketAnalysis:
    """Analyse a file, a DataFrame, an array of times by entities, or the market "simulated".

    `item`, `element` and `unit` choose rows, and `columns` names columns by role. Aggregates are
    left out unless kept. `year` is the one summarised (each item's latest by default), and the
    `detail` largest items get forecasts of CR3, `horizon` years ahead. `against` sets those items
    beside "neutral" samples, or `communities` of a model or scenario with `changes` made.
    docs/markets.md describes the rest.
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    whole_number("horizon", horizon, 1, limits.FORECAST_YEARS)
    whole_number("detail", detail, 1, limits.DETAILED_ITEMS)
    plan = _Plan(against, changes or {}, communities, per_individual, seed)
    records = _read(source, columns=columns, where=where, decimal=decimal, sheet=sheet)
    trade = sort_into_markets(
        records,
        item=item,
        element=element,
        unit=unit,
        keep=keep,
        exclude=exclude,
        keep_aggregates=keep_aggregates,
        duplicates=duplicates,
        periods=periods,
        categories=categories,
    )
    record = {"source": source if isinstance(source, str | Path) else records.name}
    name, read_as = records.name, trade.read_as.columns
    del records
    measures = measure(trade, cutoff, year, detail, horizon)
    result = MarketAnalysis(name, read_as, trade, measures, record | _recorded(options, plan))
    if against is not None:
        plan.compare(result, cutoff, workers)
    return result


def _read(source: Source, **choices: Any) -> Records:
    bundled = isinstance(source, str) and source == simulated.NAME and not Path(source).is_file()
    table = simulated.simulated_market() if bundled else source
    records = read_records(table, **choices)
    if bundled:
        records.name = "the simulated market"
        records.read_as.notes.insert(0, simulated.NOTICE)
    return records


class _Plan:
    """What to compare against, checked before a large file is read."""

    def __init__(
        self,
        against: "str | Path | Scenario | None",
        changes: Mapping[str, Any],
        communities: int | None,
        per_individual: float | None,
        seed: int | None,
    ) -> None:
        neutral = against == "neutral"
        if per_individual is not None and not neutral:
            raise InputError("per_individual: it applies only to --against neutral. Leave it out.")
        if per_individual is not None:
            per_individual = number_between("per_individual", per_individual, 0, ends=False)
        if changes and (neutral or against is None):
            raise InputError("--set changes a model's parameters. Name the model with --against.")
        wanted = (999 if neutral else 40) if communities is None else communities
        self.count = whole_number("communities", wanted, _FEWEST_COMMUNITIES, limits.REPLICATES)
        self.unit, self.seed = per_individual, resolve_seed(seed)
        self.scenario = None
        if against is not None and not neutral:
            from experiments.markets.communities import base_scenario

            self.scenario = base_scenario(against, changes, seed)
            self.seed = self.scenario.seed

    def compare(self, result: MarketAnalysis, cutoff: float, workers: int | None) -> None:
        from experiments.markets.comparison import Observed, against_model, against_neutral

        years = result.criteria.set_index("item")["year"]
        markets = [
            Observed.of(item, years[item], result.volumes[item], cutoff)
            for item in result._detailed
        ]
        result._comparison = (
            against_neutral(markets, self.unit, self.count, self.seed)
            if self.scenario is None
            else against_model(markets, self.scenario, self.count, workers)
        )


def _recorded(options: dict[str, Any], plan: _Plan) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if hasattr(value, "items"):
            return dict(value.items())
        return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else value

    compared = options["against"] is not None
    scenario = plan.scenario and plan.scenario.to_dict()
    options = options | ({"against": plan.scenario.name} if plan.scenario else {})
    return {
        "options": {name: plain(value) for name, value in options.items() if name != "seed"},
        "scenario": scenario,
        "seed": plan.seed if compared else None,
    }
