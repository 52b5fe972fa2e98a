"""The error budget: which traces need more work, round after round, until a result meets its tolerance."""
