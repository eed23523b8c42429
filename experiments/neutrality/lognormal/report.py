"""The lognormal and the log-series in words, tables and a page."""

from typing import Any

import pandas as pd

from abm.neutral.statistics.lognormal import Lognormal
from experiments.neutrality.fitting.told import SampleReport, estimates_table, shown
from experiments.neutrality.lognormal.plots import CHARTS
from experiments.output.page import Page
from experiments.output.report import fields

_HEADLINES = {
    "lognormal": "The Poisson-lognormal fits better than the log-series",
    "logseries": "The log-series fits better than the Poisson-lognormal",
    None: "The data do not choose between the Poisson-lognormal and the log-series",
}
_BOUNDARIES = {
    "poisson": "σ lies at the lower end of its range: the counts vary no more than those of "
    "equally common species would.",
    "power law": "The likelihood still rises as σ grows and μ falls, towards a power law. "
    "The values shown are where the search ends, and are not estimates.",
}


class LognormalReport(SampleReport[Lognormal]):
    named = "Poisson-lognormal and log-series"
    saved = ("octaves",)

    def headline(self) -> str:
        fit = self.record
        return f"{_HEADLINES[fit.preferred]} (AIC {abs(fit.aic - fit.logseries_aic):,.1f} apart)."

    def lead(self) -> list[str]:
        boundary = self.record.boundary
        return super().lead() + ([_BOUNDARIES[boundary]] if boundary else [])

    def table(self) -> pd.DataFrame:
        fit = self.record
        table = estimates_table(
            {
                "lognormal μ": (fit.mu, fit.mu_interval),
                "lognormal σ": (fit.sigma, fit.sigma_interval),
                "log-series α": (fit.alpha, fit.alpha_interval),
            }
        )
        logliks = (fit.loglik, fit.loglik, fit.logseries_loglik)
        table["log-likelihood"] = [shown(value, ".3f") for value in logliks]
        table["AIC"] = [shown(value, ".1f") for value in (fit.aic, fit.aic, fit.logseries_aic)]
        return table

    def notes(self) -> list[str]:
        return [
            "Both likelihoods are of each species' count, given that it was seen. Ewens' and "
            "Etienne's are of the whole sample, given its size, and cannot be compared with them.",
            "The better of two laws may still fit badly: look at the figure.",
            *super().notes(),
        ]

    def results(self) -> dict[str, Any]:
        fit, names = self.record, ("mu", "mu_interval", "sigma", "sigma_interval", "loglik", "aic")
        return {
            "lognormal": fields(fit, *names, "boundary"),
            "logseries": fields(fit, "alpha", "alpha_interval")
            | fields(fit, loglik="logseries_loglik", aic="logseries_aic"),
            "preferred": fit.preferred,
        }

    def add_details(self, page: Page) -> None:
        CHARTS.add_to(page, self.record)
