# Everything in this module is C-level; see quads.pxd.
