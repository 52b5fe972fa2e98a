"""What is asked of a sum over a boundary, and the tallies that some of its labellings give."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._core.sampling.strata import NO_EXPONENT
from ..._labels.annotations import Array
from ..._results.scaled import Scaled, shifted
from ..._running.blocks import digest
from ..._running.run import ROUNDING, Run
from ..sampling.estimates import Reading, ratio_reading
from ..sampling.tallies import Tally
from .amplitudes import AmplitudeValues, BoundaryAmplitudes
from .faces import WeightedFaces
from .factors import BoundaryFactor, product_at
from .proposals import BoundaryProposal

_TRIED = 64  # labellings that are drawn in search of a typical one that may couple
_KEPT_NUMBERS = 2e7  # the most numbers in the amplitudes that are kept, in case a labelling is drawn again
_WIDEST_SHIFT = 2000  # binary orders of magnitude, beyond which a double is zero or infinite in any case
_SMALLEST = 2.0**-1000  # size of a term, below which it may have been lost to underflow


class MeasureTerm(NamedTuple):
    """One of the amplitude's insertions, times some functions of the boundary's spins."""

    insertion: int
    factors: Sequence[BoundaryFactor]


Measure = Sequence[MeasureTerm]  # a sum of terms, such as Z's own amplitude, or that times an observable


@dataclass
class BoundaryPart:
    """One product state. A problem adds up what its parts give for each measure."""

    faces: WeightedFaces
    amplitudes: BoundaryAmplitudes
    measures: Sequence[Measure]
    known: dict[bytes, Array] = field(default_factory=dict)  # the packed amplitudes, by their labellings

    @property
    def key(self) -> str:
        terms = [(n, term.insertion, digest(*term.factors)) for n, own in enumerate(self.measures) for term in own]
        return digest(self.faces, self.amplitudes, terms)

    @functools.cached_property
    def effort(self) -> tuple[float, float]:
        """The seconds and the bytes of one amplitude, at a typical labelling."""
        proposal = BoundaryProposal(self.faces)
        rows, _ = proposal.drawn(proposal.tilt(), _TRIED, seed=0)
        spins = self.faces.spins_at(rows[np.argsort(~self.faces.may_couple(rows), kind="stable")[:1]])
        return self.amplitudes.effort_at(spins[0].tolist())

    def amplitudes_at(self, rows: Array, count: int, run: Run) -> AmplitudeValues:
        """The amplitudes at the first `count` of some labellings.

        The later labellings are not evaluated. They are passed so that the blocks' keys are the same for any count.
        """
        if len(self.known) * math.prod(self.amplitudes.shape) > _KEPT_NUMBERS:
            self.known.clear()
        spins = self.faces.spins_at(rows)
        keys = [row.tobytes() for row in spins]
        firsts = {key: n for n, key in reversed(list(enumerate(keys))) if key not in self.known}
        new = sorted(firsts.values())
        if needed := [keys[n] for n in new if n < count]:
            self.known.update(zip(needed, self.amplitudes.evaluated(spins[new], len(needed), self.effort, run)))
        return AmplitudeValues.unpacked(np.array([self.known[key] for key in keys[:count]]), self.amplitudes.shape)


class WeightedRows(NamedTuple):
    """Some labellings of one part, none of whose weights is zero."""

    rows: Array
    weights: Scaled  # Ψ, over the probability of each if they were drawn
    replicates: Array  # the replicate that each labelling belongs to
    amplitudes: AmplitudeValues


@dataclass
class BoundaryProblem:
    """A sum over a boundary. Its readings have the axes: variant, open tetrahedra, open faces, and measure.

    If it `has_observables`, the first measure is Z, and the readings have each of the others divided by Z. A problem is
    the `TallyReader` of its own tallies.
    """

    parts: Sequence[BoundaryPart]
    has_observables: bool
    open_states: Sequence[int] = ()  # the number of states of each open tetrahedron
    open_columns: Sequence[int] = ()  # the faces that have an axis

    @property
    def key(self) -> str:
        return digest("boundary", *self.parts, self.has_observables, tuple(self.open_columns))

    @property
    def cutoffs(self) -> int:
        """The number of cutoffs in the result."""
        return self.parts[0].amplitudes.shape[0]

    @property
    def whole_seconds(self) -> float:
        """The time of every labelling, on one thread."""
        return sum(part.faces.count * part.effort[0] for part in self.parts)

    @functools.cached_property
    def _face_shape(self) -> list[int]:
        return [len(self.parts[0].faces.spins[column]) for column in self.open_columns]

    @functools.cached_property
    def _shape(self) -> tuple[int, int, int, int]:
        """The numbers of measures, of variants, of the open tetrahedra's states and of the open faces' labellings."""
        variants = max(part.amplitudes.shape[2] for part in self.parts)
        return len(self.parts[0].measures), variants, math.prod(self.open_states), math.prod(self._face_shape)

    @property
    def tally_shape(self) -> tuple[int, int]:
        """The shape (observables, entries) of the problem's tallies.

        A tally's first observable is Z. So if the measures are not to be divided by Z, they all count as its entries.
        """
        measures, *others = self._shape
        return (measures, math.prod(others)) if self.has_observables else (1, measures * math.prod(others))

    def tallies(self, part: BoundaryPart, labellings: WeightedRows, replicates: int) -> list[Tally]:
        """The sums of the terms in each of so many replicates, at each cutoff."""
        rows, weights, _, amplitudes = labellings
        products = [[weights.times(product_at(term.factors, rows)) for term in own] for own in part.measures]
        tallies = []
        for values, errors, exponents in zip(*(np.moveaxis(array, 1, 0) for array in amplitudes)):
            terms = []
            for n, (measure, own_products) in enumerate(zip(part.measures, products)):
                for (insertion, _), product in zip(measure, own_products):
                    factors = Scaled(product.values, product.exponent + exponents[:, insertion])
                    terms.append((n, values[:, insertion], errors[:, insertion], factors))
            tallies.append(self._tally(terms, labellings, replicates))
        return tallies

    def _tally(
        self, terms: Sequence[tuple[int, Array, Array, Scaled]], labellings: WeightedRows, replicates: int
    ) -> Tally:
        """The tally at one cutoff.

        Each of the `terms` has the number of its measure, and for each labelling the amplitudes, their errors and a
        factor.
        """
        measures, variants, states, cells = self._shape
        rows, count = labellings.rows, len(labellings.rows)
        cell_of = np.zeros(count, np.intp)  # the number of each row's labelling of the open faces
        for column, length in zip(self.open_columns, self._face_shape):
            cell_of = cell_of * length + rows[:, column]
        is_of_z = np.arange(measures) < (1 if self.has_observables else measures)
        exponent = max((_largest_power(*term[1:]) for term in terms if is_of_z[term[0]]), default=NO_EXPONENT)
        if exponent == NO_EXPONENT:  # every term of Z is zero, so the other measures set the scale
            exponent = max((_largest_power(*term[1:]) for term in terms), default=NO_EXPONENT)
        roundings = ROUNDING * (2 * rows.shape[1] + len(terms) / measures + math.sqrt(count))
        sums = np.zeros((replicates, cells, measures, variants, states), complex)
        errors, squares = np.zeros(sums.shape[1:]), np.zeros(count)
        for n in range(measures):
            total, bound = np.zeros((count, variants, states), complex), np.zeros((count, variants, states))
            for _, values, own_errors, (factors, powers) in (term for term in terms if term[0] == n):
                shifts = (powers - exponent).clip(-_WIDEST_SHIFT, _WIDEST_SHIFT).astype(np.intc)[:, None, None]
                sizes = abs(factors)[:, None, None] * (own_errors + roundings * abs(values))
                with np.errstate(over="ignore"):
                    total += shifted(factors[:, None, None] * values, shifts)
                    bound += np.maximum(shifted(sizes, shifts), _SMALLEST * (sizes > 0))
            if not np.isfinite(bound).all():
                raise OverflowError("the observable's values are beyond the range of a double; scale its function")
            np.add.at(sums[:, :, n], (labellings.replicates, cell_of), total)
            np.add.at(errors[:, n], cell_of, bound)
            squares += (abs(total) ** 2).sum(axis=(1, 2)) if is_of_z[n] else 0
        moments = np.array([np.sqrt(squares).sum(), squares.sum(), (squares * squares).sum()])
        sums, errors = np.moveaxis(sums, 1, -1), np.moveaxis(errors, 0, -1)
        return Tally(exponent, moments, errors.reshape(self.tally_shape), sums.reshape(replicates, *self.tally_shape))

    def _parts_of(self, whole: Tally, part: Tally | None) -> tuple[Array, Array, Array]:
        """The sums as [measure, variant, open axes], the deviations of their replicates, and other errors."""
        shape = *self._shape[:2], *self.open_states, *self._face_shape
        deviations = whole.deviations(part)
        deviations = deviations.reshape(len(deviations), *shape)
        return whole.sums.mean(axis=0).reshape(shape), deviations, whole.errors.reshape(shape)

    def read_z(self, whole: Tally, part: Tally | None = None) -> Reading:
        """The reading of Z, or of all the measures if there are no observables.

        It has the deviations of one `part` alone, if that is given.
        """
        count = 1 if self.has_observables else self._shape[0]
        values, deviations, errors = self._parts_of(whole, part)
        arrays = np.moveaxis(values[:count], 0, -1), np.moveaxis(deviations[:, :count], 1, -1)
        exponent = 0 if whole.exponent <= NO_EXPONENT else whole.exponent
        return Reading(*arrays, np.moveaxis(errors[:count], 0, -1), exponent)

    def read(self, whole: Tally, part: Tally | None = None) -> Reading:
        """The expectation values if there are observables, and else the sums of the measures."""
        return ratio_reading(*self._parts_of(whole, part)) if self.has_observables else self.read_z(whole, part)


def _largest_power(values: Array, errors: Array, factors: Scaled) -> int:
    """The exponent of the largest of some terms, or of their errors."""
    sizes = np.maximum(abs(values), errors).max(axis=(1, 2), initial=0) * abs(factors.values)
    return int((np.frexp(sizes)[1] + factors.exponent)[sizes > 0].max(initial=NO_EXPONENT))
