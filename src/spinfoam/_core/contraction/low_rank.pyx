"""The trace of a ring R on a basis that spans most of its range, and a sample of what that leaves out.

The basis Q grows by one panel at a time, as the ring acts on the last one. With P the projector on it,

    tr R = tr(Q† R Q) + tr((1 - P) R),

and the second term is the mean of g† (1 - P) R g over random vectors g (Hutchinson; Meyer, Musco, Musco and Woodruff,
arXiv:2010.09649).

The program cuts each ring in two. Its right chain of steps acts on the vectors, its left chain acts on their
conjugates, and an output is the product of the two. One panel of random vectors, the tests, goes through the program
once. The left chains are linear, so projecting a new panel of the basis off the tests only takes a multiple of that
panel's left chains off theirs, at next to no cost. The scatter of the tests' lanes then gives the error.

A joint basis serves rings whose ranges differ. It grows by their sum, with new random factors for each vector. They
all end on the steps of one chain, so each joins that chain where its own steps end, as in Horner's rule.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport LANES, PANEL_ROW, flush_subnormals, restore_subnormals, simd
from .bases cimport Basis, Mixing, add_at_random, conjugate, extend, fill_at_random, mix, norm_of, overlaps
from .bonds cimport Bond
from .step cimport Pair, Step
from .traces cimport Apply, Dot, Output, Panel, Ring, Traces, add_product, product_noise, weigh

cdef enum:
    _LEFT = 0  # the panel that left chains start from: the conjugate vectors
    _RIGHT = 1  # the panel that right chains start from: the vectors themselves
    FIRST_FORECAST = 2  # the panels that the basis needs before its rate of convergence is trusted

cdef double HOPELESS = 1.3  # the basis is given up if it is forecast to need this many times its most panels

LEFT, RIGHT = _LEFT, _RIGHT


# What the basis leaves out of one output.
cdef struct Rest:
    double real, imaginary
    double error  # the standard error of the mean
    double noise  # of rounding


@cython.final
cdef class LowRankTraces(Traces):
    """Traces of rings, estimated on a basis.

    The program starts from the panels LEFT and RIGHT, and uses no panel twice.
    """

    cdef int growth_lines  # this many lines at the start of the program make the next vectors of the basis
    # A weight on the starting bond is split into a left and a right factor. This many weights at the start of the list
    # are such factors, and the very first is the left one.
    cdef int start_weights
    cdef bint joint  # whether the basis is a joint one; if so, the growth lines serve no output
    cdef const int[::1] own_steps  # for each output, the length of its right chain
    cdef const double[:, ::1] ones  # a complex weight of 1 for the starting bond

    def __init__(self, list bonds, list steps, weights, program, int growth_lines, int start_weights, bint joint):
        super().__init__(bonds, steps, weights, program)
        self.growth_lines = growth_lines
        self.start_weights = start_weights
        self.joint = joint
        lengths = {LEFT: 0, RIGHT: 0}
        for _, _, _, source, target in program[:len(program) - self.output_count]:
            lengths[target] = lengths[source] + 1
        self.own_steps = np.array([lengths[self.dot_of(n).right] for n in range(self.output_count)], np.intc)
        self.ones = np.ones((1, weights[0][1].size // 2), complex).view(float)

    cdef void share_measure(self, const Ring *ring) noexcept nogil:
        """Leave only the root of BC's measure in each factor of the starting bond's weight.

        `Bond.spread` puts the whole measure 1 / (a + 1) into every weight, so the two factors would count it twice.
        """
        cdef int n, row
        cdef double root
        (<Bond><PyObject *>self.bond_at[0]).spread(ring.layouts, &self.ones[0, 0], self.weight_columns[0], ring.weighed)
        for row in range(ring.layouts[0].size):
            if ring.weighed[2 * row] != 1:
                root = sqrt(ring.weighed[2 * row])
                for n in range(self.start_weights):
                    ring.weights[n][2 * row] /= root
                    ring.weights[n][2 * row + 1] /= root

    cdef int run_lines(self, const Ring *ring, Panel *panels, int first, int stop, Workspace work) except -1 nogil:
        """Run lines first to stop - 1 of the program, on the vectors in RIGHT."""
        cdef int n
        conjugate(panels[_RIGHT].at, ring.layouts[0].size, panels[_LEFT].at)
        for n in range(first, stop):
            self.take_step(ring, self.applied(n), panels, work)
        return 0

    cdef int run_chains(self, const Ring *ring, Panel *panels, Workspace work) except -1 nogil:
        """Run the lines of the program that the outputs need."""
        cdef int first = self.growth_lines if self.joint else 0
        return self.run_lines(ring, panels, first, self.program.shape[0] - self.output_count, work)

    cdef inline const Dot *dot_of(self, int output) noexcept nogil:
        """The line that gives one output. Those lines come last in the program."""
        return <const Dot *>&self.program[self.program.shape[0] - self.output_count + output, 0]

    cdef inline int rows_of(self, const Ring *ring, const Dot *dot) noexcept nogil:
        return ring.layouts[self.weight_bonds[dot.weight]].size

    cdef void sample(self, const Ring *ring, const Panel *tests, Rest *rests) noexcept nogil:
        """Set each output's Rest from the mean and the scatter of the lanes of the tests."""
        cdef double sums[PANEL_ROW]
        cdef double squares[3]
        cdef double scatter
        cdef const Dot *dot
        cdef Rest *rest
        cdef int output, lane
        for output in range(self.output_count):
            dot = self.dot_of(output)
            rest = rests + output
            simd.panel_dot(
                self.rows_of(ring, dot), ring.weights[dot.weight], tests[dot.left].at, tests[dot.right].at, sums,
                squares
            )
            rest.real = rest.imaginary = scatter = 0
            for lane in range(LANES):
                rest.real += sums[lane] / LANES
                rest.imaginary += sums[LANES + lane] / LANES
            for lane in range(LANES):
                scatter += (sums[lane] - rest.real) ** 2 + (sums[LANES + lane] - rest.imaginary) ** 2
            rest.error = sqrt(scatter / (LANES * (LANES - 1)))
            rest.noise = product_noise(tests + dot.left, tests + dot.right, squares)
            rest.noise /= LANES * sqrt(self.rows_of(ring, dot))

    cdef int add_panel(self, const Ring *ring, Panel *tests, Output *outputs, Workspace work) except -1 nogil:
        """Add the trace on the vectors in RIGHT to the outputs, and project them off the tests."""
        cdef double unit_weights[PANEL_ROW]  # the complex number 1 for each lane
        cdef Mixing mixing
        cdef const Dot *dot
        cdef int output, earlier, a, b
        for a in range(PANEL_ROW):
            unit_weights[a] = 1 - a % 2
        self.run_chains(ring, ring.panels, work)
        overlaps(ring.panels[_RIGHT].at, tests[_RIGHT].at, ring.layouts[0].size, &mixing, work)
        for a in range(LANES):
            for b in range(LANES):
                mixing.imaginary[a][b] *= -1
        for output in range(self.output_count):
            dot = self.dot_of(output)
            add_product(ring, dot, self.rows_of(ring, dot), unit_weights, LANES, outputs + output)
            # Outputs may share a left chain, which must be corrected only once.
            for earlier in range(output):
                if self.dot_of(earlier).left == dot.left:
                    break
            else:
                mix(ring.panels[dot.left].at, &mixing, self.rows_of(ring, dot), True, tests[dot.left].at, work)
        return 0

    cdef void join_rings(
        self, const Ring *ring, int own_steps, const double *tolerances, Basis *basis, double *out
    ) noexcept nogil:
        """Add to `out` the weighed right chains that have `own_steps` steps, each lane with a random factor.

        The finer a ring's tolerance, the more it counts.
        """
        cdef double finest = tolerances[0]
        cdef const Dot *dot
        cdef int n, rows
        for n in range(self.output_count):
            finest = min(finest, tolerances[n])
        for n in range(self.output_count):
            if self.own_steps[n] == own_steps:
                dot = self.dot_of(n)
                rows = self.rows_of(ring, dot)
                weigh(ring.panels + dot.right, ring.weights[dot.weight], rows, ring.weighed)
                add_at_random(ring.weighed, rows, finest / tolerances[n], &basis.seed, out)

    cdef int grow_jointly(
        self, const Ring *ring, const double *tolerances, Basis *basis, double *fresh, Workspace work
    ) except -1 nogil:
        """Set `fresh` to a random sum of the rings on the vectors in RIGHT. Their chains must have been run."""
        cdef Mark mark = work.scratch.top
        cdef size_t size = <size_t>ring.largest * PANEL_ROW * sizeof(double)
        cdef double *joined = <double *>memset(work.take(size), 0, size)
        cdef const Apply *line
        cdef Pair *pair
        cdef PyObject *step
        cdef int n
        for n in range(self.growth_lines):
            line = self.applied(n)
            pair = ring.pairs + line.step
            step = <PyObject *>self.step_at[line.step]
            if n:
                weigh(ring.panels + line.source, ring.weights[line.weight], pair.source.size, joined)
            self.join_rings(ring, n, tolerances, basis, joined)
            if pair.single:
                pair.norm = norm_of(joined, pair.source.size)
            (<Step>step).apply(pair, joined, 0, pair.source.size, ring.panels[line.target].at, work)
        weigh(ring.panels + self.applied(self.growth_lines - 1).target, ring.weights[0], basis.rows, fresh)
        self.join_rings(ring, self.growth_lines, tolerances, basis, fresh)
        work.scratch.top = mark
        return 0

    cdef double excess(self, const Rest *rests, const double *tolerances) noexcept nogil:
        """The largest ratio of an output's standard error to its tolerance."""
        cdef double largest = 0
        cdef int n
        for n in range(self.output_count):
            largest = max(largest, rests[n].error / tolerances[n])
        return largest

    cdef int converge(
        self, const Ring *ring, Panel *tests, const double *tolerances, int most_panels, uint64_t seed, Output *outputs,
        Rest *rests, Workspace work
    ) except -1 nogil:
        """Grow the basis until every output meets its tolerance, or until that looks out of reach within `most_panels`.

        The trace on the basis is added to `outputs`, and `rests` is updated to what the basis leaves out.
        """
        cdef int rows = ring.layouts[0].size
        cdef size_t size = <size_t>rows * PANEL_ROW * sizeof(double)
        cdef Basis basis = Basis(
            rows, 0, <double **>work.take(most_panels * sizeof(double *)), <double *>work.take(size), seed,
            self.applied(0).source == _LEFT,
        )
        cdef const Panel *grown = ring.panels + self.applied(self.growth_lines - 1).target
        cdef double *fresh
        cdef double first_excess = self.excess(rests, tolerances), excess, reach
        fill_at_random(ring.panels[_RIGHT].at, rows, 1, False, &basis.seed)
        self.run_lines(ring, ring.panels, 0, self.growth_lines, work)
        while basis.count < most_panels:
            fresh = <double *>work.take(size)
            if self.joint and basis.count:
                self.grow_jointly(ring, tolerances, &basis, fresh, work)
            else:
                weigh(grown, ring.weights[0], rows, fresh)
            if not extend(&basis, fresh, work):
                break
            memcpy(ring.panels[_RIGHT].at, basis.panels[basis.count - 1], size)
            self.add_panel(ring, tests, outputs, work)
            self.sample(ring, tests, rests)
            excess = self.excess(rests, tolerances)
            if excess <= 1:
                break
            # The digits that are gained grow as the square root of the panels.
            reach = log(first_excess / excess) * sqrt(HOPELESS * most_panels / basis.count)
            if basis.count >= FIRST_FORECAST and reach < log(first_excess):
                break
        return 0

    def estimate(self, int m, int m2, int most_panels, tolerances, bint single, Workspace work):
        """The real part, imaginary part, noise and standard error of each output.

        The basis grows until each error is within its tolerance, or until that looks out of reach.
        With `single`, the steps that can do so work in single precision, and the noise includes that of the sample.
        """
        cdef Mark mark = work.scratch.top
        cdef double factor = (m + 1.0) * (m2 + 1.0)
        cdef const double[::1] limits = np.array([*tolerances, 0]) / factor
        cdef Output *outputs = <Output *>work.take(self.output_count * sizeof(Output))
        cdef Rest *rests = <Rest *>work.take(self.output_count * sizeof(Rest))
        cdef uint64_t seed = (<uint64_t>m << 32 | <uint64_t>m2) * 0xD6E8FEB86659FD93ULL
        cdef Panel *tests
        cdef Ring ring
        cdef Py_ssize_t n
        cdef unsigned mode = flush_subnormals()
        memset(outputs, 0, self.output_count * sizeof(Output))
        try:
            with nogil:
                work.trim()
                self.lay_out(m, m2, &ring, work)
                for n in range(self.step_at.shape[0]):
                    ring.pairs[n].single = single and (<Step><PyObject *>self.step_at[n]).has_singles
                self.prepare(&ring, work)
                self.share_measure(&ring)
                tests = self.new_panels(&ring, work) if most_panels else ring.panels
                fill_at_random(tests[_RIGHT].at, ring.layouts[0].size, 1, False, &seed)
                self.run_chains(&ring, tests, work)
                self.sample(&ring, tests, rests)
                for n in range(self.output_count if single else 0):
                    outputs[n].noise = rests[n].noise
                if most_panels:
                    self.converge(&ring, tests, &limits[0], most_panels, seed, outputs, rests, work)
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
        return [
            (
                factor * (outputs[n].real.hi + rests[n].real),
                factor * (outputs[n].imaginary.hi + rests[n].imaginary),
                factor * outputs[n].noise,
                factor * rests[n].error,
            )
            for n in range(self.output_count)
        ]
