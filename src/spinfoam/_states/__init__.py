"""Boundary states, as users write them."""
