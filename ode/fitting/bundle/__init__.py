"""Compiled code that follows many nearby solutions at once, one in each lane."""
