"""The Mesa engine: every individual is an agent."""
