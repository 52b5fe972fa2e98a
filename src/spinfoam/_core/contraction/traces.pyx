"""Runs a program of steps and inner products on each panel of starting vectors.

An instruction is five integers:

    (APPLY, step, weight, source, target)   target = step(weight * source); source START is the panel
    (DOT, weight, start weight, left, right)   the next output gains the sum of left * weight * right

Each panel carries its norm and an estimate of its rounding noise, in units of one rounding. A step
adds noise in proportion to `gain`, what it would multiply a norm by if nothing cancelled, and passes
on the noise that it receives as it does the signal.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport fabs, sqrt
from libc.string cimport memset

import numpy as np

from .bonds cimport Bond, Layout
from .doubled cimport DD, dd, dd_add
from .kernels cimport LANES, ROW, flush_subnormals, restore_subnormals, simd
from .step cimport Effort, Site, Step, set_units
from .workspace cimport Mark, Workspace

cdef enum:
    _APPLY = 0
    _START = -1

APPLY, DOT, START, PANEL = _APPLY, 1, _START, LANES


cdef struct Panel:
    double *at
    double relative, absolute  # its noise is relative * norm + absolute

cdef struct Size:
    double norm, noise

cdef struct Block:
    Layout *layouts
    Site *sites
    int largest


@cython.final
cdef class Traces:
    cdef list bonds, steps, kept
    cdef Py_ssize_t[::1] bond_at, step_at, weight_at
    cdef const int[::1] weight_bonds
    cdef const int[:, ::1] step_bonds, program
    cdef int panels, outputs

    def __init__(self, list bonds, list steps, weights, program):
        """The ring starts at bonds[0]. A weight is (index of a bond, complex weights[crossing, i] as doubles)."""
        cdef const double[:, ::1] values
        cdef Py_ssize_t n
        self.bonds, self.steps, self.kept = bonds, steps, list(weights)
        self.bond_at = np.array([<Py_ssize_t><PyObject *>bond for bond in bonds], np.intp)
        self.step_at = np.array([<Py_ssize_t><PyObject *>step for step in steps], np.intp)
        self.step_bonds = np.array([(bonds.index(step.source), bonds.index(step.target)) for step in steps], np.intc)
        self.weight_bonds = np.array([bond for bond, _ in weights], np.intc)
        self.weight_at = np.zeros(len(weights), np.intp)
        for n in range(len(weights)):
            values = weights[n][1]
            self.weight_at[n] = <Py_ssize_t>&values[0, 0]
        self.program = np.array(program, np.intc)
        self.panels = 1 + max([line[4] for line in program])
        self.outputs = sum([line[0] == DOT for line in program])

    cdef int open_block(self, int m, int m2, Block *block, Workspace work) except -1 nogil:
        """Returns the size of the starting bond, or 0 if any bond is empty."""
        cdef Py_ssize_t n, source, target
        block.layouts = <Layout *>work.take(self.bond_at.shape[0] * sizeof(Layout))
        block.sites = <Site *>work.take(self.step_at.shape[0] * sizeof(Site))
        block.largest = 0
        for n in range(self.bond_at.shape[0]):
            if not (<Bond><PyObject *>self.bond_at[n]).lay_out(m, m2, block.layouts + n, work):
                return 0
            block.largest = max(block.largest, block.layouts[n].size)
        for n in range(self.step_at.shape[0]):
            source, target = self.step_bonds[n, 0], self.step_bonds[n, 1]
            block.sites[n] = Site(m, m2, block.layouts + source, block.layouts + target, False, False, NULL)
        for n in range(self.program.shape[0]):
            if self.program[n, 0] == _APPLY and self.program[n, 3] == _START:
                block.sites[self.program[n, 1]].starts = True
            elif self.program[n, 0] == _APPLY:
                block.sites[self.program[n, 1]].continues = True
        return block.layouts[0].size

    def survey(self, int m, int m2, Workspace work):
        """(starting vectors, flop to prepare, flop for a panel, bytes) of a pair; None if it adds nothing."""
        cdef Mark mark = work.scratch.top
        cdef Block block
        cdef Effort *efforts
        cdef Effort effort
        cdef double preparing = 0, each = 0, memory = 0
        cdef Py_ssize_t n
        cdef int size = self.open_block(m, m2, &block, work)
        if size:
            efforts = <Effort *>work.take(len(self.steps) * sizeof(Effort))
            for n in range(len(self.steps)):
                efforts[n] = (<Step>self.steps[n]).effort(block.sites + n)
                preparing += efforts[n].preparing
                memory += (<Step>self.steps[n]).scratch_bytes(block.sites + n)
            for n in range(self.program.shape[0]):
                each += 8.0 * ROW * block.largest
                if self.program[n, 0] == _APPLY:
                    effort = efforts[self.program[n, 1]]
                    each += effort.starting if self.program[n, 3] == _START else effort.applying
            memory += 8.0 * block.largest * (ROW * (self.panels + 4) + 2 * self.weight_at.shape[0])
        work.scratch.top = mark
        return (size, preparing, each, memory) if size else None

    def run(self, int m, int m2, int first, int stop, Workspace work):
        """For each output: the real and imaginary parts of the starting vectors' share, and its noise."""
        cdef double[:, ::1] out = np.zeros((self.outputs, 5))
        cdef Mark mark = work.scratch.top
        cdef unsigned mode = flush_subnormals()
        cdef double factor = (m + 1.0) * (m2 + 1.0)
        try:
            with nogil:
                work.trim()
                self.run_block(m, m2, first, stop, &out[0, 0], work)
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
        return [factor * out[n, part] for n in range(self.outputs) for part in (0, 2, 4)]

    cdef int run_block(self, int m, int m2, int first, int stop, double *out, Workspace work) except -1 nogil:
        cdef Block block
        cdef Py_ssize_t n, size
        cdef int bond
        cdef double **weights
        cdef Panel *panels
        self.open_block(m, m2, &block, work)
        for n in range(self.step_at.shape[0]):
            (<Step><PyObject *>self.step_at[n]).prepare(block.sites + n, work)
        weights = <double **>work.take(self.weight_at.shape[0] * sizeof(void *))
        for n in range(self.weight_at.shape[0]):
            bond = self.weight_bonds[n]
            weights[n] = <double *>work.take(2 * block.layouts[bond].size * sizeof(double))
            (<Bond><PyObject *>self.bond_at[bond]).spread(block.layouts + bond, <double *>self.weight_at[n], weights[n])
        size = <Py_ssize_t>block.largest * ROW * sizeof(double)
        panels = <Panel *>work.take((self.panels + 2) * sizeof(Panel))
        for n in range(self.panels + 2):
            panels[n].at = <double *>work.take(size)
        memset(panels[0].at, 0, size)
        while first < stop:
            size = min(<int>LANES, stop - first)
            set_units(panels[0].at, first, size)
            self.run_panel(&block, weights, panels + 2, first, size, out, work)
            memset(panels[0].at + <Py_ssize_t>first * ROW, 0, size * ROW * sizeof(double))
            first += size
        return 0

    cdef int run_panel(
        self, const Block *block, double **weights, Panel *panels, int first, int count, double *out, Workspace work
    ) except -1 nogil:
        """The two panels before `panels` are the starting vectors and a spare."""
        cdef const Panel *units = panels - 2
        cdef double *weighed = (panels - 1).at
        cdef Panel *to
        cdef const int *line
        cdef const Site *site
        cdef PyObject *step
        cdef Size size
        cdef Py_ssize_t n
        cdef int rows
        for n in range(self.program.shape[0]):
            line = &self.program[n, 0]
            to = panels + line[4]
            if line[0] != _APPLY:
                rows = block.layouts[self.weight_bonds[line[1]]].size
                size = weigh(panels + line[3], weights[line[1]], rows, weighed)
                close(weighed, size, to, rows, weights[line[2]] + 2 * first, count, out)
                out += 5
                continue
            site, step = block.sites + line[1], <PyObject *>self.step_at[line[1]]
            if line[3] == _START:
                size = Size(sqrt(count), 0)
                (<Step>step).apply(site, units.at, first, first + count, to.at, work)
            else:
                size = weigh(panels + line[3], weights[line[2]], site.source.size, weighed)
                (<Step>step).apply(site, weighed, 0, site.source.size, to.at, work)
            to.relative = 1 + (size.noise / size.norm if size.norm else 0)
            to.absolute = (<Step>step).gain * (size.norm if size.norm else size.noise)
        return 0


cdef inline Size weigh(const Panel *panel, const double *weights, int rows, double *out) noexcept nogil:
    cdef double squares[2]
    simd.panel_scale(rows, weights, panel.at, out, squares)
    cdef double before = sqrt(squares[0]), after = sqrt(squares[1])
    return Size(after, panel.relative * after + panel.absolute * (after / before if before else 1))


cdef void close(
    const double *left, Size size, const Panel *right, int rows, const double *weights, int count, double *out
) noexcept nogil:
    """Add to out = (real part in two words, imaginary part in two words, noise)."""
    cdef double sums[ROW]
    cdef DD *total = <DD *>out
    cdef double norm = sqrt(simd.panel_dot(rows, left, right.at, sums)), largest = 0, re, im
    cdef int lane
    for lane in range(count):
        re, im = weights[2 * lane], weights[2 * lane + 1]
        total[0] = dd_add(total[0], dd(re * sums[lane] - im * sums[LANES + lane], 0))
        total[1] = dd_add(total[1], dd(re * sums[LANES + lane] + im * sums[lane], 0))
        largest = max(largest, fabs(re) + fabs(im))
        out[4] += (fabs(re) + fabs(im)) * (fabs(sums[lane]) + fabs(sums[LANES + lane]))
    out[4] += largest * (size.norm * (right.relative * norm + right.absolute) + size.noise * norm) / sqrt(rows)
