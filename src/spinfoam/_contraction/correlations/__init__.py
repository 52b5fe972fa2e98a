"""Correlated states, as short sums of rings."""
