"""Spin networks that have been reduced to sums of 6j symbols."""
