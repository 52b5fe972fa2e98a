"""Traces that are estimated on a small basis, with a standard error."""
