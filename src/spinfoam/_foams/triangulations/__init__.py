"""Glued simplices in three or four dimensions, with no model yet."""
