"""The vertex for many intertwiners at fixed j."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.vertex.plan import Kind
from .._core.vertex.tensor_batch import write_tensors
from .._costs import VertexTimes
from .._labels.annotations import Array, Floats
from .._labels.pent import NODES, faces_of, node_channels
from .._labels.row import MINUS, PLUS, K
from .._results.numbers import out_of_range
from .._results.origins import data_array, origin_of, shell_axes, tetrahedron_axes, unnamed_axes
from .._results.wrappers import no_tuple_arithmetic, single_complex, single_float
from .._running.memory import threads_that_fit
from .._running.patience import announce
from .._running.run import Run
from .._running.threads import INLINE, Borrowed, share

Axes = Sequence[Sequence[int]]  # the twice-spins along each of a tensor's five axes

_FACES = [faces_of(e) for e in NODES]
_SMALL = 4000  # entries of a tensor that needs neither threads nor a look at the memory
_TASK_TERMS = 1e6  # the work that one task should have
_CHANNELS_IN_A_TASK = 8  # of node 0, for one 15j symbol; fewer would repeat too much preparation


class _VertexTensorFields(NamedTuple):
    values: Floats
    axes: tuple[Array, ...]


@no_tuple_arithmetic
class VertexTensor(_VertexTensorFields):
    """values[..., p0, p1, p2, p3, p4] is the vertex with intertwiners i_e = axes[e][p_e]."""

    def to_xarray(self) -> Any:
        """The values as an `xarray.DataArray`, with labelled axes. Its attributes name the model.

        >>> tensor = BF().vertex_tensor(1).to_xarray()
        >>> tensor.dims, tensor.model
        (('i_0', 'i_1', 'i_2', 'i_3', 'i_4'), 'BF')
        """
        origin = origin_of(self)
        first, last = shell_axes(origin), tetrahedron_axes(origin.get("tetrahedra", NODES[: len(self.axes)]), self.axes)
        rows = unnamed_axes("row", self.values.ndim - len(first) - len(last))
        array = data_array(self.values, first + rows + last, origin)
        if "j" not in origin:
            return array
        batch_shape = self.values.shape[len(first) : len(first) + len(rows)]
        spins = np.broadcast_to(np.asarray(origin["j"], float), (*batch_shape, 10))
        names = [row.name for row in rows]
        return array.assign_coords({f"j_{face}": (names, spins[..., face]) for face in range(10)})

    def __float__(self) -> float:
        return single_float(self.values, "values")

    def __complex__(self) -> complex:
        return single_complex(self.values, "values")


def _boundary_spins(kind: Kind) -> slice:
    """The part of a row that has the SU(2) spins of its ten faces."""
    return slice(K.start, K.start + 10) if kind is Kind.FUSED else MINUS


def _limits(j: Array) -> tuple[Array, Array]:
    """The least and the largest channel of each node, as [row, node]. Where there is none, the least is larger."""
    a, b, c, d = np.moveaxis(j[:, _FACES], -1, 0)
    low = np.maximum(abs(a - b), abs(c - d))
    return low, np.where((a + b + c + d) % 2, -1, np.minimum(a + b, c + d))


def coupling_axes(rows: Array, kind: Kind) -> list[list[int]]:
    """The intertwiners that couple in any of the rows."""
    low, high = _limits(rows[:, _boundary_spins(kind)])
    ends = [set(zip(low[:, e].tolist(), high[:, e].tolist())) for e in NODES]
    return [sorted({i for first, last in some for i in range(first, last + 1, 2)}) for some in ends]


def _write(rows: Array, kind: Kind, normalized: bool, axes: Axes, part: range, out: Array, work: Workspace) -> None:
    """Fill the entries of `out` whose index on the first axis of intertwiners is in `part`."""
    if power := write_tensors(rows, kind, normalized, axes, part, out.reshape(len(rows), -1), work):
        raise out_of_range("the tensor's normalisation", power, "pass normalized=True")


def small_tensor(row: Sequence[int], kind: Kind, normalized: bool) -> tuple[Array, Axes] | None:
    """The whole tensor of one row and its axes, with little overhead; None unless it is small."""
    axes = node_channels(row[_boundary_spins(kind)])
    shape = [len(axis) for axis in axes]
    has_large_side = kind is Kind.FUSED and math.prod(map(len, node_channels(row[PLUS]))) > _SMALL
    if has_large_side or not 0 < math.prod(shape) <= _SMALL:
        return None
    out = np.zeros(shape)
    with Borrowed() as workspace:
        _write(np.array([row], np.intc), kind, normalized, axes, range(shape[0]), out, workspace)
    return out, axes


def _joined(minus: Sequence[float], plus: Sequence[float], states: Sequence[float]) -> float:
    """The entries of the largest intermediate tensor of a fused vertex."""
    return math.prod(max(minus[e] * plus[e], states[e]) for e in (2, 3, 4))


def fused_terms(minus: Sequence[float], plus: Sequence[float], states: Sequence[float]) -> float:
    """About the terms in a tensor of EPR or EPRL, from the numbers of channels and of intertwiners of each node."""
    return states[0] * states[1] * _joined(minus, plus, states) * minus[0] * minus[1]


def fused_bytes(minus: Sequence[float], plus: Sequence[float], states: Sequence[float]) -> float:
    """The scratch memory that one thread needs for the tensor of `fused_terms`."""
    return 16 * (math.prod(minus) + math.prod(plus)) + 32 * _joined(minus, plus, states)


def _effort(rows: Array, kind: Kind, shape: Sequence[int]) -> tuple[float, float]:
    """Roughly the terms for each i_0, and the bytes of one thread, for the largest of the rows."""
    counts = []
    for side in (MINUS, PLUS):
        low, high = _limits(rows[:, side])
        counts.append(np.maximum((high - low) // 2 + 1, 0).max(axis=0).astype(float))
    a, b = counts
    if kind is not Kind.FUSED:
        return math.prod(shape[1:]) * a.max(), 8.0 * _CHANNELS_IN_A_TASK * math.prod(shape[1:]) + 80 * a.max() ** 3
    return fused_terms(a, b, shape) / shape[0], fused_bytes(a, b, shape) + 8 * math.prod(shape[1:])


def tensors(rows: Array, kind: Kind, normalized: bool, axes: Axes, run: Run) -> Array:
    """The tensor of each row, as values[row, p0, ..., p4]. An intertwiner that does not couple has 0."""
    shape = [len(axis) for axis in axes]
    size = len(rows) * math.prod(shape)
    if not size:
        return np.zeros((len(rows), *shape))
    terms, thread_bytes = _effort(rows, kind, shape)
    threads = threads_that_fit("this tensor", lambda n: 8.0 * size + n * thread_bytes, run.threads)
    announce("this tensor", VertexTimes.TENSOR_TERM * len(rows) * shape[0] * terms / threads)
    out = np.zeros((len(rows), *shape))
    together = max(1, int(_TASK_TERMS / max(terms, 1)))  # values of i_0 in one task
    step = min(shape[0], max(together, 1 if kind is Kind.FUSED else _CHANNELS_IN_A_TASK))
    length = max(1, together // shape[0])  # rows in one task
    tasks = [
        (slice(start, start + length), range(first, min(shape[0], first + step)))
        for start in range(0, len(rows), length)
        for first in range(0, shape[0], step)
    ]
    with run.bar(len(tasks), "tensor") as bar:

        def write(task: tuple[slice, range], workspace: Workspace) -> None:
            some, part = task
            _write(rows[some], kind, normalized, axes, part, out[some], workspace)
            bar.add(1)

        share(write, tasks, INLINE if len(rows) * shape[0] * terms < _TASK_TERMS else threads, bar)
    return out
