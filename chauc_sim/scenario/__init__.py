"""What defines a run: its settings, strategies and timeline, and the grid as it is built."""
