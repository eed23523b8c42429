"""Sloan's model: the result, wording and figure of `fit_neutral`."""
