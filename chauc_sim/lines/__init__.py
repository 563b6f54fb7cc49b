"""Ratings, temperatures and loss of life, for all the lines of a grid at once.

Labels such as (H9) and (A7) are equations of docs/mathematics.md, which lists the sources.
"""
