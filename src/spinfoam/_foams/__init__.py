"""Amplitudes of whole triangulations.

A triangulation (triangulations/) and a model's recipe make a tensor network (network/), which is summed (summing/)
or sampled (sampling/). limits/ takes the Lorentzian model to many shells, and boundaries/ sums over a boundary state.
A face's spin is here a whole number n, which counts the model's smallest step.
"""
