"""The lognormal and the log-series: the result, wording and figure of `fit_neutral`."""
