"""The lessons, as files for a class."""
