# Everything in this module is C-level; see ring.pxd.
