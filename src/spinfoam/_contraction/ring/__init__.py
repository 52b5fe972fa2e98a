"""The ring: a factored state and a vertex as five steps between five bonds, and its full trace.

A state is tabulated (clusters.py) and becomes a ring (steps.py). Rings become one schedule of products (schedules.py),
and the schedule a list of blocks (program.py).
"""
