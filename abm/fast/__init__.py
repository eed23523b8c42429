"""The compiled engine: the agents' Markov process, on counts."""
