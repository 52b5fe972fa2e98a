"""Finds the blocks of a Lorentzian sum or batch in a checkpoint of commit 28b517a."""

from .._labels.annotations import Array
from .._labels.pent import node_channels
from .._lorentzian.jobs import SmallSums
from .._lorentzian.representations import Representations
from .._lorentzian.shell_sums import BoostedVertex, Part
from .._running.run import Run

_SMALL = 3e8  # flop of a sum that was one block


def former_parts(vertex: BoostedVertex, run: Run) -> list[Part]:
    """The parts of a sum over shells, as the checkpoint has them. Commit 28b517a cut every sum, however brief."""
    saved = run.saved_jobs().get(vertex.key)
    return vertex.cut_parts if saved and saved not in vertex.parts else vertex.parts


def has_single_entries(representations: Representations, truncations: range, j: Array, i: Array, run: Run) -> bool:
    """Whether the checkpoint holds this Lorentzian batch in the blocks of commit 28b517a.

    That commit gave each row its own block, in jobs of up to 2,048 rows.
    """
    rows = [(faces, [[spin] for spin in spins]) for faces, spins in zip(j[:2048].tolist(), i[:2048].tolist())]
    vertices = [
        BoostedVertex(representations, faces, axes, truncations)
        for faces, axes in rows
        if all(spin in every for (spin,), every in zip(axes, node_channels(faces)))
    ]
    small = SmallSums([vertex for vertex in vertices if vertex.flop < _SMALL])
    return run.has_records(small) or any(vertex.key in run.saved_jobs() for vertex in vertices)
