"""The master equation of a small system: its chain, its law in time, and extinction."""
