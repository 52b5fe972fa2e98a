"""Runs a program of steps and inner products on each panel of starting vectors.

The starting vectors are the unit vectors of the first bond, and the sum over them is a trace.

Each panel carries its norm and an estimate of its rounding noise, in units of one rounding. A step
adds noise in proportion to `gain`, what it would multiply a norm by if nothing cancelled, and passes
on the noise that it receives as it does the signal.

The plain twin of this kernel is examples/plain/contraction.py.
"""

from cpython.ref cimport PyObject
from libc.math cimport fabs, sqrt
from libc.string cimport memset

import numpy as np

from ..base.doubled cimport dd, dd_add
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport LANES, PANEL_ROW, flush_subnormals, restore_subnormals, simd
from .bonds cimport Bond, Layout
from .step cimport Flop, Pair, Step, set_units

cdef enum:
    _APPLY = 0
    _DOT = 1
    _START = -1  # the index that stands for the panel of starting vectors

cdef double WEIGHING_FLOP = 8  # for each double of a panel, to weigh it or to take its inner product
cdef double SPARE_PANELS = 4  # the starting vectors, the weighed panel, and a step's own
cdef double SINGLE_ROUNDING = 2.0**29  # one rounding of a float, in roundings of a double

APPLY, DOT, START, PANEL = _APPLY, _DOT, _START, LANES


cdef class Traces:
    def __init__(self, list bonds, list steps, weights, program):
        """Take a program whose lines are Apply and Dot, as traces.pxd has them. The ring starts at bonds[0].

        Each weight is a pair: the index of a bond, and complex weights[crossing spin, kind] as pairs of doubles.
        """
        cdef const double[:, ::1] values
        cdef Py_ssize_t n
        self.bonds = bonds
        self.steps = steps
        self.weight_arrays = list(weights)
        self.bond_at = np.array([<Py_ssize_t><PyObject *>bond for bond in bonds], np.intp)
        self.step_at = np.array([<Py_ssize_t><PyObject *>step for step in steps], np.intp)
        self.step_bonds = np.array([(bonds.index(step.source), bonds.index(step.target)) for step in steps], np.intc)
        self.weight_bonds = np.array([bond for bond, _ in weights], np.intc)
        self.weight_columns = np.array([array.shape[1] // 2 for _, array in weights], np.intc)
        self.weight_at = np.zeros(len(weights), np.intp)
        for n in range(len(weights)):
            values = weights[n][1]
            self.weight_at[n] = <Py_ssize_t>&values[0, 0]
        self.program = np.array(program, np.intc)
        self.panel_count = 1 + max([max(line[3:]) for line in program])
        self.output_count = sum([line[0] == DOT for line in program])

    cdef const Apply *applied(self, Py_ssize_t n) noexcept nogil:
        """The n-th line of the program if it is an Apply, or NULL if it is a Dot."""
        return <const Apply *>&self.program[n, 0] if self.program[n, 0] == _APPLY else NULL

    cdef int lay_out(self, int m, int m2, Ring *ring, Workspace work) except -1 nogil:
        """Lay out the bonds for one pair (m, m'). Returns the size of the starting bond, or 0 if any bond is empty."""
        cdef Py_ssize_t n, source, target
        cdef const Apply *line
        ring.layouts = <Layout *>work.take(self.bond_at.shape[0] * sizeof(Layout))
        ring.pairs = <Pair *>work.take(self.step_at.shape[0] * sizeof(Pair))
        ring.largest = 0
        for n in range(self.bond_at.shape[0]):
            if not (<Bond><PyObject *>self.bond_at[n]).lay_out(m, m2, ring.layouts + n, work):
                return 0
            ring.largest = max(ring.largest, ring.layouts[n].size)
        for n in range(self.step_at.shape[0]):
            source, target = self.step_bonds[n, 0], self.step_bonds[n, 1]
            ring.pairs[n] = Pair(
                m=m, m2=m2, source=ring.layouts + source, target=ring.layouts + target, takes_units=False,
                takes_full=False, single=False, norm=0, prepared=NULL
            )
        for n in range(self.program.shape[0]):
            line = self.applied(n)
            if line and line.source == _START:
                ring.pairs[line.step].takes_units = True
            elif line:
                ring.pairs[line.step].takes_full = True
        return ring.layouts[0].size

    def survey(self, int m, int m2, Workspace work):
        """The costs of one pair (m, m'), or None if it adds nothing.

        They are the number of starting vectors, the flop to prepare the steps, the flop for each panel, and the bytes.
        """
        cdef Mark mark = work.scratch.top
        cdef Ring ring
        cdef Flop *flop
        cdef const Apply *line
        cdef double preparing = 0, per_panel = 0, memory = 0, row_doubles
        cdef Py_ssize_t n
        cdef int size = self.lay_out(m, m2, &ring, work)
        if size:
            flop = <Flop *>work.take(len(self.steps) * sizeof(Flop))
            for n in range(len(self.steps)):
                flop[n] = (<Step>self.steps[n]).flop(ring.pairs + n)
                preparing += flop[n].preparing
                memory += (<Step>self.steps[n]).scratch_bytes(ring.pairs + n)
            for n in range(self.program.shape[0]):
                per_panel += WEIGHING_FLOP * PANEL_ROW * ring.largest
                line = self.applied(n)
                if line:
                    per_panel += flop[line.step].on_units if line.source == _START else flop[line.step].on_full
            row_doubles = PANEL_ROW * (self.panel_count + SPARE_PANELS) + 2 * self.weight_at.shape[0]
            memory += sizeof(double) * row_doubles * ring.largest
        work.scratch.top = mark
        return (size, preparing, per_panel, memory) if size else None

    def run(self, int m, int m2, int first, int stop, Workspace work):
        """What the starting vectors first to stop - 1 of one pair (m, m') add to each output.

        Each output is a real part, an imaginary part and a noise, all with the factor (m + 1)(m' + 1).
        """
        cdef Mark mark = work.scratch.top
        cdef Output *outputs = <Output *>work.take(self.output_count * sizeof(Output))
        cdef unsigned mode = flush_subnormals()
        cdef double factor = (m + 1.0) * (m2 + 1.0)
        memset(outputs, 0, self.output_count * sizeof(Output))
        try:
            with nogil:
                work.trim()
                self.run_block(m, m2, first, stop, outputs, work)
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
        return [
            (factor * outputs[n].real.hi, factor * outputs[n].imaginary.hi, factor * outputs[n].noise)
            for n in range(self.output_count)
        ]

    cdef int prepare(self, Ring *ring, Workspace work) except -1 nogil:
        """Prepare the steps of a ring that is laid out, spread its weights over the rows, and allocate its panels."""
        cdef Py_ssize_t n, panel_bytes = <Py_ssize_t>ring.largest * PANEL_ROW * sizeof(double)
        cdef const Layout *layout
        cdef PyObject *bond
        for n in range(self.step_at.shape[0]):
            (<Step><PyObject *>self.step_at[n]).prepare(ring.pairs + n, work)
        ring.weights = <double **>work.take(self.weight_at.shape[0] * sizeof(void *))
        for n in range(self.weight_at.shape[0]):
            bond = <PyObject *>self.bond_at[self.weight_bonds[n]]
            layout = ring.layouts + self.weight_bonds[n]
            ring.weights[n] = <double *>work.take(2 * layout.size * sizeof(double))
            (<Bond>bond).spread(layout, <double *>self.weight_at[n], self.weight_columns[n], ring.weights[n])
        ring.units = <double *>memset(work.take(panel_bytes), 0, panel_bytes)
        ring.weighed = <double *>work.take(panel_bytes)
        ring.panels = self.new_panels(ring, work)
        return 0

    cdef Panel *new_panels(self, const Ring *ring, Workspace work) except NULL nogil:
        cdef Panel *panels = <Panel *>work.take(self.panel_count * sizeof(Panel))
        cdef int n
        for n in range(self.panel_count):
            panels[n] = Panel(<double *>work.take(<size_t>ring.largest * PANEL_ROW * sizeof(double)), 0, 0)
        return panels

    cdef int take_step(self, const Ring *ring, const Apply *line, Panel *panels, Workspace work) except -1 nogil:
        """Apply one step to a panel that is not the starting vectors."""
        cdef Pair *pair = ring.pairs + line.step
        cdef PyObject *step = <PyObject *>self.step_at[line.step]
        cdef Size size = weigh(panels + line.source, ring.weights[line.weight], pair.source.size, ring.weighed)
        pair.norm = size.norm
        (<Step>step).apply(pair, ring.weighed, 0, pair.source.size, panels[line.target].at, work)
        pass_on(size, (<Step>step).gain, SINGLE_ROUNDING if pair.single else 1, panels + line.target)
        return 0

    cdef int run_block(self, int m, int m2, int first, int stop, Output *outputs, Workspace work) except -1 nogil:
        cdef Ring ring
        cdef int count
        self.lay_out(m, m2, &ring, work)
        self.prepare(&ring, work)
        while first < stop:
            count = min(<int>LANES, stop - first)
            set_units(ring.units, first, count)
            self.run_panel(&ring, first, count, outputs, work)
            memset(ring.units + <Py_ssize_t>first * PANEL_ROW, 0, count * PANEL_ROW * sizeof(double))
            first += count
        return 0

    cdef int run_panel(self, const Ring *ring, int first, int count, Output *output, Workspace work) except -1 nogil:
        """Run the whole program on the starting vectors first to first + count - 1, and add to the outputs."""
        cdef const Apply *line
        cdef const Dot *dot
        cdef PyObject *step
        cdef Py_ssize_t n
        cdef int rows
        for n in range(self.program.shape[0]):
            line = self.applied(n)
            if not line:
                dot = <const Dot *>&self.program[n, 0]
                rows = ring.layouts[self.weight_bonds[dot.weight]].size
                add_product(ring, dot, rows, ring.weights[dot.start_weight] + 2 * first, count, output)
                output += 1
            elif line.source == _START:
                step = <PyObject *>self.step_at[line.step]
                (<Step>step).apply(
                    ring.pairs + line.step, ring.units, first, first + count, ring.panels[line.target].at, work
                )
                pass_on(Size(sqrt(count), 0), (<Step>step).gain, 1, ring.panels + line.target)
            else:
                self.take_step(ring, line, ring.panels, work)
        return 0


cdef inline void pass_on(Size source, double gain, double rounding, Panel *target) noexcept nogil:
    """Set the noise of a step's target from the size of its source. `rounding` is the step's own, 1 in doubles."""
    target.relative_noise = rounding + (source.noise / source.norm if source.norm else 0)
    target.absolute_noise = gain * (rounding * source.norm if source.norm else source.noise)


cdef inline Size weighed_size(const Panel *panel, const double *squares) noexcept nogil:
    """The norm and the noise of a panel once it is weighed, from its squared norms before and after."""
    cdef double before = sqrt(squares[0]), after = sqrt(squares[1])
    return Size(after, panel.relative_noise * after + panel.absolute_noise * (after / before if before else 1))


cdef Size weigh(const Panel *panel, const double *weights, int rows, double *out) noexcept nogil:
    """Set out = weights * panel, row by row. Returns the norm and the noise of the result."""
    cdef double squares[2]
    simd.panel_scale(rows, weights, panel.at, out, squares)
    return weighed_size(panel, squares)


cdef double product_noise(const Panel *left, const Panel *right, const double *squares) noexcept nogil:
    """The noise of an inner product if none of its rounding errors cancel. `squares` are those from `panel_dot`."""
    cdef Size size = weighed_size(left, squares)
    cdef double norm = sqrt(squares[2])
    return size.norm * (right.relative_noise * norm + right.absolute_noise) + size.noise * norm


cdef void add_product(
    const Ring *ring, const Dot *dot, int rows, const double *weights, int count, Output *output
) noexcept nogil:
    """Add the inner products of the first `count` lanes, each times its weight."""
    cdef const Panel *left = ring.panels + dot.left
    cdef const Panel *right = ring.panels + dot.right
    cdef double sums[PANEL_ROW]
    cdef double squares[3]
    simd.panel_dot(rows, ring.weights[dot.weight], left.at, right.at, sums, squares)
    cdef double largest = 0, re, im
    cdef int lane
    for lane in range(count):
        re, im = weights[2 * lane], weights[2 * lane + 1]
        output.real = dd_add(output.real, dd(re * sums[lane] - im * sums[LANES + lane], 0))
        output.imaginary = dd_add(output.imaginary, dd(re * sums[LANES + lane] + im * sums[lane], 0))
        largest = max(largest, fabs(re) + fabs(im))
        output.noise += (fabs(re) + fabs(im)) * (fabs(sums[lane]) + fabs(sums[LANES + lane]))
    output.noise += largest * product_noise(left, right, squares) / sqrt(rows)
