"""Running one scenario on one engine."""
