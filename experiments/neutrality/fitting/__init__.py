"""`fit_neutral`: its call, result, wording and figures."""
