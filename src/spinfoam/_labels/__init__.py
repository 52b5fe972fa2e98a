"""The labels of a 4-simplex: where they sit on the pent graph, and checking what users give for them."""
