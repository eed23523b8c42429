"""The figures of a cross-check's page, with their captions."""

import pandas as pd

from experiments.comparison import plots
from experiments.comparison.record import Comparison
from experiments.comparison.verdict import AGREES, DIVERGES, Judgement, Measure
from experiments.output.figures import new_figure
from experiments.output.page import Page
from experiments.runs.environment_report import add_environment
from experiments.runs.outcomes import has_cr3
from experiments.runs.plots import MOST_LINES, leading
from experiments.runs.views import Shown
from experiments.runs.wording import kinds_name
from sympatry.trajectories import species_densities

_LOW = (7.5, 2.9)
_MOST_PANELS = 12
#: More bands than this in one plot run into one another.
_MOST_BANDS = 3


def deciding_measure(judgement: Judgement) -> Measure:
    """The one whose bounds lie farthest out. Where all agree, the densities show that best."""
    if judgement.verdict == AGREES:
        return judgement.measures["density"]

    def reach(measure: Measure) -> float:
        low, high = measure.low[measure.worst], measure.high[measure.worst]
        return float(max(low, -high) if measure.verdict == DIVERGES else max(high, -low))

    measures = judgement.measures.values()
    alike = [measure for measure in measures if measure.verdict == judgement.verdict]
    # Few runs leave survival open even if every one of them matches, which shows nothing.
    return max(alike, key=lambda measure: (bool(measure.gap.any()), reach(measure)))


def add_deciding_figure(page: Page, check: Comparison) -> None:
    if check.judgement is None:
        shown = Shown(check.equation, check.judged)
        page.plot("densities", "Densities over time, until the runs stopped.", shown.plot)
        return
    measure = deciding_measure(check.judgement)
    _FIGURES[measure.name](page, check, measure)


def add_other_figures(page: Page, check: Comparison) -> None:
    if check.judgement is None:
        return
    measures, shown = check.judgement.measures, Shown(check.equation, check.judged)
    first = deciding_measure(check.judgement).name
    if first != "density":
        _add_densities(page.heading("Densities"), check, measures["density"])
    if check.time_averages is not None:
        page.heading("Averages over time")
        page.text("The mean density over the second half of the time, with its 95% bounds:")
        page.table(check.time_averages, "Time averages", _MOST_PANELS)
    shown.add_space_figures(page, check.fronts)
    add_environment(page, check.environment, shown)
    page.heading("Survival")
    if first != "survival":
        _add_survival(page, check, measures["survival"])
        page.fold("Nothing is lost at any time, in the equation or in any run" * _all_live(check))
    _add_each_species(page, check)
    if len(check.scenario.species) > 1:
        page.heading("Concentration")
        if "cr3" in measures and first != "cr3":
            _add_cr3(page, check, measures["cr3"])
        _add_final_concentration(page, check)
    _add_spread(page, check)


def _add_densities(page: Page, check: Comparison, measure: Measure) -> None:
    equation, runs = check.matched, check.complete
    populations, worst = len(check.scenario.populations), measure.worst[1]
    shown = Shown(check.equation, check.judged)
    if populations <= _MOST_BANDS:
        page.plot("densities", shown.caption(), shown.plot)
    else:
        chosen = list(range(populations))
        caption = Shown(equation, runs).lines_in_words()
        if populations > _MOST_PANELS:
            chosen = leading(runs, _MOST_PANELS)
            caption += f" These are the {_MOST_PANELS} densest of {populations} populations"
            if worst not in chosen:
                caption += ", except that the last is the one with the worst gap"
                chosen[-1] = worst
            caption += "."
        caption += " Each panel has its own scale."
        page.figure("densities", plots.density_panels(equation, runs, chosen), caption)
    judged = measure.gap.shape[1]
    caption = (
        "The gap is the mean of the runs minus the equation, as a percentage of the highest "
        "density that the equation gives that population. The band holds its 95% confidence "
        f"bounds. {_GAP_VERDICTS.get(measure.verdict, _OPEN_GAP)}"
        + f" These are the {MOST_LINES} worst of {judged} populations."
        * (judged > MOST_LINES)
    )
    page.figure("gaps", plots.gap_panels(measure, runs), caption)


_GAP_VERDICTS = {
    AGREES: "It stays between the dashed lines of the tolerance at all times, so the densities "
    "agree.",
    DIVERGES: "Where it is marked, the whole band lies outside the dashed lines of the tolerance, "
    "so the densities diverge.",
}
_OPEN_GAP = (
    "It crosses the dashed lines of the tolerance but never lies wholly outside them, so these "
    "runs cannot tell whether the densities agree."
)


def _add_survival(page: Page, check: Comparison, measure: Measure) -> None:
    scenario, row = check.scenario, check.survival.iloc[measure.worst[1]]
    kinds, end = kinds_name(scenario), f"t = {scenario.t_end:g}"
    if len(scenario.species) > MOST_LINES:
        caption = f"How many {kinds} are alive, in the runs and in the equation."
    else:
        who = f"each of the {kinds}" if len(scenario.species) > 1 else row["species"]
        caption = f"The share of runs in which {who} is alive, beside the equation's answer."
    caption += f" Alive means a density above {scenario.cutoff:g}. The verdict looks only at {end}"
    if not measure.gap.any():
        caption += ", where the runs and the equation have the same survivors."
    else:
        expected = float(row["equation_alive"])
        theirs = f"has it {'alive' if expected else 'lost'}"
        if len(check.matched) > 1:
            theirs = f"has it alive in {expected:.0%} of the same environments"
        caption += (
            f", when {row['species']} is alive in {row['share_alive']:.0%} of runs and the "
            f"equation {theirs}."
        )
    pair = check.matched, check.complete
    if 2 < len(scenario.species) <= MOST_LINES:
        page.figure("survival", plots.survival_panels(*pair), caption)
    else:
        page.plot("survival", caption, plots.plot_survival, *pair, size=_LOW)


def _all_live(check: Comparison) -> bool:
    pair = check.matched, check.complete
    return all((species_densities(each) > check.scenario.cutoff).all() for each in pair)


def _add_each_species(page: Page, check: Comparison) -> None:
    if len(check.scenario.species) > MOST_LINES:
        figure, (left, right) = new_figure(1, 2, (9, 3.6))
        plots.plot_final_densities(check.matched, check.complete, left)
        plots.plot_survival_by_species(check.matched, check.complete, right)
        page.figure(
            "species",
            figure,
            f"Each dot is one species at t = {check.scenario.t_end:g}. On the left is its mean "
            "density, with a bar that holds 90% of the runs; on the diagonal, runs and equation "
            "agree. On the right is how often it is alive. Species that the equation has far "
            "below the cutoff are drawn at the left edge.",
        )
    table, end = check.survival, f"at t = {check.scenario.t_end:g}"
    said = "{:.0%}".format if len(check.matched) > 1 else {True: "yes", False: "no"}.get
    bounds = table[["share_alive", "low", "high"]].to_numpy()
    columns = {
        "species": table["species"],
        f"equation {end}": table["equation_density"],
        "alive in the equation": [said(each) for each in table["equation_alive"].tolist()],
        "runs alive (95% bounds)": ["{:.1%} ({:.1%} to {:.1%})".format(*row) for row in bounds],
    }
    page.table(pd.DataFrame(columns), f"Each species {end}", MOST_LINES)


def _add_cr3(page: Page, check: Comparison, measure: Measure) -> None:
    caption = (
        "CR3 is the share of all individuals that belong to the three commonest species. The "
        f"worst gap between the runs and the equation is at t = {_time(check, measure):g}."
    )
    page.plot("cr3", caption, plots.plot_cr3, check.matched, check.complete, size=_LOW)


def _add_final_concentration(page: Page, check: Comparison) -> None:
    leaders = (
        "three commonest species hold" if has_cr3(check.scenario) else "commonest species holds"
    )
    caption = f"The share that the {leaders} at the end of each run, beside the equation's value."
    if not has_cr3(check.scenario):
        caption += " It plays no part in the verdict."
    draw, pair = plots.plot_concentration, (check.matched, check.complete)
    page.plot("concentration", caption, draw, *pair, size=_LOW)


def _add_profile(page: Page, check: Comparison, measure: Measure) -> None:
    from experiments.space import panels

    name, time = check.scenario.populations[measure.worst[1]], _time(check, measure)
    shown = Shown(check.matched, check.complete).in_one_world()
    figure, caption = panels.one_population(*shown, name, time)
    how = "is clearest" if measure.verdict == DIVERGES else "is most in doubt"
    caption += f" The gap between the runs and the equation {how} at t = {time:g}."
    caption += " Only the first run's environment is shown." * (len(check.matched) > 1)
    page.figure("worst-profile", figure, caption)


def _time(check: Comparison, measure: Measure) -> float:
    return float(check.scenario.times[measure.worst[0]])


def _add_spread(page: Page, check: Comparison) -> None:
    if (variances := check.predicted_variances) is not None:
        caption = (
            "How much the runs differ from one another (dashed), and how much the linear noise "
            "approximation predicts (solid). That approximation holds only while the runs stay "
            "near the equation."
        )
        if len(check.scenario.populations) > MOST_LINES:
            caption += f" These are the {MOST_LINES} densest populations."
        page.heading("Spread")
        page.plot("spread", caption, plots.plot_spread, variances, check.complete, size=_LOW)


_FIGURES = {
    "density": _add_densities,
    "survival": _add_survival,
    "cr3": _add_cr3,
    "profile": _add_profile,
}
