# Everything in this module is C-level; see ladder.pxd.
