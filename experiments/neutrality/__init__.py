"""Neutral theory put to the test: fits to data, simulations, and the road to niches."""
