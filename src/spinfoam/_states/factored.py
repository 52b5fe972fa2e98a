"""Boundary states: products of factors on the labels of the pent graph, and their linear combinations."""

import copy
import itertools
import math
import numbers
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Self

from .._labels.annotations import Array
from .._labels.pent import COUNTS, NAMES
from .._labels.spins import HALF, WHOLE, one, single_twice, spin_of
from .._results.weights import Weight, Weights, times, weight
from .._results.wrappers import AccuracyWarning
from .._running.memory import require
from .._running.warning import warn
from .correlations import Correlation, checked_correlation
from .intertwiners import Intertwiner

Factored = TypeVar("Factored", bound="FactoredState")
ClusterFunction = Mapping[tuple[Any, ...], Weight] | Callable[..., Weight]

_ENTRY_BYTES = 100  # of a Python number in a table


class TetrahedronOperator(Protocol):
    """An operator on one tetrahedron of a vertex, for any spins on its faces."""

    @property
    def key(self) -> str: ...

    def matrix(self, twice: Sequence[int]) -> Array:
        """The matrix on the unit-norm intertwiners of four twice-spins that couple, P pair first."""


class Factor(NamedTuple):
    """A factor given as a function of the spin, and the spins on which it is not zero."""

    function: Callable[[Any], Weight]
    support: Iterable[Any]


FactorLike = Mapping[Any, Weight] | Factor | tuple[Callable[[Any], Weight], Iterable[Any]]


def label(name: object, argument: str) -> str:
    """The name of a label of the pent graph, checked. An error blames `argument`."""
    if not isinstance(name, str) or name not in NAMES.get(name[:1], ()):
        raise ValueError(f"{argument} names {name!r}; the labels are 'j0' to 'j9', 'i0' to 'i4' and 'k0' to 'k19'")
    return name


def spin_for(name: str, value: Any, where: str) -> Any:
    """A spin of the named label, checked. Whether a model allows it is checked when the state meets the model."""
    if name[0] == "k" or type(value) is int:
        return one(value, where, WHOLE)
    return spin_of(single_twice(value, where, HALF))


def is_factor(value: object) -> bool:
    """Whether a value is a mapping from spin to weight, or a function with its support."""
    pair = isinstance(value, tuple) and len(value) == 2 and callable(value[0])
    return pair or isinstance(value, Mapping)


def _tabulate(factor: Any, name: str) -> Weights:
    """A user's factor as a table, in rising order of spin and without its zeros."""
    if not is_factor(factor):
        raise TypeError(
            f"{name} is {factor!r}; give a mapping from spin to weight, such as {{2: 1}}, or Factor(function, support)"
        )
    function, support = (factor.__getitem__, factor) if isinstance(factor, Mapping) else factor
    table = {}
    for key in support:
        spin = spin_for(name, key, f"a spin in {name}")
        if spin in table and isinstance(factor, Mapping):
            raise ValueError(f"{name} has the spin {spin} twice, once as {key!r}; remove one")
        table[spin] = weight(function(key if isinstance(factor, Mapping) else spin), f"the weight of {name} = {spin}")
    kept = {spin: value for spin, value in sorted(table.items()) if value != 0}
    if not kept and any(isinstance(value, float | complex) for value in table.values()):
        warn(f"every weight of {name} is 0.0, so the state is zero; if they underflowed, scale them", AccuracyWarning)
    return kept


class State:
    """What a model contracts with: a FactoredState, or a linear combination such as `2 * a + b`.

    >>> both = 2 * FactoredState(j={1: 1}) + FactoredState(j={2: 1})
    >>> BC().contract(both, exact=True) == 2 * BC().vertex(1, exact=True) + BC().vertex(2, exact=True)
    True
    """

    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to __rmul__

    def __init__(self, terms: Iterable[tuple[Weight, "FactoredState"]]) -> None:
        self._terms = tuple(terms)

    @property
    def terms(self) -> tuple[tuple[Weight, "FactoredState"], ...]:
        """Pairs of a coefficient and a factored state."""
        return self._terms

    def pin(self, **spins: Any) -> "State":
        """The part of the state in which each named label has the given spin, as in `pin(j0=3, i2=1)`.

        Returns:
            A new state.

        >>> both = FactoredState(j={1: 1}) + FactoredState(j={2: 1})
        >>> BC().contract(both.pin(j0=2), exact=True)
        mpq(307,1500)
        """
        return State((coefficient, state.pin(**spins)) for coefficient, state in self.terms)

    def correlate(self, matrix: ArrayLike, centre: ArrayLike) -> "State":
        """Each term times exp(-½ δ·matrix·δ), as in `FactoredState.correlate`.

        Returns:
            A new state.

        >>> import numpy as np
        >>> both = FactoredState(j={1: 1}) + FactoredState(j={2: 1})
        >>> round(BC().contract(both.correlate(np.eye(10), centre=1)).real, 6)
        0.390268
        """
        return State((coefficient, state.correlate(matrix, centre)) for coefficient, state in self.terms)

    def __add__(self, other: "State") -> "State":
        return State(self.terms + other.terms) if isinstance(other, State) else NotImplemented

    def __radd__(self, other: int) -> "State":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # lets sum() start

    def __mul__(self, factor: Weight) -> "State":
        if isinstance(factor, State):
            return NotImplemented
        factor = weight(factor, "the coefficient")
        return State((times(factor, old), state) for old, state in self.terms)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Weight) -> "State":
        return self * (Fraction(1, int(divisor)) if isinstance(divisor, numbers.Integral) else 1 / divisor)

    def __neg__(self) -> "State":
        return self * -1

    def __sub__(self, other: "State") -> "State":
        return self + -other if isinstance(other, State) else NotImplemented

    def __repr__(self) -> str:
        return " + ".join(f"{coefficient} * {state!r}" for coefficient, state in self.terms)


class FactoredState(State):
    """A boundary state Ψ that is a product of one factor for each label.

    Each of `j`, `i` and `k` is one factor for all labels of its kind, or a sequence of 10, 5 or 20.
    A factor is a mapping from spin to weight, or a `Factor`. `clusters` maps tuples of labels to
    further factors: functions of those spins, or mappings from tuples of them. A cluster may name
    any of the four j and the i of one tetrahedron.
    Spins are in the model's own units. With `normalized=True`, Ψ also carries √∏A_e.

    >>> FactoredState(j={1: 1, 2: 0.5j}).pin(j0=2).factors["j0"]
    {2: 0.5j}
    """

    # Plain data, so that a pickle names no private class. The defaults serve the pickles of version 0.1.0.
    _correlations: tuple[tuple[list[list[complex]], list[float]], ...] = ()
    _intertwiners: tuple[Intertwiner | None, ...] = (None,) * 5
    _pins: tuple[tuple[str, Any], ...] = ()
    _operators: tuple[TetrahedronOperator | None, ...] = (None,) * 5  # only while an expectation value is summed

    def __init__(
        self,
        j: FactorLike | Sequence[FactorLike],
        i: FactorLike | Sequence[FactorLike] | None = None,
        k: FactorLike | Sequence[FactorLike] | None = None,
        normalized: bool = False,
        *,
        clusters: Mapping[tuple[str, ...], ClusterFunction] | None = None,
    ) -> None:
        self.normalized = bool(normalized)
        self._factors: dict[str, Weights] = {}
        for kind, given in (("j", j), ("i", i), ("k", k)):
            if given is None:
                continue
            if is_factor(given) or not isinstance(given, Sequence) or isinstance(given, str):
                self._factors |= dict.fromkeys(NAMES[kind], _tabulate(given, kind))
            elif len(given) == COUNTS[kind]:
                self._factors |= {name: _tabulate(factor, name) for name, factor in zip(NAMES[kind], given)}
            else:
                raise ValueError(f"{kind} has {len(given)} factors; give one for all labels, or {COUNTS[kind]}")
        self._clusters: dict[tuple[str, ...], ClusterFunction] = {}
        for names, function in (clusters or {}).items():
            if not isinstance(names, tuple) or not names or len(set(names)) < len(names):
                raise ValueError(f"clusters has the key {names!r}; write a tuple of distinct labels, like ('j0', 'j5')")
            names = tuple(own_label(self, name, "clusters") for name in names)
            self._clusters[names] = function if callable(function) else _cluster_table(names, function)

    @property
    def terms(self) -> tuple[tuple[Weight, "FactoredState"], ...]:
        return ((1, self),)

    @property
    def factors(self) -> dict[str, Weights]:
        """A copy of each label's weights, by the label's name. Weights of zero are left out."""
        return {name: dict(table) for name, table in self._factors.items()}

    def pin(self, **spins: Any) -> Self:
        """The part of the state in which each named label has the given spin, as in `pin(j0=3, i2=1)`.

        Returns:
            A new state, in which each pinned spin keeps its weight.

        >>> FactoredState(j={1: 1, 2: 3}).pin(j0=2).factors["j0"]
        {2: 3}
        """
        pins = tuple((own_label(self, name, "pin"), spin_for(name, spin, name)) for name, spin in spins.items())
        pinned = reweighted(self, {name: {spin: 1} for name, spin in pins})
        pinned._pins += pins
        return pinned

    def correlate(self, matrix: ArrayLike, centre: ArrayLike) -> Self:
        """The state times exp(-½ δ·matrix·δ), with δ = j - centre over the ten faces.

        Args:
            matrix: A real or complex symmetric 10 × 10 matrix, in the order of `j`.
                Its entries between faces that share no tetrahedron must all be equal.
            centre: One real number for all faces, or ten.

        Returns:
            A new state. This one is left as it is.

        >>> import numpy as np
        >>> narrow = FactoredState(j={1: 1, 2: 1}).correlate(np.eye(10), centre=1)
        >>> round(BC().expectation(narrow, {"j0": lambda j: j}).real, 4)
        0.6006
        """
        checked = checked_correlation(matrix, centre)
        changed = copy.copy(self)
        changed._correlations += ((checked.matrix.tolist(), checked.centre.tolist()),)
        return changed

    def __copy__(self) -> Self:
        copied = object.__new__(type(self))
        vars(copied).update(vars(self))
        return copied

    def __getstate__(self) -> dict[str, Any]:
        """A cluster's function that cannot be pickled, such as a lambda, is replaced by the table of its values."""
        clusters = {
            names: function if _can_be_pickled(function) else dict(cluster_weights(self, names))
            for names, function in self._clusters.items()
        }
        return vars(self) | {"_clusters": clusters}

    def __repr__(self) -> str:
        ranges = []
        for kind, names in NAMES.items():
            if names[0] in self._factors:
                spins = [spin for name in names for spin in self._factors[name]]
                ranges.append(f"{kind} in {min(spins)}...{max(spins)}" if spins else f"no {kind}")
        traits = ["normalized"] * self.normalized + ["correlated"] * bool(self._correlations)
        return f"<{type(self).__name__}: {', '.join(ranges + traits)}>"


def _can_be_pickled(value: object) -> bool:
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def cluster_weights(state: FactoredState, names: tuple[str, ...]) -> Iterator[tuple[tuple[Any, ...], Weight]]:
    """Each choice of a cluster's spins that the single factors allow, with its weight. A k above its j weighs 0."""
    function = state._clusters[names]
    supports = [list(state._factors[name]) for name in names]
    require(f"the cluster {names}", _ENTRY_BYTES * math.prod(map(len, supports)))
    bounded = []  # the places of each k and of its j, if the cluster has both
    for n, name in enumerate(names):
        if name[0] == "k" and (face := f"j{int(name[1:]) % 10}") in names:
            bounded.append((n, names.index(face)))
    for spins in itertools.product(*supports):
        value = 0
        if all(spins[k] <= spins[j] for k, j in bounded):
            value = function(*spins) if callable(function) else function.get(spins, 0)
        yield spins, weight(value, f"the weight of {names} = {spins}")


def _cluster_table(names: tuple[str, ...], given: Any) -> dict[tuple[Any, ...], Weight]:
    """A user's mapping from tuples of spins to weights, checked."""
    if not isinstance(given, Mapping):
        raise TypeError(f"the cluster {names} has {given!r}; give a function of its spins, or a mapping from tuples")
    table = {}
    for key, value in given.items():
        if not isinstance(key, tuple) or len(key) != len(names):
            raise ValueError(f"the cluster {names} has the key {key!r}; write a tuple of {len(names)} spins")
        spins = tuple(spin_for(name, spin, f"{name} in a cluster") for name, spin in zip(names, key))
        if spins in table:
            raise ValueError(f"the cluster {names} has the spins {spins} twice, once as {key!r}; remove one")
        table[spins] = weight(value, f"the weight of {names} = {spins}")
    return table


def own_label(state: FactoredState, name: object, argument: str) -> str:
    """The name of one of the state's labels, checked."""
    if (name := label(name, argument)) not in state._factors:
        raise ValueError(f"{argument} names {name}, but the state has no {name[0]} factors; give it {name[0]}=...")
    return name


def clusters_of(state: FactoredState) -> Mapping[tuple[str, ...], ClusterFunction]:
    return state._clusters


def correlations_of(state: FactoredState) -> Sequence[Correlation]:
    return [Correlation(np.array(matrix), np.array(centre)) for matrix, centre in state._correlations]


def intertwiners_of(state: FactoredState) -> Sequence[Intertwiner | None]:
    return state._intertwiners


def operators_of(state: FactoredState) -> Sequence[TetrahedronOperator | None]:
    return state._operators


def pinned_labels(state: FactoredState) -> list[str]:
    return [name for name, _ in state._pins]


def named_spins(state: FactoredState) -> Iterator[tuple[str, Any]]:
    """Each label with each spin that the state mentions for it."""
    yield from state._pins
    for name, table in state._factors.items():
        yield from ((name, spin) for spin in table)
    for names, function in state._clusters.items():
        for spins in () if callable(function) else function:
            yield from zip(names, spins)


def with_intertwiners(state: Factored, intertwiners: Sequence[Intertwiner | None]) -> Factored:
    """A copy of a state with these intertwiners, which multiply the other factors on their tetrahedra."""
    changed = copy.copy(state)
    changed._intertwiners = tuple(intertwiners)
    return changed


def with_operators(
    state: Factored,
    operators: Sequence[TetrahedronOperator | None],
    clusters: Mapping[tuple[str, ...], ClusterFunction],
) -> Factored:
    """A copy of a state with other clusters, and with operators that act on its tetrahedra after every factor."""
    changed = copy.copy(state)
    changed._operators, changed._clusters = tuple(operators), dict(clusters)
    return changed


def with_factors(state: Factored, factors: Mapping[str, Weights]) -> Factored:
    """A copy of a state in which some labels have other weights. The caller must have checked those."""
    changed = copy.copy(state)
    changed._factors = state._factors | dict(factors)
    return changed


def reweighted(state: Factored, multipliers: Mapping[str, Weights]) -> Factored:
    """A copy with the weights of some labels multiplied. A spin with no multiplier is dropped."""
    factors = {}
    for name, by in multipliers.items():
        factors[name] = {spin: times(value, by[spin]) for spin, value in state._factors[name].items() if by.get(spin)}
    return with_factors(state, factors)
