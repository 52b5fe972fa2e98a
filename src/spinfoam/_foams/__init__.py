"""State sums on triangulations.

A triangulation's combinatorics (skeleton.py) and a model's tensors (recipes.py) make a tensor network
(network.py). A plan (planner.py) walks over the spins of some faces, and contracts the rest for each,
in floats (floats.py) or in rationals (exact.py). sums.py leads from the user's arguments to the result.

A face's spin is here a whole number n, which counts the model's smallest step.
"""
