"""Solves the mean field: an ODE, a PDE on the agents' mesh, or a map."""
