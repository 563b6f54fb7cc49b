"""Forecasters, the error model and error scenarios."""
