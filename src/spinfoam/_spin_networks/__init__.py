"""Closed trivalent spin networks: their reduction to a formula in 6j symbols, and the value of that formula."""
