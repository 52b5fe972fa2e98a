"""Improves the order in which a network's tensors are multiplied, by simulated annealing.

An order is a binary tree. A move turns (a b) c into (a c) b, which changes one intermediate tensor and the cost of two
products. The method is that of Kalachev, Panteleev and Yung, arXiv:2108.05665. It uses only products and square roots,
which every machine rounds alike.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt
from libc.stdint cimport uint8_t, uint64_t

import numpy as np

from ..base.chance cimport random_bits, uniform

cdef enum:
    STAGES = 6  # the temperature halves from each to the next

cdef double ENTRY_COST = 2  # of writing one entry of a product, counted in terms
cdef double LARGEST = 1e250  # caps the cost of a product, so that it stays finite


@cython.final
cdef class Tree:
    """An order of products, as a binary tree that `anneal` improves.

    Tensors are numbered with the leaves first. A set of indices is a row of bits, eight to a byte.
    """

    cdef int leaves, width  # the number of leaves, and the bytes in a set of indices
    cdef int[:, ::1] factors  # [product - leaves]: its two tensors
    cdef uint8_t[:, ::1] indices  # [tensor]: the set of its indices
    cdef uint8_t[::1] trial  # the indices of the tensor that a move would make
    cdef double[:, ::1] sizes  # [byte of a set, its value]: the product of those indices' lengths
    cdef uint64_t state  # of the random numbers

    def __init__(self, axes, pairs, lengths, uint64_t seed):
        """`axes` has the indices of the leaves and then of the products, and `pairs` the factors of each product."""
        places = {index: n for n, index in enumerate(sorted({index for some in axes for index in some}))}
        self.leaves = len(axes) - len(pairs)
        self.width = len(places) // 8 + 1
        self.factors = np.array(pairs, np.intc)
        self.indices = indices = np.zeros((len(axes), self.width), np.uint8)
        self.trial = np.zeros(self.width, np.uint8)
        self.state = seed
        self.sizes = sizes = np.ones((self.width, 256))
        for tensor, some in enumerate(axes):
            for index in some:
                indices[tensor, places[index] // 8] |= 1 << places[index] % 8
        for index, n in places.items():
            sizes[n // 8, np.arange(256) >> n % 8 & 1 == 1] *= lengths[index]

    cdef inline double cost(self, const uint8_t *left, const uint8_t *right, const uint8_t *result) noexcept nogil:
        cdef double terms = 1, entries = 1
        cdef int n
        for n in range(self.width):
            terms *= self.sizes[n, left[n] | right[n]]
            entries *= self.sizes[n, result[n]]
        return min(terms + ENTRY_COST * entries, LARGEST)

    cdef void try_move(self, int product, int stage) noexcept nogil:
        """Propose one random move at a product, and make it if the temperature of this stage allows."""
        cdef uint64_t bits = random_bits(&self.state)
        cdef int *outer = &self.factors[product - self.leaves, 0]
        cdef int side = bits & 1, moved = bits >> 1 & 1, n, _
        if outer[side] < self.leaves:
            side = 1 - side
        if outer[side] < self.leaves:
            return
        cdef int *inner = &self.factors[outer[side] - self.leaves, 0]
        cdef const uint8_t *a = &self.indices[inner[1 - moved], 0]
        cdef const uint8_t *b = &self.indices[inner[moved], 0]
        cdef const uint8_t *c = &self.indices[outer[1 - side], 0]
        cdef const uint8_t *result = &self.indices[product, 0]
        cdef uint8_t *ab = &self.indices[outer[side], 0]
        cdef uint8_t *ac = &self.trial[0]
        for n in range(self.width):
            ac[n] = (a[n] | c[n]) & (b[n] | result[n])
        cdef double before = self.cost(a, b, ab) + self.cost(ab, c, result)
        cdef double after = self.cost(a, c, ac) + self.cost(ac, b, result)
        cdef double chance = 1
        if after > before:  # Metropolis's rule for the logarithm of the cost
            chance = uniform(&self.state)
            for _ in range(stage):
                chance = sqrt(chance)
        if after * chance <= before:
            inner[moved], outer[1 - side] = outer[1 - side], inner[moved]
            for n in range(self.width):
                ab[n] = ac[n]

    def anneal(self, int sweeps):
        """Try a move at every product, `sweeps` times over, and return the two factors of each product.

        The last product is still the root, but the others are in no order.
        """
        cdef int sweep, product
        for sweep in range(sweeps):
            PyErr_CheckSignals()
            for product in range(self.indices.shape[0] - 1, self.leaves - 1, -1):
                self.try_move(product, <long long>sweep * STAGES // sweeps)
        return np.asarray(self.factors).tolist()
