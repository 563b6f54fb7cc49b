"""Conductor physics and economics, as pure functions on arrays."""
