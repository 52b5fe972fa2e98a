"""State sums: a walk over the labellings of some faces, and for each a tensor network over all the rest.

Here a face's spin is a whole number n, counted in the model's smallest step.
"""
