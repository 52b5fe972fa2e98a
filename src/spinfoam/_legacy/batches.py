"""Finds the blocks of a Lorentzian batch in a checkpoint of commit 28b517a."""

from .._labels.annotations import Array
from .._labels.pent import node_channels
from .._lorentzian.jobs import small_ones
from .._lorentzian.representations import Representations
from .._lorentzian.shell_sums import BoostedVertex
from .._running.run import Run


def has_single_entries(representations: Representations, levels: range, j: Array, i: Array, run: Run) -> bool:
    """Commit 28b517a gave each row of a Lorentzian batch its own block, in jobs of up to 2,048 rows."""
    rows = [(faces, [[spin] for spin in spins]) for faces, spins in zip(j[:2048].tolist(), i[:2048].tolist())]
    vertices = [
        BoostedVertex(representations, faces, axes, levels)
        for faces, axes in rows
        if all(spin in every for (spin,), every in zip(axes, node_channels(faces)))
    ]
    return run.has_records(small_ones(vertices)[1]) or any(vertex.key in run.saved_jobs() for vertex in vertices)
