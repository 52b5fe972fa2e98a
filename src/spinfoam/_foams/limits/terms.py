"""The terms of a foam at chosen labellings, with a given number of shells. Each is computed once."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.foam.sources import CACHE_BYTES
from ..._core.sampling.strata import Adder
from ..._costs import FLOP_RATE
from ..._labels.annotations import Array
from ..._running.blocks import Block, Job, Label, Numbers, Prepared, digest
from ..._running.run import Run
from ..sampling.estimates import Estimator
from ..sampling.strata import Strata
from ..sampling.tallies import ROW_HEAD

_SURVEYED = 6  # strata, between which the time of a term is interpolated


class SomeTerms(NamedTuple):
    values: Array  # [labelling, observable, variant, open states]
    errors: Array  # the errors of rounding, at the first variant alone
    exponents: Array  # of a power of two that each labelling leaves out


class _ListedTerms(Job):
    """The terms of some listed labellings. A block (first, stop) gives the row of a tally for each in that range."""

    def __init__(self, strata: Strata, rows: Array) -> None:
        self._strata = strata
        self._rows = rows

    @functools.cached_property
    def key(self) -> str:
        return digest(self._strata.key, "terms", self._rows)[:16]

    def prepare(self, threads: int) -> Prepared:
        strata, integrand = self._strata, self._strata.integrand
        observables = integrand.kernel_observables()

        def run(label: Label, work: Workspace) -> Numbers:
            with strata.kernels.lent() as network:
                adder = Adder(network, observables, strata.walk.labellings(), replicates=1, entries=integrand.shape[1])
                return adder.each(self._rows[slice(*label)], work).ravel()

        return Prepared(run, strata.threads(threads), strata.plan.memory + CACHE_BYTES)


class TermTable:
    """The terms of one foam with one number of shells, which are computed when they are first asked for."""

    def __init__(self, strata: Strata, estimator: Estimator) -> None:
        self._strata = strata
        self._estimator = estimator
        self._places: dict[bytes, int] = {}
        self._tallies = np.zeros((0, ROW_HEAD + 2 * math.prod(strata.integrand.shape)))

    @functools.cached_property
    def _surveys(self) -> tuple[list[int], list[float]]:
        """A few strata, and the seconds of one term in each."""
        top = self._strata.walk.network.top
        tops = sorted({math.ceil(top * n / _SURVEYED) for n in range(_SURVEYED + 1)})
        return tops, [self._strata.survey(one)[1] for one in tops]

    def seconds(self, tops: Array) -> Array:
        """The time of one term from each of these strata."""
        return np.asarray(np.interp(tops, *self._surveys))

    def _compute(self, rows: Array, run: Run) -> None:
        """Compute the terms of some labellings, and keep them.

        Neighbours in lexicographic order share their boosters, so the blocks follow that order. A checkpoint may have
        other rows at this point, and then those are computed instead.
        """
        walk = self._strata.walk
        rows = rows[np.lexsort(rows[:, walk.known[::-1]].T)]
        times = np.cumsum(self.seconds(rows[:, walk.known].max(axis=1)))
        count = self._strata.block_count(times[-1], replicates=1)
        ends = sorted({0, *np.searchsorted(times, times[-1] * np.arange(1, count) / count).tolist(), len(rows)})
        listed, ends = run.planned_round((rows, ends), "terms", self._strata.key)
        rows = np.asarray(listed, rows.dtype)
        job, seconds = _ListedTerms(self._strata, rows), self.seconds(rows[:, walk.known].max(axis=1)).sum()
        blocks = [Block(job, pair, FLOP_RATE * seconds / (len(ends) - 1)) for pair in itertools.pairwise(ends)]
        found = np.concatenate(run.results(blocks, "correction to the shells")).reshape(len(rows), -1)
        self._places |= {row.tobytes(): place for place, row in enumerate(rows, len(self._tallies))}
        self._tallies = np.concatenate([self._tallies, found])

    def at(self, rows: Array, run: Run) -> SomeTerms:
        """The terms of rows[labelling, face]."""
        keys = [row.tobytes() for row in rows]
        while missing := {key: n for n, key in enumerate(keys) if key not in self._places}:
            self._compute(rows[list(missing.values())], run)
        tallies = self._tallies[[self._places[key] for key in keys]]
        errors, values = np.moveaxis(tallies[:, ROW_HEAD:].reshape(len(rows), 2, *self._strata.integrand.shape), 1, 0)
        errors = self._estimator.arranged(errors, bounding=True)[:, :, :1]
        return SomeTerms(self._estimator.arranged(values), errors, tallies[:, 0].astype(np.int64))
