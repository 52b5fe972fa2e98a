# Everything in this module is C-level; see reading.pxd.
