"""The Lorentzian EPRL vertex: its boosters, the sum over shells, and the limit of that sum."""
