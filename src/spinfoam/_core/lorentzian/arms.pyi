# Everything in this module is C-level; see arms.pxd.
