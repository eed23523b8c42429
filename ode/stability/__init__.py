"""Stationary points of the mean field, their stability, and what they say of the long run."""
