"""Complex critical points of vertices and foams, found by following real ones."""
