"""The compiled kernels. Every spin in here is a twice-spin, and has been checked by the caller.

From the bottom up: `base` has the numbers, ranges and memory, `simd` the innermost loops, `symbols` the
recoupling symbols, `vertex` one vertex at fixed spins, `contraction` its sum against a state, `foam` a network
of vertices, `sampling` its Monte Carlo, and `lorentzian` the Lorentzian vertex.
docs/explanation/algorithms.md explains the method and its words: ladder, rung, petal, ring, bond, step and panel.
"""
