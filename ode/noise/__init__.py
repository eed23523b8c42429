"""The noise of individuals without simulating them: linear noise and the master equation."""
