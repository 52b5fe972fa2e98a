# Everything in this module is C-level; see slices.pxd.
