"""Hubbell's zero-sum community: agents, their compiled twin, stationary samplers and theory."""
