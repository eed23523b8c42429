"""A scenario's events as flat arrays, which is the form that every engine reads."""
