"""Forecasters, their verification against what happened, and scenarios of their errors."""
