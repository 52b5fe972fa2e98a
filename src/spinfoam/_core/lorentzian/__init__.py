"""The Lorentzian EPRL vertex: boosts, their integral over a tetrahedron, and the sum over shells."""
