"""The summed faces of a boundary: which of their labellings can couple, and the state's weight Ψ on each."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..._labels.annotations import Array
from ..._labels.bit_vectors import eliminated
from ..._results.scaled import Scaled
from ..._running.blocks import digest
from ..._running.memory import require
from ..network.parities import parity_equations, settled_parities
from ..network.summand import Table
from .factors import BoundaryFactor, TableFactor, product_at

_MOST_COUNTED = 1e200  # a cap on the count of the labellings, which keeps it within a double's range
_PLACE_BYTES = 40  # the memory of one entry of a labelling, in all its copies


class WeightedFaces:
    """The summed faces of a boundary, with their weights. A labelling is a row of places, as in factors.py.

    Attributes:
        spins: For each face, the n that it takes.
        singles: The state's factor on each face by itself.
        joint: The state's other factors.
        parity_rules: For each column whose parity the earlier ones settle, a constant and some earlier columns.
            The constant, their n and the column's own n add up to an even number.
        neighbours: For each tetrahedron, the columns of those of its faces that are summed here.
    """

    def __init__(
        self,
        tables: Mapping[int, Table],
        joint: Sequence[BoundaryFactor],
        tetrahedra: Sequence[Sequence[int]],
        fixed: Mapping[int, int],
    ) -> None:
        """`tables` has each face's weights, none of which is zero. `tetrahedra` are all those of the foam."""
        supports = {face: [n for (n,) in table] for face, table in tables.items()}
        self.spins = [np.array(own) for own in supports.values()]
        self.singles = [TableFactor([face], table, supports, fixed) for face, table in tables.items()]
        self.joint = list(joint)
        columns = {face: column for column, face in enumerate(supports)}
        self.neighbours = [[columns[face] for face in faces if face in columns] for faces in tetrahedra]

        # The tetrahedra whose spins a labelling settles: their columns, and their fixed spins.
        self._checked: list[tuple[list[int], list[int]]] = []
        for own_columns, faces in zip(self.neighbours, tetrahedra):
            if own_columns and all(face in columns or face in fixed for face in faces):
                self._checked.append((own_columns, [fixed[face] for face in faces if face in fixed]))

        # The columns get the lowest bits, so elimination leaves some equations that name no other face.
        parities = {face: own[0] % 2 for face, own in supports.items() if len({n % 2 for n in own}) == 1}
        order = dict.fromkeys([*supports, *(face for faces in tetrahedra for face in faces)])
        pivots = eliminated(parity_equations(tetrahedra, order, known={**parities, **fixed}))
        self._parities_fit = 1 not in pivots
        self.parity_rules: dict[int, tuple[int, list[int]]] = {}
        for place, earlier, constant, _ in settled_parities(pivots) if self._parities_fit else ():
            if place < len(supports):
                self.parity_rules[place] = constant, earlier

    @property
    def key(self) -> str:
        return digest(*self.spins, *self.singles, *self.joint)

    @property
    def count(self) -> float:
        """About how many labellings have the right parities."""
        logs = math.fsum(math.log(len(own)) for own in self.spins) - len(self.parity_rules) * math.log(2)
        return math.exp(min(logs, math.log(_MOST_COUNTED))) * self._parities_fit

    def spins_at(self, rows: Array) -> Array:
        """The n of some labellings, which may so far have only their first faces."""
        spins = np.empty(rows.shape, np.intc)
        for column in range(rows.shape[1]):
            spins[:, column] = self.spins[column][rows[:, column]]
        return spins

    def allowed_places(self, rows: Array) -> Array:
        """Which spins of the next face have the right parity, as [labelling, place], given the faces before it."""
        column = rows.shape[1]
        if column not in self.parity_rules:
            return np.ones((len(rows), len(self.spins[column])), bool)
        constant, earlier = self.parity_rules[column]
        total = constant + sum((self.spins[other][rows[:, other]] for other in earlier), np.zeros(len(rows), int))
        return np.asarray((total[:, None] + self.spins[column]) % 2 == 0)

    def may_couple(self, rows: Array) -> Array:
        """Whether no face outweighs the others of a tetrahedron, as far as the first faces of each labelling tell."""
        spins, passes = self.spins_at(rows), np.ones(len(rows), bool)
        for columns, fixed in self._checked:
            if max(columns) < rows.shape[1]:
                own = spins[:, columns]
                passes &= 2 * own.max(axis=1, initial=max(fixed, default=0)) <= own.sum(axis=1) + sum(fixed)
        return passes

    def every_labelling(self) -> Array:
        """Every labelling that may couple."""
        require("the list of the boundary's labellings", _PLACE_BYTES * self.count * len(self.spins), "sample them")
        rows = np.zeros((int(self._parities_fit), 0), np.intp)
        for _ in self.spins:
            earlier, places = np.nonzero(self.allowed_places(rows))
            rows = np.column_stack([rows[earlier], places])
            rows = rows[self.may_couple(rows)]
        return rows

    def weights_at(self, rows: Array) -> Scaled:
        """Ψ at some labellings. It is 0 at those that cannot couple."""
        values, exponents = product_at([*self.singles, *self.joint], rows)
        return Scaled(values * self.may_couple(rows), exponents)
