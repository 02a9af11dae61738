"""Lets CPython and PyPy do the unix port's part, with the same sources and the same traces."""
