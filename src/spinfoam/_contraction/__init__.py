"""A vertex summed against a boundary state.

A state is tabulated (clusters.py) and becomes a ring (ring.py), or if it is correlated a sum of rings (expansions.py).
Rings become one schedule of products (planner.py), and the schedule a list of blocks (program.py), whose results are
added up (floats.py).
"""
