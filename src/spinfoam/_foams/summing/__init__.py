"""The sum over all labellings.

A plan walks over the spins of some faces, and contracts the rest for each, in floats (floats.py) or in rationals
(exact.py). sums.py leads from the user's arguments to the result.
"""
