"""A state as a sum of rings. A factored state is one term, and a correlated state is as many as a tolerance needs.

Its tied nodes are cut (nodes.py), and its function of the total spin becomes a series (series.py). The series' error
has a bound. That of the cut is estimated, as the relative norm of what is cut times the size of Z without cancellation.
"""

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from ..._labels import pent
from ..._recipes.riemannian import RiemannianRecipe
from ..._results.arrays import log
from ..._results.numbers import Complex, Real, unbounded
from ..._results.weights import Weights, exponential, times
from ..._states.observed import Insertion
from ..ring.clusters import refusal_of_i, tetrahedron_cluster
from ..ring.steps import RingNode, face_labels, plain_node
from ..ring_sums import InsertedState, NodeMaker, RingSums
from .nodes import CutNode, NodeMatrices, OppositeMatrices
from .series import ONE, Envelope, Series, gaussian_series
from .stacks import stack
from .tables import TURNS, TetrahedronTable, importance_roots, quarter_turns

_FINEST_SERIES = 2.0**-70  # the tolerance of the series when the expansion's is 0
_PASSING_COPIES = 3  # of a node's tables, while they are made
_SERIES_SLACK = 32  # the series may have this many times the cut's tolerance, since its error has a true bound
_NODE_SHARE = 0.4  # of the total spin: a node has four of the ten faces


class Term(NamedTuple):
    """One ring of an expansion."""

    coefficient: Complex
    ring_sums: RingSums
    share: float = 1  # the most that it can add to Z, relative to the largest term
    rest: Real = 0  # the relative norm of what is cut from its nodes
    least_size: Real = 0  # the least that is assumed for the size of its Z without cancellation


class Expansion(NamedTuple):
    """A state as a sum of terms, with what is needed to estimate the error of that."""

    terms: list[Term]
    series_error: Real = 0
    gains: Sequence[Real] = ()  # for each insertion, its largest value; none if nothing is left out
    held: float = 0  # bytes, besides those of the terms

    def errors(self, sizes: Sequence[Sequence[Real]]) -> list[Real]:
        """The expansion's error in each sum, from the size that the sum has in each term without cancellation."""
        error = self.series_error
        for term, some in zip(self.terms, sizes):
            size = max([term.least_size, *(size / gain for size, gain in zip(some, self.gains) if gain)])
            error += abs(term.coefficient) * term.rest * size
        return [error * gain for gain in self.gains]


def _largest(values: Iterable[object]) -> Real:
    return max((abs(unbounded(value)) for value in values), default=gmpy2.mpfr(0))


def _on_node(e: int, insertion: Insertion) -> Hashable:
    """The part of an insertion that lies inside a node."""
    names = [f"i{e}", *(f"k{n}" for n in pent.ks_of(e))]
    return tuple((name, tuple(insertion[name].items())) for name in names if name in insertion)


class Correlated:
    """What all expansions of one correlated state have in common."""

    def __init__(self, recipe: RiemannianRecipe, inserted: InsertedState, threads: int) -> None:
        self._recipe = recipe
        self._state, self._insertions = inserted
        self._threads = threads
        state = inserted.state
        ties = [tie is not None for tie in state.ties]
        # BC has petals on all its nodes or on none.
        self._tied = [e for e in pent.NODES if ties[e] or (any(ties) and "i" not in recipe.labels)]
        self._centre = state.total.centre if state.total else 0.0
        self._distinct: dict[str, NodeMatrices] = {}  # by name, so that equal nodes are made once
        self._variants: list[dict[Hashable, NodeMatrices]] = []  # of each tied node, by the insertion inside it
        self._envelope: Envelope | None = None  # None if nothing couples
        if all(state.factors.values()):
            self._envelope = self._measure_nodes()

    def _measure_nodes(self) -> Envelope | None:
        """Set up the variants of each node, and give the envelope of their norms; None if one of them is zero."""
        recipe, state = self._recipe, self._state
        shares, log_squares = [], []
        tables: dict[str, TetrahedronTable] = {}
        for e in pent.NODES:
            space = plain_node(recipe, state, e, {}).space
            if space.low > space.high:
                return None
            table = TetrahedronTable(recipe, state, e)
            table = tables.setdefault(table.key, table)
            inside = {_on_node(e, insertion): insertion for insertion in self._insertions} if e in self._tied else {}
            self._variants.append({key: self._matrices(e, insertion, table) for key, insertion in inside.items()})
            squares, exponent = self._matrices(e, {}, table).profile
            if not len(sums := np.flatnonzero(squares)):
                return None
            shares.append(sums * recipe.sides.whole / 2 - _NODE_SHARE * self._centre)
            log_squares.append(log(squares[sums]) + 2 * exponent * math.log(2))
            if "i" not in recipe.labels and (cluster := state.clusters[e]) is not None:
                if not (largest := _largest(cluster.flat)):
                    return None
                log_squares[-1] += 2 * float(gmpy2.log(largest))
        return Envelope(shares, log_squares)

    def _matrices(self, e: int, insertion: Insertion, table: TetrahedronTable) -> NodeMatrices:
        """The matrices of node e with an insertion applied."""
        recipe, state = self._recipe, self._state
        a, b, c, d = (face_labels(recipe, state, name) for name in tetrahedron_cluster(recipe.labels, e)[:4])
        node = plain_node(recipe, state, e, insertion)
        if recipe.has_opposite_sides and f"i{e}" in insertion:
            raise refusal_of_i(f"i{e}")
        kind = OppositeMatrices if recipe.has_opposite_sides else NodeMatrices
        matrices = kind(node, (a, b), (c, d), table, self._threads)
        return self._distinct.setdefault(matrices.name, matrices)

    def _cut_nodes(self, tolerance: float) -> tuple[NodeMaker, list[float]]:
        """Cut the tied nodes. Returns the function that gives the nodes, and the relative norm that each has lost."""
        cut: Callable[[NodeMatrices], CutNode] = functools.cache(lambda matrices: matrices.cut(tolerance))
        stacked = functools.cache(lambda variants: stack(variants[0], [cut(matrices) for matrices in variants]))
        nodes: dict[tuple[int, Hashable], RingNode] = {}
        for e in self._tied:
            *each, nodes[e, None] = stacked(tuple(self._variants[e].values()))
            nodes |= {(e, key): node for key, node in zip(self._variants[e], each)}

        def node(e: int, insertion: Insertion | None) -> RingNode:
            if (key := (e, None if insertion is None else _on_node(e, insertion))) not in nodes:
                nodes[key] = plain_node(self._recipe, self._state, e, insertion or {})
            return nodes[key]

        return node, [max((cut(some).rest for some in variants.values()), default=0) for variants in self._variants]

    def _faces(self) -> dict[str, Weights]:
        """The weights of the faces, without the roots and the phases that the tied nodes have taken from them."""
        faces = {}
        for n, (name, nodes) in enumerate(zip(pent.NAMES["j"], pent.PAIRS)):
            weights = self._state.factors[name]
            if ends := sum(e in self._tied for e in nodes):
                roots = importance_roots(self._recipe, weights)
                weights = {spin: unbounded(value) / root**ends for (spin, value), root in zip(weights.items(), roots)}
            if quarter_turns(self._recipe, self._state, n % 5):
                labels = face_labels(self._recipe, self._state, name)
                weights = {spin: value * TURNS[-label % 4] for (spin, value), label in zip(weights.items(), labels)}
            faces[name] = weights
        return faces

    def _series(self, envelope: Envelope, log_share: float) -> Series:
        """The series for the Gaussian in the total spin.

        Its error is within exp(log_share) of the most that any total adds.
        """
        if self._state.total is None:
            return ONE
        faces = [[int(2 * spin) for spin in self._state.factors[name]] for name in pent.NAMES["j"]]
        step = math.gcd(*(spin - some[0] for some in faces for spin in some)) or 1
        taus = np.arange(sum(map(min, faces)), sum(map(max, faces)) + 1, step) / 2 - self._centre
        stiffness = self._state.total.stiffness
        largest = (envelope.log_at(taus) - stiffness.real * taus**2 / 2).max()
        return gaussian_series(stiffness, taus, envelope, largest + log_share)

    def expansion(self, tolerance: float) -> Expansion:
        """The state as a sum of rings, with errors near `tolerance` times the size of Z without cancellation.

        At 0, no node is cut.
        """
        gains = [math.prod(_largest(by.values()) for by in insertion.values()) for insertion in self._insertions]
        if (envelope := self._envelope) is None or not gains:
            return Expansion([])
        # Terms of random sign add up to about this share of the envelope.
        log_typical = -sum(math.log(len(self._state.factors[name])) for name in pent.NAMES["j"]) / 2
        series = self._series(envelope, math.log(max(_SERIES_SLACK * tolerance, _FINEST_SERIES)) + log_typical)
        node, rests = self._cut_nodes(tolerance)
        faces = self._faces()
        log_sizes = series.log_sizes(envelope)
        terms = []
        for coefficient, rate, log_size in zip(series.coefficients, series.rates, log_sizes.tolist()):
            tilted = {
                name: {spin: times(x, exponential(rate * (spin - self._centre / 10))) for spin, x in weights.items()}
                for name, weights in faces.items()
            }
            inserted = InsertedState(self._state._replace(factors=self._state.factors | tilted), self._insertions)
            exposures = envelope.log_exposures(rate.real)
            terms.append(
                Term(
                    coefficient,
                    RingSums(self._recipe, inserted, node=node),
                    share=math.exp(log_size - log_sizes.max()),
                    rest=sum(rest * gmpy2.exp(exposure) for rest, exposure in zip(rests, exposures)),
                    least_size=gmpy2.exp(log_size + log_typical) / abs(coefficient),
                )
            )
        sizes = [matrices.nbytes for matrices in self._distinct.values()]
        held = sum(sizes) + _PASSING_COPIES * max(sizes)
        return Expansion(terms, gmpy2.exp(series.log_error), gains, held)
