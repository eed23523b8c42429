"""The equation in a changing world."""
