# Everything in this module is C-level; see products.pxd.
