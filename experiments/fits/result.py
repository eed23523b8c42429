"""`fit`: which parameters do these time series suggest, and what follows from them?"""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.fits import plots
from experiments.fits.analysis import Analysis, analyse_fit
from experiments.fits.report import FitReport
from experiments.output.figures import draw_on
from experiments.output.lazy import Axes
from experiments.output.progress import show_progress
from experiments.output.result import Result, from_record, record_of
from ode.fitting.estimation import fit_series
from sympatry.arguments import as_list, finite_numbers, number_between, whole_number
from sympatry.errors import InputError, brief, check_name, unknown_name
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario
from sympatry.tables.choices import checked_mapping
from sympatry.tables.time_series import read_series

_KINDS = ("fit", "residuals", "profile", "outcomes")
_MOST = 100_000


class Fit(Result[Analysis], report=FitReport):
    """A model fitted to time series.

    Attributes:
        scenario: With the fitted values, for any other call. `save` writes it as fitted.toml.
        estimates: Each free `name`, its `value`, and its 95% interval from `low` to `high`. An end
            that the data do not bound is NaN.
        rss: The sum of squares, of logarithms under the loss "log"; None under "noise".
        loglik: The log-likelihood under "noise"; otherwise None.
        residuals: Each observation, its fitted value and its residual.
        curves: The fitted solution of each series, with a 95% band.
        regimes: For two species, the chance of coexistence, exclusion and so on in the equation.
        survivors: The chance of each set of species at `t_end`, by equation and by individuals.
        draws: The sets of parameters behind those chances, and what came of each.
    """

    estimates: pd.DataFrame = from_record()
    residuals: pd.DataFrame = from_record()
    curves: pd.DataFrame = from_record()
    scenario: Scenario = from_record()
    rss: float | None = from_record("fitted.rss")
    loglik: float | None = from_record("fitted.loglik")
    regimes: pd.DataFrame = from_record(lambda of: getattr(of.prospects, "regimes", pd.DataFrame()))
    survivors: pd.DataFrame = from_record(
        lambda of: getattr(of.prospects, "survivors", pd.DataFrame())
    )
    draws: pd.DataFrame = from_record("drawn")

    def plot(self, ax: "Axes | None" = None, *, kind: str = "fit", of: str | None = None) -> "Axes":
        """Draw the "fit", its "residuals", a "profile" or the "outcomes".

        Args:
            ax: The axes to draw on; new ones by default.
            kind: Which of the four figures.
            of: The series of a fit, or the parameter of a profile.
        """

        record, plan = record_of(self), record_of(self).fitted.plan
        check_name("kind", kind, _KINDS)
        if kind == "outcomes" and not record.prospects:
            raise InputError("kind: the outcomes figure needs `draws` above 0.")
        choices = {run.series.name: number for number, run in enumerate(plan.runs)}
        chosen = record.fitted.fullest
        if kind == "profile":
            choices = {plan.unknowns[k].name: k for k in record.fitted.profiles}
            of = of or next(iter(choices), "")
        if of is not None and of not in choices:
            raise unknown_name("value of `of`:", of, choices)
        if kind in ("fit", "profile"):
            draw = plots.plot_series if kind == "fit" else plots.plot_profile
            return draw_on(ax, draw, record, chosen if of is None else choices[of])
        return draw_on(
            ax, plots.plot_residuals if kind == "residuals" else plots.plot_outcomes, record
        )


@show_progress()
def fit(
    scenario: Scenario | str | Path,
    data: str | Path | pd.DataFrame,
    free: str | Sequence[str],
    *,
    loss: str = "squares",
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    fixed_start: bool = False,
    t0: float | None = None,
    starts: int | None = None,
    draws: int = 200,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Fit:
    """Fit a well-mixed scenario's parameters to time series. See docs/fitting.md.

    Args:
        scenario: The model, with a first guess at each free value.
        data: A file or DataFrame with a column of times, and either one column for each observed
            population or columns `species` and `density`. A column `series` tells cultures apart.
        free: What to fit: a parameter, an entry such as "competition[fox,jackal]", "size", or the
            start of a population that was not observed, such as "initial[S]".
        loss: "squares", "log" (squares of logarithms), or "noise": the likelihood of demographic
            noise and observation error, which alone can estimate `size`.
        bounds: The lowest and highest value by name, as in {"K": (0, None)}.
        fixed_start: Start from the scenario's `initial`. By default each series' start is fitted.
        t0: The data's time at which the model starts; the first observation's by default.
        starts: How many starting guesses to search from: 40, or 16 under "noise".
        draws: Sets of parameters from which to find the chances of each outcome; 0 for none.
        columns: The heading for a population, or for "time", "series", "species" or "value".
        where: Keep only rows with these values, as in {"treatment": "mixture"}.
        sheet: A workbook's sheet, or a file in a zip archive.
        seed: Makes the starts and the draws repeatable.
        workers: Cores for following the draws; all by default.

    Examples:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"day": [0, 2, 4, 6, 9, 12], "N": [4, 13, 38, 70, 97, 99]})
        >>> model = sy.Model.from_equations("dN/dt = r*N*(1 - N/K)")
        >>> guess = sy.Scenario(model=model, size=1, t_end=12, initial=1, parameters=dict(r=1, K=1))
        >>> sy.fit(guess, counts, ["r", "K"], draws=0, seed=1).estimates["value"].round(1).tolist()
        [0.7, 100.7]
    """
    scenario = load_scenario(scenario, seed=seed)
    names, limits = _read_free(free), _read_bounds(bounds)
    starts = None if starts is None else whole_number("starts", starts, 1, _MOST)
    draws = whole_number("draws", draws, 0, _MOST)
    t0 = None if t0 is None else finite_numbers("t0", [t0], "1900")[0]
    reading: dict[str, Any] = {"columns": columns, "where": where, "sheet": sheet}
    fitting: dict[str, Any] = {"loss": loss, "starts": starts, "fixed_start": fixed_start, "t0": t0}
    with Runner(workers) as runner:
        series, read_as = read_series(data, scenario.populations, **reading)
        fitted = fit_series(scenario, series, names, bounds=limits, **fitting)
        source = Path(data).name if isinstance(data, str | Path) else "a table"
        options = {"free": names, "bounds": limits, "draws": draws, **fitting, **reading}
        return Fit(analyse_fit(scenario, fitted, draws, runner, source, read_as, options))


def _read_free(free: Any) -> list[str]:
    texts = as_list(free)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f'free: give names, as in ["growth", "capacity"], not {brief(free)}.')
    # A comma inside brackets separates indices.
    names = [name.strip() for text in texts for name in re.split(r",(?![^\[]*\])", text)]
    if not any(names):
        raise InputError("free: name at least one parameter to fit.")
    return list(filter(None, names))


def _read_bounds(bounds: Any) -> dict[str, tuple[float, float]]:
    read = {}
    for name, given in checked_mapping("bounds", bounds).items():
        if len(ends := as_list(given)) != 2:
            raise InputError(f"bounds: give {name} two ends, as in (0, None), not {brief(given)}.")
        low, high = (
            open_end if end is None else number_between(f"bounds of {name}", end, -math.inf)
            for end, open_end in zip(ends, (-math.inf, math.inf), strict=True)
        )
        read[str(name)] = low, high
    return read
