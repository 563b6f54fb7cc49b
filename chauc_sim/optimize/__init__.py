"""Commitment, real-time dispatch and the checker."""
