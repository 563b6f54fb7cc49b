"""Conductor-health-aware unit commitment."""
