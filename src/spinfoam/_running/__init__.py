"""Running work on threads or a cluster, with progress, checkpoints and a check on memory."""
