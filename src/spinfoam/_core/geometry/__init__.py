"""Kernels of Regge geometry."""
