# Everything in this module is C-level; see stacks.pxd.
