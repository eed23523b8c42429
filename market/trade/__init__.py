"""From the rows of a trade table to one clean panel of years by entities for each item."""
