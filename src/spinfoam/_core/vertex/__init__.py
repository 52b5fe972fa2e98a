"""One vertex at fixed spins: two ladders, with a matrix of weights on each of their five nodes."""
