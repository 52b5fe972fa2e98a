"""The critical points of a coherent vertex, and its leading term at large spin."""
