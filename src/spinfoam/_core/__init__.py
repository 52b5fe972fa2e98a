"""Compiled kernels. Every spin in here is a twice-spin, and has been checked by the caller."""
