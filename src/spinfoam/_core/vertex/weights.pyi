# Everything in this module is C-level; see weights.pxd.
