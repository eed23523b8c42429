"""A cross-check as a page: the verdict first, then the evidence."""

from functools import partial
from typing import TYPE_CHECKING

from experiments.comparison import plots, wording
from experiments.comparison.verdict import AGREES, DIVERGES, Judgement
from experiments.output.figures import drawn, new_figure
from experiments.output.page import Page, Tone
from experiments.output.scenarios import add_model_section
from experiments.runs.plots import MOST_LINES

if TYPE_CHECKING:
    from experiments.comparison.result import CrossCheck

_TONES: dict[str, Tone] = {AGREES: "good", DIVERGES: "bad"}
_LOW = (7.5, 2.9)


def overview(check: "CrossCheck") -> Page:
    page = Page(
        f"Cross-check of {check.scenario.name}",
        wording.headline(check),
        wording.explanation(check),
        _TONES.get(check.verdict, "open"),
    )
    if check._judgement:
        page.table(wording.measures_table(check))
    return page.bullets(wording.remarks(check))


def report(check: "CrossCheck") -> Page:
    page = overview(check).heading("Densities")
    if check._judgement is None:
        page.figure("densities", drawn(check.plot), "Densities until the runs stopped.")
    else:
        _add_densities(page, check, check._judgement)
        check._add_space_figures(page)
        _add_survival(page, check)
        _add_concentration(page, check)
        _add_spread(page, check)
    if not check._other_rules:
        add_model_section(page, check.scenario)
    if check._against:
        add_model_section(page, check.equation.scenario, "The equation it was compared with")
    return page


def _add_densities(page: Page, check: "CrossCheck", judgement: Judgement) -> None:
    equation, runs = check.equation, check._complete
    populations = len(check.scenario.populations)
    if populations <= MOST_LINES:
        page.figure("densities", drawn(check.plot), "The equation over the spread of the runs.")
    else:
        caption = f"The {min(populations, 12)} densest of {populations}, each to its own scale."
        page.figure("densities", plots.density_panels(equation, runs), caption)
    page.figure(
        "gaps",
        drawn(partial(plots.plot_gaps, judgement.measures["density"], runs), _LOW),
        "The gap with its 95% bounds, which hold for all species and times at once. Densities "
        "agree if the bounds stay inside the grey band, and diverge if they leave it wholly."
        + (" The six largest gaps are shown." if populations > MOST_LINES else ""),
    )
    if check.time_averages is not None:
        page.text("Averages over the second half of the run, with 95% bounds:")
        page.table(check.time_averages, folded="Time averages" if populations > 12 else "")


def _add_survival(page: Page, check: "CrossCheck") -> None:
    caption = (
        f"Alive means a density above {check.scenario.cutoff:g}. The verdict uses the last time."
    )
    page.heading("Survival").figure("survival", drawn(check.plot_survival, _LOW), caption)
    if len(check.scenario.species) > MOST_LINES:
        figure, (left, right) = new_figure(1, 2, (9, 3.6))
        plots.plot_final_densities(check.equation, check._complete, left)
        plots.plot_survival_by_species(check.equation, check._complete, right)
        page.figure(
            "species",
            figure,
            "Every species at the horizon. Left: the mean and 90% of runs; the diagonal is "
            "agreement. Right: survival, with densities far below the cutoff at the left edge.",
        )
    page.table(check.survival, folded="Survival of each species")


def _add_concentration(page: Page, check: "CrossCheck") -> None:
    species = len(check.scenario.species)
    if species > 1:
        caption = "Concentration in each run, against the equation's value."
        if species <= 3:
            caption += f" CR3 is always 1 with {species} species, so the leader's share is shown."
        figure = drawn(check.plot_concentration, _LOW)
        page.heading("Concentration").figure("concentration", figure, caption)


def _add_spread(page: Page, check: "CrossCheck") -> None:
    if (variances := check._predicted_variances) is not None:
        page.heading("Spread").figure(
            "spread",
            drawn(partial(plots.plot_spread, variances, check._complete), _LOW),
            "How far the runs scatter, beside the linear noise approximation, which holds while "
            "they stay near the equation.",
        )
