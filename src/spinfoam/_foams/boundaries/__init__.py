"""Sums over the spins of a boundary state, Z = Σ Ψ(b) A(b), one labelling b at a time.

The amplitude A(b) is a whole state sum, or one vertex. The labellings are all taken, or they are sampled. At small
spins it is quicker to sum the boundary's faces inside the foam's network, which summing/ and sampling/ do.
"""
