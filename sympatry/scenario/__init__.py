"""A model with its numbers: validated once, from Python or TOML."""
