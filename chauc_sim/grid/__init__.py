"""The case as frozen classes, and its network: PTDF, LODF and contingencies."""
