"""Conductor physics and economics, as pure functions on arrays.

Labels such as (H1) and (A1) are equations of docs/mathematics.md, which lists the sources.
"""
