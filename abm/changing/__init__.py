"""Runs the compiled engines through a changing world, one phase after another."""
