"""SU(2) recoupling symbols, in floats and in rationals."""
