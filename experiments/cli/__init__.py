"""The `sympatry` command."""
