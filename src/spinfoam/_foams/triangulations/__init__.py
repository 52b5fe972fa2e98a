"""Glued 4-simplices, with no model yet."""
