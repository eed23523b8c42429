"""A scenario's rules as flat arrays, which is the form that every engine reads."""
