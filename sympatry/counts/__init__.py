"""Reading species abundances from the tables that ecologists keep."""
