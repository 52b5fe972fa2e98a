"""The fused vertex of tensor.pyx, with states on its nodes that the caller makes."""

import numpy as np

from ..base.spans cimport channels
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from .plan cimport FIRST_K, FIRST_PLUS
from .tensor cimport Node, fuse_node, node_faces, write_fused


def fused_weights(minus, plus, k, Workspace work):
    """The weights of a node that couples, as [intertwiner, minus channel, plus channel].

    `minus`, `plus` and `k` each have the twice-spins of the node's four faces, with the P pair first.
    """
    cdef int[3][4] faces = [minus, plus, k]
    cdef Node node
    cdef Py_ssize_t n, p
    with nogil:
        work.trim()
        fuse_node(faces[0], faces[1], faces[2], &node, work)
    table = np.empty((node.count, node.minus.count, node.plus.count))
    cdef double[:, ::1] out = table.reshape(node.count, -1)
    for n in range(out.shape[0]):
        for p in range(out.shape[1]):
            out[n, p] = node.weights.at[n * node.weights.stride + p]
    return table


def fused_vertex(minus, plus, weights, Workspace work):
    """The vertex as a tensor over the states of its nodes, and the size of an entry's terms from `write_fused`.

    `minus` and `plus` each have the twice-spins of the ten faces. `weights` has a real array for each node, which is
    laid out as those of `fused_weights` are, with any states on its first axis.
    """
    cdef int[FIRST_K] row = [*minus, *plus]
    cdef const double[:, :] given
    cdef int faces[4]
    cdef Node nodes[5]
    cdef Py_ssize_t e, n, p
    cdef double terms
    result = np.empty([len(some) for some in weights])
    cdef double[::1] out = result.reshape(-1)
    cdef Mark mark = work.scratch.top
    cdef unsigned mode = flush_subnormals()
    try:
        for e in range(5):
            node_faces(row, e, faces)
            nodes[e].minus = channels(faces[0], faces[1], faces[2], faces[3])
            node_faces(row + FIRST_PLUS, e, faces)
            nodes[e].plus = channels(faces[0], faces[1], faces[2], faces[3])
            given = weights[e].reshape(len(weights[e]), -1)
            nodes[e].count = given.shape[0]
            work.matrix(&nodes[e].weights, given.shape[0], given.shape[1], False)
            for n in range(given.shape[0]):
                for p in range(given.shape[1]):
                    nodes[e].weights.at[n * nodes[e].weights.stride + p] = given[n, p]
        with nogil:
            work.trim()
            terms = write_fused(row, nodes, &out[0], work)
    finally:
        restore_subnormals(mode)
        work.scratch.top = mark
    return result, terms
