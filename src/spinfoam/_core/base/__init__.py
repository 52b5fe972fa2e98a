"""Double-double numbers, ranges of spins, and the memory that a thread works in."""
