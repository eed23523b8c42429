"""`equilibria`: stationary points, phase portraits and bifurcation diagrams."""
