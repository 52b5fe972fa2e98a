# Everything in this module is C-level; see racah.pxd.
