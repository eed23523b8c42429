"""Where a species is lost, at what size the equation holds, and how long extinction takes."""
