"""A foam's boundary state as a wave function, and the operators of quantum geometry on it."""
