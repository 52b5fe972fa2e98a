"""What all kernels stand on: double-double and random numbers, ranges of spins, and a thread's memory."""
