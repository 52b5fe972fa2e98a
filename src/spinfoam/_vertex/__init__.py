"""The Riemannian vertices at fixed spins: single values, tensors over the intertwiners, and coherent vertices."""
