"""The amplitude A(b) at each labelling b of a boundary, as blocks of work."""

import abc
import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from typing_extensions import Self

from ..._core.base.workspace import Workspace
from ..._costs import FLOP_RATE
from ..._labels.annotations import Array
from ..._recipes.recipe import Recipe
from ..._results.numbers import insulated
from ..._results.scaled import shifted
from ..._running.blocks import Block, Job, Label, Prepared, digest
from ..._running.memory import require, threads_that_fit
from ..._running.run import Run
from ..._running.threads import INLINE

_BLOCK_SECONDS = 0.2
_MOSTLY_PYTHON = 8e-3  # seconds of one amplitude, below which threads would only fight for the interpreter
_NUMBER_BYTES = 100  # the memory of one number of a result, in all its copies
_WHAT = "this sum over the boundary"


class AmplitudeValues(NamedTuple):
    """The amplitudes at one labelling; or at several, along a further first axis."""

    values: Array  # [cutoff, insertion, variant, entry]. An entry is a state of the open tetrahedra
    errors: Array  # absolute
    exponents: Array  # [cutoff, insertion], of the powers of two that values and errors leave out

    @classmethod
    def zeros(cls, shape: Sequence[int]) -> "AmplitudeValues":
        return cls(np.zeros(shape, complex), np.zeros(shape), np.zeros(shape[:2], np.int64))

    def packed(self) -> Array:
        """The amplitudes at one labelling, as a row of real numbers."""
        return np.concatenate([self.values.real, self.values.imag, self.errors, self.exponents], axis=None)

    @classmethod
    def unpacked(cls, rows: Array, shape: Sequence[int]) -> "AmplitudeValues":
        """The amplitudes of several labellings, from their `packed` rows."""
        *parts, exponents = np.split(rows, math.prod(shape) * np.arange(1, 4), axis=1)
        real, imaginary, errors = (part.reshape(len(rows), *shape) for part in parts)
        return cls(real + 1j * imaginary, errors, exponents.reshape(len(rows), *shape[:2]).astype(np.int64))


class BoundaryAmplitudes(abc.ABC):
    """The amplitude A(b) as a function of the boundary's labelling b. It is plain data, which can go to a worker.

    An **insertion** is what an observable puts inside the amplitude. Insertion 0 is none, and gives A(b) itself.

    Attributes:
        recipe: The model's recipe.
        largest_spin: The largest n that any face has.
    """

    recipe: Recipe
    largest_spin: int

    @property
    @abc.abstractmethod
    def key(self) -> str: ...

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of the `values` at one labelling."""

    @abc.abstractmethod
    def at(self, spins: Sequence[int], work: Workspace) -> AmplitudeValues:
        """The amplitudes at one labelling, given by the n of the summed faces. It runs on the calling thread."""

    @abc.abstractmethod
    def effort_at(self, spins: Sequence[int]) -> tuple[float, float]:
        """The seconds and the bytes that `at` takes."""

    def with_recipe(self, recipe: Recipe) -> Self:
        """A copy of the amplitudes in another truncation of the model."""
        changed = copy.copy(self)
        changed.recipe = recipe
        return changed

    def evaluated(self, rows: Array, count: int, effort: tuple[float, float], run: Run) -> Array:
        """The `packed` values at the first `count` of some rows of n, each of which takes about this effort."""
        seconds, memory = effort
        require(_WHAT, _NUMBER_BYTES * count * math.prod(self.shape), "leave fewer intertwiners open")
        job = _AmplitudeJob(self, rows, seconds, memory)
        length = run.planned(max(1, int(_BLOCK_SECONDS / seconds)), "labellings in a block", job.key)
        labels = [(start, min(start + length, count)) for start in range(0, count, length)]
        blocks = [Block(job, label, FLOP_RATE * seconds * length) for label in labels]
        return np.concatenate(run.results(blocks, "sum over the boundary")).reshape(count, -1)


class _AmplitudeJob(Job):
    """Evaluates the amplitudes at some labellings. A block (start, stop) has the rows start to stop - 1."""

    def __init__(self, amplitudes: BoundaryAmplitudes, rows: Array, seconds: float, memory: float) -> None:
        self._amplitudes = amplitudes
        self._rows = rows
        self._seconds = seconds
        self._memory = memory
        self._key = digest(amplitudes, rows)[:16]

    @property
    def key(self) -> str:
        return self._key

    def prepare(self, threads: int) -> Prepared:
        @insulated
        def run(label: Label, work: Workspace) -> Array:
            found = []
            for spins in self._rows[slice(*label)].tolist():
                if work.stopped:
                    raise KeyboardInterrupt
                found.append(self._amplitudes.at(spins, work).packed())
            return np.concatenate(found)

        if threads != INLINE:
            wanted = threads if self._seconds > _MOSTLY_PYTHON else 1
            threads = threads_that_fit(_WHAT, lambda count: count * self._memory, wanted)
        return Prepared(run, threads, self._rows.nbytes)


class AmplitudeDifference(BoundaryAmplitudes):
    """What the amplitudes of a model gain over those of a coarser truncation, which has no variants."""

    def __init__(self, fine: BoundaryAmplitudes, coarse: Recipe) -> None:
        self.recipe, self.largest_spin = fine.recipe, fine.largest_spin
        self._fine, self._coarse = fine, fine.with_recipe(coarse)

    @property
    def key(self) -> str:
        return digest("difference", self._fine, self._coarse)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self._fine.shape

    def at(self, spins: Sequence[int], work: Workspace) -> AmplitudeValues:
        fine, coarse = self._fine.at(spins, work), self._coarse.at(spins, work)
        if not coarse.values.any():
            return fine
        shifts = (coarse.exponents - fine.exponents)[..., None, None].astype(np.intc)
        errors = fine.errors + shifted(coarse.errors, shifts)
        return AmplitudeValues(fine.values - shifted(coarse.values, shifts), errors, fine.exponents)

    def effort_at(self, spins: Sequence[int]) -> tuple[float, float]:
        (seconds, memory), (more_seconds, _) = self._fine.effort_at(spins), self._coarse.effort_at(spins)
        return seconds + more_seconds, memory
