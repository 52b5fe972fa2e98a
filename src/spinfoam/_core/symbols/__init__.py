"""Recoupling symbols: one at a time, as whole matrices of 6j symbols, and as petals of 9j symbols."""
