"""How a formula is evaluated: which way each 6j symbol is filled, the order of the products, and what that costs."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.spin_networks.evaluation import LARGEST_RANK, Evaluator, find_windows
from .._costs import SpinNetworkTimes, WalkTimes
from .._foams.summing.orders import contraction_order
from .._labels.annotations import Array
from .formulas import Formula, SixJ, Triad, rearrangements
from .reduction import Reduction

_TYPICAL_LENGTH = 30.0  # of a sum, by which formulas and orders are compared
_LANES = 4  # columns that the recurrence makes at once
ENTRY_BYTES = 16  # for one entry of a tensor in floats
_SEARCH_EFFORT = 100  # nodes, in all the reductions that are tried
_FEWEST_TRIES = 4
_FINALISTS = 3  # formulas whose products are put in order
_FEW_SUMS = 4  # with no more sums than this, the order of the products is not annealed
_SWEEPS = 100  # of that annealing
_HUGE = 1e200  # the size of a tensor is clipped to this, so that no estimate overflows


class SymbolLeaf(NamedTuple):
    """The array of √((x+1)(y+1)) {a b x; c d y} over its summed variables. A recurrence runs along x, for some y."""

    variables: SixJ
    axes: list[int]
    has_rows: bool  # whether x is an axis that the recurrence fills
    has_columns: bool  # whether y is one too

    @classmethod
    def of(cls, formula: Formula, symbol: SixJ) -> "SymbolLeaf":
        """The leaf of a symbol, rearranged so that x and y are summed variables if they can be.

        A variable that the symbol has twice does not qualify, since it cannot vary in one place alone.
        """
        axes = formula.axes_of(symbol)
        free = {variable for variable in axes if symbol.count(variable) == 1}
        best = max(rearrangements(symbol), key=lambda one: (one[2] in free, one[5] in free)) if free else symbol
        filled = [variable for variable in (best[2], best[5]) if variable in free]
        return cls(best, [axis for axis in axes if axis not in filled] + filled, len(filled) > 0, len(filled) > 1)


class ProgramCost(NamedTuple):
    """The cost of a formula. Each array has an entry for each row of windows."""

    entries: Array  # of the leaves
    terms: Array  # of the products
    memory: Array  # bytes
    seconds: Array


class FormulaProgram:
    """A formula as a tensor network over its summed variables, with the order of its products.

    The tensors are the 6j symbols, a weight for each summed variable, one number for all the other variables, and then
    the result of each of the `steps`.
    """

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.leaves = [SymbolLeaf.of(formula, symbol) for symbol in formula.symbols]
        axes = [leaf.axes for leaf in self.leaves] + [[variable] for variable in formula.summed] + [[]]
        lengths = dict.fromkeys(formula.summed, _TYPICAL_LENGTH)
        sweeps = _SWEEPS * (len(formula.summed) > _FEW_SUMS)
        self.steps, _ = contraction_order(axes, [], lengths, [0] * len(axes), sweeps, seed=0)
        self.axes = axes + [kept for *_, kept in self.steps]  # of every tensor
        self._step_indices = [sorted({*self.axes[left], *self.axes[right]}) for left, right, _ in self.steps]
        self._parents = np.array(formula.parents, np.intc).reshape(-1, 2)
        self._triads = np.array(formula.triads, np.intc).reshape(-1, 3)

    def __reduce__(self) -> tuple[type, tuple[Formula]]:
        return FormulaProgram, (self.formula,)

    @property
    def degree(self) -> int:
        """The power of the spins with which the time grows. Even a single 6j symbol takes a recurrence."""
        return max([min(1, len(self.leaves)), *map(len, self._step_indices)])

    @property
    def fits_the_kernel(self) -> bool:
        return self.degree <= LARGEST_RANK

    def windows(self, spins: Array) -> Array:
        """The windows [row, variable, (first, count)] of the twice-spins [row, link].

        A window is the twice-spins that a variable takes, in steps of two. In a row that vanishes, every count is 0.
        """
        given = np.zeros((len(spins), self.formula.given_count), np.intc)
        given[:, :-1] = spins
        windows = find_windows(given, self._parents, self._triads)
        for first, second in self.formula.equal_pairs:
            windows[given[:, first] != given[:, second]] = 0
        return windows

    @functools.cached_property
    def _incidence(self) -> Array:
        """A matrix [variable, group] that is 1 where a variable belongs to a group.

        The groups are the axes of each tensor, the indices of each step, and each leaf's axes outside its recurrence.
        """
        outer = [leaf.axes[: len(leaf.axes) - leaf.has_rows - leaf.has_columns] for leaf in self.leaves]
        groups = [*self.axes, *self._step_indices, *outer]
        incidence = np.zeros((len(self.formula.powers), len(groups)))
        for n, variables in enumerate(groups):
            incidence[variables, n] = 1
        return incidence

    def effort(self, windows: Array) -> ProgramCost:
        """The cost of evaluating the formula in floats, for each row of windows."""
        logs = np.log(np.maximum(windows[:, :, 1], 1)) @ self._incidence
        sizes = np.exp(np.minimum(logs, math.log(_HUGE)))
        tensors, steps, recurrences = np.split(sizes, [len(self.axes), len(self.axes) + len(self.steps)], axis=1)
        leaves, terms = tensors[:, : len(self.leaves)], steps.sum(axis=1)
        rows = 1.0 + windows[:, : self.formula.given_count, 0].max(axis=1, keepdims=True)  # of a typical recurrence
        strips = np.maximum(recurrences * rows, leaves / _LANES)
        filling = (
            SpinNetworkTimes.SYMBOL * recurrences + SpinNetworkTimes.ROW * strips + SpinNetworkTimes.ENTRY * leaves
        )
        seconds = filling.sum(axis=1) + WalkTimes.TERM * terms + WalkTimes.ENTRY * tensors.sum(axis=1)
        return ProgramCost(leaves.sum(axis=1), terms, ENTRY_BYTES * tensors.sum(axis=1), seconds)

    @property
    def typical_seconds(self) -> float:
        windows = np.full((1, len(self.formula.powers), 2), _TYPICAL_LENGTH)
        return float(self.effort(windows).seconds[0])

    @functools.cached_property
    def evaluator(self) -> Evaluator:
        powers = list(self.formula.powers)
        for leaf in self.leaves:  # each leaf already holds √((x+1)(y+1))
            powers[leaf.variables[2]] -= 1
            powers[leaf.variables[5]] -= 1
        return Evaluator(self.leaves, powers, self.formula.turns, self.formula.given_count, self.steps)


def _leaf_effort(formula: Formula) -> tuple[float, int]:
    """What is known of a formula's cost before its products are put in order."""
    return sum(_TYPICAL_LENGTH ** len(formula.axes_of(symbol)) for symbol in formula.symbols), len(formula.summed)


def best_program(nodes: Sequence[Triad]) -> FormulaProgram:
    """The quickest program among several reductions of a graph. If the first has at most one sum, it is taken."""
    formulas = [Reduction(nodes, 0).formula()]
    if len(formulas[0].summed) > 1:
        tries = max(_FEWEST_TRIES, _SEARCH_EFFORT // len(nodes))
        formulas += [Reduction(nodes, seed).formula() for seed in range(1, tries)]
    finalists = list(map(FormulaProgram, sorted(formulas, key=_leaf_effort)[:_FINALISTS]))
    return min(finalists, key=lambda program: program.typical_seconds) if finalists[1:] else finalists[0]
