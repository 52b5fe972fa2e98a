"""A vertex summed against a boundary state.

A factored state is one ring (ring/), whose traces may be estimated (low_rank/). A correlated state is a sum of rings
(correlations/). floats.py runs them in rounds until the error budget is met (budget/), and exact.py is its slow twin.
"""
