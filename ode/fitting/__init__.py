"""Fits a well-mixed model to time series. `estimation.fit_series` is the way in."""
