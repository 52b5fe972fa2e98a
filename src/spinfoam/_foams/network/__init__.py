"""What is summed: a triangulation with a model, a boundary and weights, as a tensor network."""
