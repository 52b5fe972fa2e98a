# Everything in this module is C-level; see sums.pxd.
