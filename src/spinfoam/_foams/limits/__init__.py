"""Lorentzian foams in the limit of many shells: summed whole with ever more shells, or with a sampled correction."""
