"""What the agents of one strategy know alike: its state, its sensors and its line limits."""
