"""The studies of arXiv:0809.3190."""
