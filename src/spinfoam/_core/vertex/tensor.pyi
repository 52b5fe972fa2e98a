# Everything in this module is C-level; see tensor.pxd.
