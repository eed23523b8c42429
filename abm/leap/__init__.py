"""The engine for large populations: leaps, and exact events for the rare. See docs/leap.md."""
