"""The statistics of neutral theory: likelihoods, estimates, tests and summaries."""
