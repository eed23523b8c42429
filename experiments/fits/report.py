"""A fit in words, tables and a page."""

import math
from typing import Any

import pandas as pd

from experiments.fits import plots
from experiments.fits.analysis import Analysis
from experiments.output.folder import ResultFolder
from experiments.output.model_section import add_model_section
from experiments.output.page import Page
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport, any_approximate, scenario_record
from experiments.output.wording import listed, worded
from sympatry.scenario.writing import toml_text

_METHODS = {
    "squares": "least squares",
    "log": "least squares on logarithms",
    "noise": "the likelihood of demographic noise and observation error",
}
_SENTENCES = {
    "solvers differ": "The fit's solution differs from that of the `ode` engine by over 0.1%, as "
    "happens in chaos or once a population runs out. Compare them with `run` before relying on it.",
    "guess blows up": "At the scenario's own values the equation blows up before the last "
    "observation, so the fit comes from other starts.",
    "aliases": "Much faster cycles, which swing unseen between the observations, fit too. "
    "They were set aside.",
    "swings": "The fitted solution rises and falls mostly between the observations, which cannot "
    "confirm that. Look at its figure, and give `bounds` that rule out such fast rates.",
    "sbml": "Starts and times of events that the SBML file works out from its parameters were "
    "worked out once, and do not follow the fitted values.",
    "unsettled": "The fit was still improving when its search ended. Give `bounds`, or fit again "
    "from fitted.toml.",
    "lone best": "No other of the {tries} starts reached this fit, so a better one may exist. "
    "Raise `starts`, or give the scenario better guesses.",
    "rivals": "Quite different values fit nearly as well. The intervals span them.",
    "rests on prior": "Where the data leave a value open, the chances rest on taking it to be "
    "within about ten times its estimate.",
    "few draws": "The draws explored the parameters slowly, so the chances are rough. "
    "Raise `draws`.",
    "too soon": "The horizon comes before the equation has settled, so both species are still "
    "there. Raise `t_end` to see who is left in the end.",
    "no individuals": "No individuals were run: at this size they would be too many, or explode. "
    "Check that `size` is the number of individuals that a value of 1 stands for.",
    "inseparable": "The data cannot separate {names}: a change in one is made up for by the "
    "rest, so only their combination is known. Fix one of them, or add other observations.",
    "open": "The data set no {side} limit to {name}.",
    "at bound": "{name} rests on its bound, {value:g}: the data would take it further.",
    "other sign": "{name} has changed sign from the scenario's value. If that has no meaning, give "
    "it `bounds`.",
    "absent": "{name} has no values in the series {series}, and is taken to be absent from it. If "
    "it was there but not counted, free initial[{name}].",
    "unobserved": "Not observed, and so started from the scenario's `initial`: {names}. To fit "
    "such a start, free initial[{first}].",
    "runs": "Successive residuals are alike (correlation {correlation:.2f}), so the intervals and "
    "chances are too sure. If the populations fluctuate by chance, use the loss `noise`.",
    "runs under noise": "Successive residuals are alike (correlation {correlation:.2f}), so the "
    "model misses something in the data, and the intervals are too sure.",
}


def _figure(value: float) -> str:
    if math.isnan(value):
        return "open"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 < share < 1 else f"{share:.0%}"


class FitReport(ScenarioReport[Analysis]):
    command = "fit"

    def __init__(self, record: Analysis) -> None:
        super().__init__(record)
        self.fitted, self.plan, self.prospects = record.fitted, record.fitted.plan, record.prospects

    def uses_events(self) -> bool:
        return self.plan.loss == "noise" or bool(self.prospects and self.prospects.engine)

    def approximate(self) -> bool:
        return bool(
            self.prospects and any_approximate(self.scenario, [self.prospects.engine or ""])
        )

    def title(self) -> str:
        return f"Fit: {self.scenario.name} to {self.record.source}"

    def headline(self) -> str:
        runs, rss = len(self.plan.runs), self.fitted.rss
        where = f" in {runs} series" if runs > 1 else ""
        score = "sum of squares" if rss is not None else "log-likelihood"
        return (
            f"Fitted to {self.plan.points:,} observations{where} by {_METHODS[self.plan.loss]}: "
            f"{score} {self.fitted.loglik if rss is None else rss:.6g}."
        )

    def lead(self) -> list[str]:
        return [*self._regime_lines(), *self._survivor_lines()]

    def _regime_lines(self) -> list[str]:
        if not self.prospects or not len(regimes := self.prospects.regimes):
            return []
        fates, parts = self.prospects.fates, []
        for regime, chance in zip(regimes["regime"], regimes["chance"], strict=True):
            winners = fates["winner"][fates["regime"] == regime].value_counts() / len(fates)
            wins = ", ".join(f"{name} wins in {_percent(share)}" for name, share in winners.items())
            parts.append(f"{regime} in {_percent(chance)}" + f" ({wins})" * bool(wins))
        return [
            f"Of {len(fates):,} sets of parameters that fit the data, the equation gives "
            f"{listed(parts, 8)}. The best fit gives {self.prospects.best_regime}."
        ]

    def _survivor_lines(self) -> list[str]:
        if not self.prospects:
            return []
        table, lines = self.prospects.survivors.set_index("survivors"), []
        size = _figure(self.scenario.size)
        places = {"equation": "in the equation", "individuals": f"among individuals at size {size}"}
        for side, shares in table.items():
            shares = shares[shares > 0].sort_values(ascending=False, kind="stable")
            parts = [f"{names} {_percent(share)}" for names, share in shares.items()]
            parts = [*parts[:4], f"{len(parts) - 4} other sets"] if len(parts) > 5 else parts
            lines.append(
                f"Left at t = {self.scenario.t_end:g} {places[str(side)]}: {'; '.join(parts)}."
            )
        return lines

    def table(self) -> pd.DataFrame:
        table = self.record.estimates.set_index("name").map(_figure).reset_index()
        return table.rename(columns={"value": "estimate", "low": "95% from", "high": "to"})

    def notes(self) -> list[str]:
        record, fitted = self.record, self.fitted
        notes = [worded(finding, _SENTENCES) for finding in record.findings]
        if errors := record.errors:
            parts = [f"{sd:.3g} for {name}" for name, sd in errors["constant"].items()]
            notes.append(
                f"Observation error (s.d.): {errors['relative']:.1%} of the density, with "
                f"{listed(parts, 6)}."
            )
        name = self.plan.runs[fitted.fullest].series.name
        whose = f" It starts as the series {name} does." if len(self.plan.runs) > 1 else ""
        left_out = [f"Left out {what}: {why}." for what, why in record.read_as.left_out.items()]
        return [
            *notes,
            f"The best fit was reached from {fitted.hits or 1} of {fitted.tries} starts. In the "
            f"fitted scenario, t = 0 is the data's time {self.plan.t0:.10g}.{whose}",
            " ".join([record.read_as.sentence(), *left_out[:8], *record.read_as.notes]),
        ]

    def document(self) -> dict[str, Any]:
        record, fitted, prospects = self.record, self.fitted, self.prospects
        return self.document_with("notes") | {
            **fields(self.plan, "loss", "t0", observations="points"),
            **fields(record, "estimates", initial="starts", observation_error="errors"),
            **fields(fitted, "loglik" if fitted.rss is None else "rss", "inseparable"),
            **fields(fitted, starts="tries", starts_at_best="hits"),
            "unknowns": len(self.plan.unknowns),
            "regime": prospects and prospects.best_regime,
            "regimes": prospects.regimes.to_dict("records") if prospects else [],
            "survivors": prospects.survivors.to_dict("records") if prospects else [],
            "read_as": record.read_as.to_dict(),
        }

    def manifest(self) -> dict[str, Any]:
        record = self.record
        return {**scenario_record(record.given), "data": record.source, **record.options}

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = self.record_tables("estimates", "residuals", "curves", "profiles")
        return tables | ({"draws.csv": self.record.drawn} if self.prospects else {})

    def write(self, folder: ResultFolder) -> None:
        folder.write_text("fitted.toml", toml_text(self.scenario.to_dict()))
        super().write(folder)

    def add_main_figure(self, page: Page) -> None:
        caption = "Dots are the data, and lines the fitted equation."
        caption += " Bands hold 95% of the solutions that fit." * bool(self.prospects)
        caption += " Dashes are forecasts from the data before." * (self.plan.loss == "noise")
        if len(self.plan.runs) > plots.MOST_PANELS:
            caption += f" These are the first {plots.MOST_PANELS} series."
        page.figure("fit", plots.series_figure(self.record), caption)

    def add_model(self, page: Page) -> None:
        add_model_section(page, self.scenario, "The fitted model")

    def add_details(self, page: Page) -> None:
        record, prospects = self.record, self.prospects
        caption = (
            "How far each observation lies from the fit. If the model is right, the dots scatter "
            "about zero, with no trend and no long stretch on one side."
        )
        page.heading("How good the fit is")
        page.plot("residuals", caption, plots.plot_residuals, record, size=(7.5, 3))
        if self.fitted.profiles:
            caption = (
                "How much worse the fit gets when one value is held and the others are fitted "
                "again. The 95% interval is the part below the dashed line."
            )
            page.figure("profiles", plots.profiles_figure(record), caption)
        if not prospects:
            return
        page.heading("What becomes of the species")
        caption = (
            "Which species are left at the end. Each set of parameters that fits the data is "
            "followed from the fitted start, and a bar is the share of them that end this way."
        )
        page.plot("outcomes", caption, plots.plot_outcomes, record, size=(7.5, 3))
        if len(prospects.regimes):
            table = prospects.regimes.set_index("regime").map(_percent)
            table["95% interval"] = table.pop("low") + " to " + table.pop("high")
            if prospects.engine:
                table = table.join(prospects.by_regime.map(_percent).add_prefix("runs left with "))
            page.text(
                "The equation's outcome in the long run"
                + (", and how runs of individuals ended in each case." if prospects.engine else ".")
                + " The interval allows for having tried only a sample of the sets."
            )
            page.table(table.reset_index())
