"""Contracts a foam's tensor network at each labelling of the walk, and adds the result to a sum.

The network's indices are the faces, which count only if the walk leaves them open, and after those the
states: intertwiners and the like. A leaf is one of its given tensors. It has an axis for each of its open
faces and then one for each of its states, and is filled from a source, with zeros where nothing couples.

A tensor's depth is the number of the walk's first faces that settle it. The next labelling mostly differs in the last
few, and keeps every tensor of a smaller depth.

The error that goes with each entry is a bound, which ignores that errors cancel as the values do. A sample of the true
error comes from the same products, with each entry moved by a large multiple of its own error.

The plain twin of this kernel is examples/plain/state_sum.py.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport fabs, ldexp, sqrt
from libc.string cimport memcpy, memset

import numpy as np

from ..base.chance cimport random_bits
from ..base.doubled cimport Scaled, dd_add, dd_product, dd_shift, scaled_mul, whole
from ..base.spans cimport Span, between, couple, meet, within
from ..base.workspace cimport Mark, Table, Workspace
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from .coupling cimport NO_FACE, channel_count
from .labellings cimport FREE, KNOWN, PARITY, Labellings, Visitor
from .products cimport MAGNIFIED, UNDERFLOW, Entry, Tensor, copy_in, error_of_largest, move, read_step, take_step
from .sources cimport EXPONENT, MOST_SPINS, MOST_STATES, Cache, Source, Value

cdef extern from "<fenv.h>" nogil:
    const int FE_UNDERFLOW
    int fetestexcept(int flags)
    int feclearexcept(int flags)

cdef double SAMPLE_SAFETY = 3  # the claimed error, over the root mean square of the samples

cdef enum:
    OPEN_MARK = 1 << 15  # in a key, stands for a face that has no one spin
    NO_EXPONENT = -(1 << 30)  # of a sum that has had no term


@cython.final
cdef class Network(Visitor):
    """A foam's tensor network. One thread at a time may use it, and it keeps its cache from one call to the next."""

    def __init__(
        self, Labellings labellings, face_weights, states, leaves, steps, int cutoff_count, int samples, bounds
    ):
        """A leaf is (source, family, faces, axes), and a step is (left, right, the indices of its result).

        The steps should come in the order of their depths. A state is (tetrahedron, factor). network.pxd describes
        those, and the other arguments.
        """
        cdef Leaf *leaf
        self.labellings = labellings
        self.face_weights = face_weights
        self.bounds = np.array(bounds, np.intc).reshape(-1, 3)
        self.cutoff_count = cutoff_count
        self.samples = samples
        self.cache = Cache()
        self.memory = Workspace()
        self.sources = [source for source, *_ in leaves]
        self.face_count, self.state_count = len(labellings.roles), len(states)
        self.leaf_count, self.step_count = len(leaves), len(steps)
        self.has_open_faces = np.any(labellings.roles)
        self.states = <State *>self.memory.take(len(states) * sizeof(State))
        self.leaves = <Leaf *>self.memory.take(len(leaves) * sizeof(Leaf))
        self.steps = <Step *>self.memory.take(len(steps) * sizeof(Step))
        self.tensors = <Tensor *>self.memory.take((len(leaves) + len(steps)) * sizeof(Tensor))
        self.lengths = <int *>self.memory.take((self.face_count + len(states)) * sizeof(int))
        self.windows = <Span *>self.memory.take(self.face_count * sizeof(Span))
        self.exponents = <long *>self.memory.take(cutoff_count * sizeof(long))
        self.previous = <int *>self.memory.take(len(labellings.order) * sizeof(int))
        face_depths = {face: depth for depth, face in enumerate(labellings.order, 1)}
        depths = [max([0] + [face_depths.get(face, 0) for face in faces]) for _, _, faces, _ in leaves]
        for n, (tetrahedron, factor) in enumerate(states):
            self.states[n] = State(tetrahedron, factor)
        for n, (source, family, faces, axes) in enumerate(leaves):
            leaf = self.leaves + <int>n
            leaf.source = <PyObject *>source
            leaf.depth = depths[n]
            leaf.family = family
            leaf.face_count = len(faces)
            leaf.open_count = sum([index < self.face_count for index in axes])
            leaf.state_count = len(axes) - leaf.open_count
            copy_in(faces, leaf.faces)
            copy_in(axes, leaf.axes)
        all_axes = [list(axes) for *_, axes in leaves] + [list(kept) for *_, kept in steps]
        for n, (left, right, kept) in enumerate(steps):
            read_step(self.steps + <int>n, left, right, all_axes[left], all_axes[right], list(kept))
            depths.append(max(depths[left], depths[right]))
            self.steps[<int>n].depth = depths[len(depths) - 1]

    cdef int spin_count(self, const int *spins, int face, int cutoff) noexcept nogil:
        """The number of spins that an open face has up to a cutoff, before any bound."""
        return cutoff + 1 if self.labellings.roles[face] == FREE else (cutoff - spins[face] + 2) >> 1

    cdef bint find_windows(self, const int *spins) noexcept nogil:
        """Fill `windows` with the spins that `bounds` leave each face. Returns False if a face is left with none."""
        cdef Py_ssize_t n
        cdef int face, a, b
        for face in range(self.face_count):
            self.windows[face] = between(spins[face], self.labellings.top)
        for n in range(self.bounds.shape[0]):
            face, a, b = self.bounds[n, 0], spins[self.bounds[n, 1]], spins[self.bounds[n, 2]]
            self.windows[face] = within(meet(self.windows[face], couple(a, b)), 0, self.labellings.largest_sum - a - b)
            if not self.windows[face].count:
                return False
        return True

    cdef int state_length(self, const int *spins, const State *state) noexcept nogil:
        """The length of a state's index at a labelling.

        If its tetrahedron has an open face, this is the most that the length can be, which the least of its spins
        settles.
        """
        if state.tetrahedron < 0:
            return state.factor
        cdef const int *faces = &self.labellings.tetrahedra[state.tetrahedron, 0]
        cdef int n, least = 1 << 30
        cdef bint is_settled = True
        for n in range(4):
            if faces[n] == NO_FACE:
                least = 0
            elif self.labellings.roles[faces[n]] == KNOWN:
                least = min(least, spins[faces[n]])
            else:
                least, is_settled = min(least, self.labellings.top), False
        if is_settled:
            return state.factor * (channel_count(spins, faces, self.labellings.largest_sum) - 1) + 1
        return state.factor * least + 1

    cdef int gather(
        self, const Leaf *leaf, const int *spins, int *trial, int axis, Entry *out, Tensor *tensor
    ) except -1 nogil:
        """Fill the part of a leaf whose first `axis` open faces have the spins in `trial`."""
        cdef Value value
        cdef int n, p, face
        if axis == leaf.open_count:
            (<Source>leaf.source).look_up(trial, &value, self.cache, self.work)
            if value.at:
                spread(value.at, value.shape, leaf.state_count, tensor.strides + axis, out)
            return 0
        self.work.check()
        face = leaf.axes[axis]
        for n in range(self.spin_count(spins, face, self.labellings.top)):
            for p in range(leaf.face_count):
                if leaf.faces[p] == face:
                    trial[p] = n if self.labellings.roles[face] == FREE else spins[face] + 2 * n
            self.gather(leaf, spins, trial, axis + 1, out + n * tensor.strides[axis], tensor)
        return 0

    cdef int find_leaf(self, const Leaf *leaf, const int *spins, Tensor *tensor) except -1 nogil:
        """Point `tensor` at the entries of a leaf at a labelling. Returns 0 if the leaf is known to be zero."""
        cdef int key[MOST_SPINS]
        cdef int shape[MOST_SPINS + MOST_STATES]
        cdef int n, role, index, axes = leaf.open_count + leaf.state_count
        cdef Py_ssize_t size = 1
        cdef Value value
        cdef Table *table
        memset(key, 0, sizeof(key))
        for n in range(leaf.face_count):
            role = self.labellings.roles[leaf.faces[n]]
            key[n] = OPEN_MARK if role == FREE else spins[leaf.faces[n]] + (OPEN_MARK if role == PARITY else 0)
        for n in range(axes - 1, -1, -1):
            index = leaf.axes[n]
            if n < leaf.open_count:
                shape[n] = self.spin_count(spins, index, self.labellings.top)
            else:
                shape[n] = self.lengths[index]
            tensor.strides[n] = size
            size *= shape[n]
        tensor.exponent, tensor.size = 0, size
        if not leaf.open_count:
            (<Source>leaf.source).look_up(key, &value, self.cache, self.work)
            if not value.at:
                return 0
            tensor.at, tensor.exponent = value.at, value.shape[EXPONENT]
            if value.at == &value.single:
                tensor.single, tensor.at = value.single, &tensor.single
            return 1
        table = self.cache.find(key, leaf.family, 1)
        if not table.filled:
            memset(self.cache.fill(table, shape, axes), 0, size * sizeof(Entry))
            self.gather(leaf, spins, key, 0, <Entry *>table.entries.at, tensor)
            table.filled = True
        tensor.at = <Entry *>table.entries.at
        for n in range(leaf.open_count if self.bounds.shape[0] else 0):  # the products start at each face's window
            size = (self.windows[leaf.axes[n]].first >> 1) * tensor.strides[n]
            tensor.at += size
            tensor.size -= size
        return 1

    cdef bint set_cutoff(self, const int *spins, int cutoff) noexcept nogil:
        """Set the length of each open face's index for a cutoff. Returns False if that leaves a face no spin."""
        cdef int face
        for face in range(self.face_count if self.has_open_faces else 0):
            if self.labellings.roles[face] != KNOWN:
                if self.bounds.shape[0]:
                    self.lengths[face] = within(self.windows[face], 0, cutoff).count
                else:
                    self.lengths[face] = self.spin_count(spins, face, cutoff)
                if not self.lengths[face]:
                    return False
        return True

    cdef int multiply(self, int first, double floor) except -1 nogil:
        """Do the steps from the `first` on, in the place of their earlier results. `floor` is added to every error."""
        cdef int n
        if first < self.done_steps:
            self.work.scratch.top = self.steps[first].mark
        for n in range(first, self.step_count):
            self.steps[n].mark = self.work.scratch.top
            take_step(self.steps + n, self.tensors, self.lengths, floor, self.tensors + self.leaf_count + n, self.work)
        self.done_steps = self.step_count
        return 0

    cdef int run_moved(self, Tensor *moved) except -1 nogil:
        """Do all the products again into `moved`, with every entry moved at random. That is one sample of the error."""
        cdef int n
        for n in range(self.leaf_count):
            moved[n] = self.tensors[n]
            moved[n].at = <Entry *>self.work.take(moved[n].size * sizeof(Entry))
            memcpy(moved[n].at, self.tensors[n].at, moved[n].size * sizeof(Entry))
            move(moved + n, True, &self.seed)
        for n in range(self.step_count):
            take_step(self.steps + n, moved, self.lengths, 0, moved + self.leaf_count + n, self.work)
            move(moved + self.leaf_count + n, False, &self.seed)
        return 0

    cdef int sample_errors(self) except -1 nogil:
        """Lower the errors of the result to what the samples show.

        The samples would average out an error that all entries of a leaf have in common, so that is added.
        """
        cdef Mark mark = self.work.scratch.top
        cdef int last = self.leaf_count + self.step_count - 1, n, _
        cdef Entry *result = self.tensors[last].at
        cdef Tensor *moved = <Tensor *>self.work.take((last + 1) * sizeof(Tensor))
        cdef double *squares = <double *>self.work.take(self.size * sizeof(double))
        cdef Mark after = self.work.scratch.top
        cdef double value, error, common = 0
        cdef Py_ssize_t p
        memset(squares, 0, self.size * sizeof(double))
        for _ in range(self.samples):
            self.run_moved(moved)
            for p in range(self.size):
                value = ldexp(moved[last].at[p].value, moved[last].exponent - self.tensors[last].exponent)
                squares[p] += ((value - result[p].value) / MAGNIFIED / (result[p].error or 1)) ** 2
            self.work.scratch.top = after
        for n in range(self.leaf_count):
            common += error_of_largest(self.tensors + n)
        for p in range(self.size):
            error = SAMPLE_SAFETY * sqrt(squares[p] / self.samples) * result[p].error + common * fabs(result[p].value)
            if squares[p] > 0 and error < result[p].error:
                result[p].error = error
        self.work.scratch.top = mark
        return 0

    cdef const Tensor *product(self) except NULL nogil:
        """The whole network's product, after `find_leaves`. Only the steps that the labelling has changed are done.

        A tensor's entries share one power of two, so the faintest may underflow. Once that has happened, every error
        gets a floor that covers it.
        """
        cdef int first = 0
        while first < self.step_count and self.steps[first].depth <= self.fresh_steps:
            first += 1
        if fetestexcept(FE_UNDERFLOW):
            feclearexcept(FE_UNDERFLOW)
        self.multiply(first, UNDERFLOW if self.has_underflowed else 0)
        if not self.has_underflowed and fetestexcept(FE_UNDERFLOW):
            self.has_underflowed = True
            self.multiply(0, UNDERFLOW)
        if self.samples and not self.has_underflowed:
            self.sample_errors()
        self.fresh_steps = -1 if self.has_open_faces and self.cutoff_count > 1 else self.fresh_leaves
        return self.tensors + self.leaf_count + self.step_count - 1

    cdef void move_to(self, const int *spins) noexcept nogil:
        """Forget the tensors that this labelling changes."""
        cdef int depth, shared = self.labellings.order.shape[0]
        for depth in range(shared - 1, -1, -1):
            if self.previous[depth] != spins[self.labellings.order[depth]]:
                self.previous[depth] = spins[self.labellings.order[depth]]
                shared = depth
        if self.cache.trim():
            shared = -1
        self.fresh_leaves = min(self.fresh_leaves, shared)
        self.fresh_steps = min(self.fresh_steps, shared)

    cdef int step_back(self) except -1 nogil:
        return self.work.check()

    cdef int find_leaves(self, const int *spins, Scaled *weight) except -1 nogil:
        """Look up the leaves, and multiply `weight` by the weights of the known faces.

        Returns 0 if the term is zero.
        """
        cdef int n
        self.work.check()
        for n in range(self.labellings.known):
            weight[0] = scaled_mul(weight[0], whole(self.face_weights[n, spins[self.labellings.order[n]]]))
        if weight.x.hi == 0:
            return 0
        if self.bounds.shape[0] and not self.find_windows(spins):
            return 0
        self.move_to(spins)
        self.seed = 0
        for n in range(self.face_count if self.samples else 0):
            self.seed = random_bits(&self.seed) + spins[n]
        self.set_cutoff(spins, self.labellings.top)
        for n in range(self.state_count):
            self.lengths[self.face_count + n] = self.state_length(spins, self.states + n)
        for n in range(self.leaf_count):
            if self.leaves[n].depth <= self.fresh_leaves:
                continue
            if not self.find_leaf(self.leaves + n, spins, self.tensors + n):
                return 0
        self.fresh_leaves = self.labellings.order.shape[0]
        return 1

    cdef int visit(self, const int *spins) except -1 nogil:
        cdef int n, place, largest = 0, lowest_cutoff = self.labellings.top + 1 - self.cutoff_count
        cdef Scaled weight = whole(self.labellings.orbit())
        if not self.find_leaves(spins, &weight):
            return 0
        for n in range(self.labellings.known):
            largest = max(largest, spins[self.labellings.order[n]])
        for place in range(max(largest - lowest_cutoff, 0), self.cutoff_count):
            if self.set_cutoff(spins, lowest_cutoff + place):
                add_to(self.sums + place * self.size, self.exponents + place, self.product(), self.size, weight)
            if not self.has_open_faces:
                break
        return 0

    cdef void begin(self, Workspace work) noexcept:
        """Prepare for a run of labellings. The products go in the scratch of `work`, which the caller gives back."""
        self.work = work
        self.fresh_leaves = self.fresh_steps = -1
        self.done_steps = 0
        self.has_underflowed = False

    def add_up(self, const int[:, :] prefixes, int depth, double[:, :, ::1] sums, Workspace work):
        """Walk on from each of prefixes[n, face], and add to sums[cutoff, entry, (high, low, error)].

        With open faces, each cutoff gets the whole sum up to it. With none, it gets only the terms that no lower
        cutoff has. Returns each cutoff's power of two.
        """
        cdef int[::1] spins = np.empty(self.face_count, np.intc)
        cdef Py_ssize_t n, face
        self.begin(work)
        self.sums = <Sum *>&sums[0, 0, 0]
        self.size = sums.shape[1]
        for n in range(self.cutoff_count):
            self.exponents[n] = NO_EXPONENT
        cdef Mark mark = work.scratch.top
        cdef unsigned mode = flush_subnormals()
        try:
            with nogil:
                for n in range(prefixes.shape[0]):
                    for face in range(self.face_count):
                        spins[face] = prefixes[n, face]
                    self.labellings.walk(&spins[0], depth, self.labellings.order.shape[0], self)
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
            self.work = None
        return [self.exponents[n] for n in range(self.cutoff_count)]


cdef const Entry *spread(
    const Entry *values, const int *shape, int axes, const Py_ssize_t *strides, Entry *out
) noexcept nogil:
    """Copy a tensor into the corner of a larger one. Returns the end of `values`."""
    cdef int n
    if axes <= 1:
        n = shape[0] if axes else 1
        memcpy(out, values, n * sizeof(Entry))
        return values + n
    for n in range(shape[0]):
        values = spread(values, shape + 1, axes - 1, strides + 1, out + n * strides[0])
    return values


cdef void add_to(Sum *sums, long *exponent, const Tensor *terms, Py_ssize_t size, Scaled weight) noexcept nogil:
    """Add a tensor times a weight to some sums. Their own power of two, `exponent`, grows with that of their terms."""
    cdef long power = terms.exponent + weight.exponent
    cdef double factor
    cdef Py_ssize_t n = 0
    while n < size and terms.at[n].value == terms.at[n].error == 0:
        n += 1
    if n == size:  # the power of a zero says nothing, and could drown the other terms
        return
    if power > exponent[0]:
        factor = ldexp(1, exponent[0] - power)
        for n in range(size):
            sums[n].value = dd_shift(sums[n].value, factor)
            sums[n].error *= factor
        exponent[0] = power
    factor = ldexp(weight.x.hi, power - exponent[0])
    for n in range(size):
        sums[n].value = dd_add(sums[n].value, dd_product(terms.at[n].value, factor))
        sums[n].error += terms.at[n].error * fabs(factor)
