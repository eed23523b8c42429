"""A changing world: interventions, and parameters that follow a table or are drawn anew."""
