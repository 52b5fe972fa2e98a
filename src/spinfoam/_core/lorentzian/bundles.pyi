# Everything in this module is C-level; see bundles.pxd.
