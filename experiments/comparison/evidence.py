"""The figures of a cross-check's page, with their captions."""

from experiments.comparison import plots
from experiments.comparison.record import Comparison
from experiments.comparison.verdict import Judgement
from experiments.output.figures import new_figure
from experiments.output.page import Page
from experiments.runs.environment_report import add_environment
from experiments.runs.outcomes import has_cr3
from experiments.runs.plots import MOST_LINES
from experiments.runs.views import Shown

_LOW = (7.5, 2.9)


def add_figures(page: Page, check: Comparison) -> None:
    page.heading("Densities")
    shown = Shown(check.equation, check.judged)
    if check.judgement is None:
        page.plot("densities", "Densities until the runs stopped.", shown.plot)
        return
    _add_densities(page, check, check.judgement, shown)
    shown.add_space_figures(page)
    add_environment(page, check.environment, shown)
    _add_survival(page, check)
    _add_concentration(page, check)
    _add_spread(page, check)


def _add_densities(page: Page, check: Comparison, judgement: Judgement, shown: Shown) -> None:
    equation, runs = check.matched, check.complete
    populations = len(check.scenario.populations)
    if populations <= MOST_LINES:
        page.plot("densities", "The equation over the spread of the runs.", shown.plot)
    else:
        caption = f"The {min(populations, 12)} densest of {populations}, each to its own scale."
        page.figure("densities", plots.density_panels(equation, runs), caption)
    caption = (
        "The gap with its 95% bounds, which hold for all species and times at once. Densities "
        "agree if the bounds stay inside the grey band, and diverge if they leave it wholly."
        + (" The six largest gaps are shown." if populations > MOST_LINES else "")
    )
    page.plot("gaps", caption, plots.plot_gaps, judgement.measures["density"], runs, size=_LOW)
    if check.time_averages is not None:
        page.text("Averages over the second half of the run, with 95% bounds:")
        page.table(check.time_averages, folded="Time averages" if populations > 12 else "")


def _add_survival(page: Page, check: Comparison) -> None:
    caption = (
        f"Alive means a density above {check.scenario.cutoff:g}. The verdict uses the last time."
    )
    page.heading("Survival")
    page.plot("survival", caption, plots.plot_survival, check.matched, check.complete, size=_LOW)
    if len(check.scenario.species) > MOST_LINES:
        figure, (left, right) = new_figure(1, 2, (9, 3.6))
        plots.plot_final_densities(check.matched, check.complete, left)
        plots.plot_survival_by_species(check.matched, check.complete, right)
        page.figure(
            "species",
            figure,
            "Every species at the horizon. Left: the mean and 90% of runs; the diagonal is "
            "agreement. Right: survival, with densities far below the cutoff at the left edge.",
        )
    page.table(check.survival, folded="Survival of each species")


def _add_concentration(page: Page, check: Comparison) -> None:
    species = len(check.scenario.species)
    if species > 1:
        caption = "Concentration in each run, against the equation's value."
        if not has_cr3(check.scenario):
            caption += (
                f" CR3 is not applicable to {species} species, so the leader's share is shown. "
                "It plays no part in the verdict."
            )
        draw, pair = plots.plot_concentration, (check.matched, check.complete)
        page.heading("Concentration").plot("concentration", caption, draw, *pair, size=_LOW)


def _add_spread(page: Page, check: Comparison) -> None:
    if (variances := check.predicted_variances) is not None:
        caption = (
            "How far the runs scatter, beside the linear noise approximation, which holds while "
            "they stay near the equation."
        )
        page.heading("Spread")
        page.plot("spread", caption, plots.plot_spread, variances, check.complete, size=_LOW)
