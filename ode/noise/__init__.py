"""The noise of individuals without simulating them: the linear noise approximation."""
