"""`fit`: from time series to a scenario, and on to its likely outcomes."""
