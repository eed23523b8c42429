"""Real markets: their analysis, their report, and their place among simulated communities."""
