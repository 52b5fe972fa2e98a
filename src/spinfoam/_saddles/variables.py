"""Numbers the variables of an integral, and says which of them each wedge depends on."""

import math
from collections.abc import Sequence

import numpy as np

from .._labels.annotations import Array
from .._labels.pent import NODES, PAIRS
from .wedges import WedgeForm

FIXED = -1  # stands for a variable that is not integrated over


class Variables:
    """Numbers the variables of an integral.

    Ask for those of each tetrahedron and frame, and then add the wedges that have them.
    """

    def __init__(self, form: WedgeForm) -> None:
        self.form = form
        self.count = 0
        self.log_measure = 0.0  # of the group elements
        self._of_wedges: list[list[int]] = []

    def new(self, count: int) -> list[int]:
        """The numbers of `count` further variables."""
        self.count += count
        return list(range(self.count - count, self.count))

    def element(self, *, is_fixed: bool = False, has_rotations: bool = True) -> list[int]:
        """The variables of a tetrahedron's group element. A gauge may fix all of it, or its rotations alone."""
        if is_fixed:
            return [FIXED] * 3 * self.form.vectors
        self.log_measure += self.form.log_group_measure(int(has_rotations), second_vectors=self.form.vectors - 1)
        return (self.new(3) if has_rotations else [FIXED] * 3) + self.new(3 * self.form.vectors - 3)

    def add_wedge(self, first: list[int], second: list[int], frames: Sequence[int] = (FIXED,) * 4) -> None:
        """Add a wedge, given the variables of its two elements and of its frames P and Q. A frame Z gets new ones."""
        self._of_wedges.append([*first, *second, *frames, *self.new(2 * self.form.has_frame)])

    @property
    def of_wedges(self) -> Array:
        """An array [wedge, the wedge's own variable] of the integral's variables."""
        return np.array(self._of_wedges)


def vertex_variables(form: WedgeForm) -> Variables:
    """The variables of one coherent vertex, whose tetrahedron 0 is fixed."""
    variables = Variables(form)
    elements = [variables.element(is_fixed=e == 0) for e in NODES]
    for a, b in PAIRS:
        variables.add_wedge(elements[a], elements[b])
    return variables


def dense_hessian(places: Array, blocks: Array, count: int) -> Array:
    """The Hessian in `count` variables: the sum of the wedges' `blocks`, whose variables are at these `places`."""
    side = count + 1  # the last row and column take what is FIXED
    entries = (places % side * side)[:, :, None] + places[:, None] % side
    total = np.zeros(side * side, complex)
    np.add.at(total, entries.ravel(), blocks.ravel())
    return total.reshape(side, side)[:-1, :-1]


def log_gaussian(log_determinant: complex, count: int) -> complex:
    """The logarithm of ∫ dx exp(−xMx/2), from that of det M."""
    return (count * math.log(2 * math.pi) - log_determinant) / 2
