"""A vertex summed against a boundary state: the trace of a ring of five steps."""
