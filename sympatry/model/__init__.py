"""Models as data: rates, rules, the catalogue, and how they print."""
