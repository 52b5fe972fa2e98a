# Everything in this module is C-level; see bases.pxd.
