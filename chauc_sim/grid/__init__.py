"""The case as frozen classes, and what follows from it: shift factors and ratings."""
