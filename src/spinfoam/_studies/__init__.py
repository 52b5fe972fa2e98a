"""The studies of arXiv:0809.3190: vertex asymptotics, wave packets, the graviton propagator, and their states."""
