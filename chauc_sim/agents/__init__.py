"""The five agents of a simulation."""
