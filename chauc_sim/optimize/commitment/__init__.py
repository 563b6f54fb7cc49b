"""Security-constrained unit commitment (SCUC) by branch, price and cut. Begin at `search`."""
