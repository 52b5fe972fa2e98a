"""The values of some observables at one labelling. Each is a mean of products of tables."""

cimport cython

import numpy as np


@cython.final
cdef class Observables:
    def __init__(self, int top, observables):
        """An observable is (tables, products). A product has the faces of each table, whose axes run up to `top`."""
        code, tables, size = [], [np.zeros(0)], 0
        self.count = 1
        for own_tables, products in observables:
            is_complex = any([np.iscomplexobj(table) for table in own_tables])
            starts = []
            for table in own_tables:
                starts.append(size)
                tables.append(table.ravel().astype(complex if is_complex else float).view(float))
                size += tables[len(tables) - 1].size
            code += [len(products), len(own_tables), is_complex]
            for product in products:
                for start, faces in zip(starts, product):
                    code += [start, len(faces), *faces]
            self.count += 1 + is_complex
        self.length = top + 1
        self.code = np.array(code, np.intc)
        self.tables = np.concatenate(tables)

    cdef void measure(self, const int *spins, double *out) noexcept nogil:
        """Fill `out` with the `count` values at one labelling."""
        cdef int n = 1, products, factors, is_complex, _product, _factor, axis
        cdef Py_ssize_t at = 0, place
        cdef double real, imaginary, real_sum, imaginary_sum
        cdef const double *entry
        out[0] = 1
        while n < self.count:
            products, factors, is_complex = self.code[at], self.code[at + 1], self.code[at + 2]
            at += 3
            real_sum = imaginary_sum = 0
            for _product in range(products):
                real, imaginary = 1, 0
                for _factor in range(factors):
                    place = 0
                    for axis in range(self.code[at + 1]):
                        place = place * self.length + spins[self.code[at + 2 + axis]]
                    entry = &self.tables[self.code[at] + (place << is_complex)]
                    if is_complex:
                        real, imaginary = real * entry[0] - imaginary * entry[1], real * entry[1] + imaginary * entry[0]
                    else:
                        real *= entry[0]
                    at += 2 + self.code[at + 1]
                real_sum += real
                imaginary_sum += imaginary
            out[n] = real_sum / products
            if is_complex:
                out[n + 1] = imaginary_sum / products
            n += 1 + is_complex
