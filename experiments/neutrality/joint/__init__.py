"""Several samples with one θ: the result, wording and figures of `fit_neutral`."""
