"""From a checked problem to the state sum that the user gets."""

import math
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._contraction.floats import Cost
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._results.arrays import apply_matrix
from .._results.numbers import insulated, out_of_range
from .._results.roots import Root
from .._results.wrappers import AccuracyWarning, Estimate
from .._running.blocks import digest
from .._running.run import ROUNDING, Run
from .._running.warning import warn
from .._states.weights import in_doubles
from . import exact as exact_sums
from . import symmetries
from .floats import FoamJob, Sums
from .network import Network
from .planner import make_plan
from .problem import Problem, Table, Terminal
from .triangulation import Name

_FEW_STATES = 256  # of the whole boundary, which may as well stay open until the end so that symmetries can act
_MOST_AVERAGED = 3e7  # entries times symmetries


class FoamSum(NamedTuple):
    """A state sum with open intertwiners, or with one value for each cutoff.

    `values` has an axis for the `cutoffs` if there are several, and then one for each open tetrahedron.
    The states along that of `tetrahedra[n]` are `axes[n]`: unit-norm intertwiners i, which couple the first two of
    `foam.faces_of(tetrahedra[n])` to the last two, with the signs of `vertex`. For FK they are rows (i, four k).
    """

    values: Array
    axes: tuple[Array, ...]
    tetrahedra: tuple[Name, ...]
    cutoffs: Array | None


class StateSum:
    def __init__(self, problem: Problem, labels: Labels, partial: bool, exact: bool) -> None:
        self._problem = problem
        self._labels = labels
        self._partial = partial
        self._exact = exact
        self._cutoffs = problem.top + 1 if partial else 1
        terminals = problem.terminals
        self._open = [terminal for terminal in terminals if terminal.vector is None]
        given = [terminal for terminal in terminals if terminal.vector is not None]
        if problem.observable is not None and self._open:
            raise ValueError("an expectation value needs a boundary state; give intertwiners= for every tetrahedron")
        if exact and not all(terminal.fixed for terminal in given):
            raise ValueError("exact=True needs intertwiners that are open or fixed, since a vector's sum is irrational")
        self._vanishes = not all(t.states for t in terminals) or not all(np.any(t.vector) for t in given)
        if self._vanishes:
            return

        size = math.prod(problem.recipe.node_size(terminal.spins) for terminal in terminals)
        group = symmetries.usable(problem, [])
        may_average = not exact and size * len(group) * self._cutoffs * (1 + len(terminals)) < _MOST_AVERAGED
        self._averaged = bool(terminals) and len(group) > 1 and may_average and (not given or size <= _FEW_STATES)
        self._absorbed = [] if self._averaged else given
        self._symmetries = group if self._averaged or not terminals else symmetries.usable(problem, terminals)
        self._network = Network(problem, self._absorbed, exact)
        self._plan = make_plan(self._network, [problem.skeleton.moved_faces(some) for some in self._symmetries])

    def _fingerprint(self) -> str:
        problem = self._problem

        def numbers(table: Table | None) -> list[Any]:
            return [None] if table is None else [list(table), *in_doubles(table.values())]

        parts: list[Any] = ["state sum", problem.recipe, len(problem.foam), problem.foam.gluings, self._partial]
        parts += [problem.top, sorted(problem.fixed.items()), *(terminal.vector for terminal in problem.terminals)]
        parts += numbers({(n,): value for n, value in problem.face_weights.items()}) + numbers(problem.edge_weights)
        for faces, table in problem.observable or ():
            parts += [faces, *numbers(table)]
        return digest(*parts)

    def cost(self, threads: int) -> Cost:
        if self._vanishes:
            return Cost(0.0, 0.0, 0.0)
        job = FoamJob(self._plan, self._cutoffs, "")
        return Cost(self._plan.flop, job.bytes_needed(threads), self._plan.seconds / threads)

    @insulated
    def result(self, run: Run) -> Estimate:
        if self._vanishes:
            shape = self._cutoffs, *[2] * (self._problem.observable is not None), *(len(t.states) for t in self._open)
            if self._exact:
                return self._wrapped(self._exactly(np.full(shape, gmpy2.mpq(0), object)), np.zeros(self._cutoffs))
            sums = Sums(np.zeros(shape), np.zeros(shape), [0] * self._cutoffs)
        elif self._exact:
            raw = self._on_boundary(self._network.sign * exact_sums.sums(self._plan, self._cutoffs, run))
            return self._wrapped(self._exactly(raw), np.zeros(self._cutoffs))
        else:
            sums = self._in_floats(run)
        values, errors = _in_range(sums if self._problem.observable is None else self._ratio(sums))
        if errors.max() > run.rtol:
            message = (
                f"the state sum cancels: its estimated relative error is {errors.max():.1g}, above rtol={run.rtol:g}"
            )
            warn(message, AccuracyWarning)
        return self._wrapped(values, errors)

    def _in_floats(self, run: Run) -> Sums:
        fingerprint = self._fingerprint()
        run.open_checkpoint(lambda: fingerprint)
        values, errors, exponents = FoamJob(self._plan, self._cutoffs, fingerprint).sums(run)
        if self._network.is_complex:
            values = values[..., 0] + 1j * values[..., 1]
            errors = np.hypot(errors[..., 0], errors[..., 1])
        if self._averaged:
            values, errors = symmetries.average(self._problem, self._symmetries, values, errors)
        errors = self._on_boundary(errors + 8 * ROUNDING * abs(values), bounding=True)
        return Sums(self._on_boundary(self._network.sign * values) + 0.0, errors, exponents)

    def _on_boundary(self, tensor: Array, bounding: bool = False) -> Array:
        """From the indices of the nodes that the network left open, to the user's states and vectors."""
        recipe = self._problem.recipe
        left = self._open if self._absorbed else self._problem.terminals
        axis = tensor.ndim - recipe.copies * len(left)
        for _, spins, states, vector, _ in left:
            if vector is not None or recipe.renames_states:
                used = range(len(states)) if vector is None else np.flatnonzero(vector).tolist()
                matrix = recipe.state_vectors(spins, used, self._exact).reshape(len(used), -1).T
                matrix = matrix if vector is None else apply_matrix(vector[used][:, None], matrix, 1)
                tensor = tensor.reshape(*tensor.shape[:axis], len(matrix), *tensor.shape[axis + recipe.copies :])
                tensor = apply_matrix(abs(matrix) if bounding else matrix, tensor, axis)
            if vector is None:
                axis += 1
            else:
                tensor = tensor.squeeze(axis)
        return tensor

    def _ratio(self, sums: Sums) -> Sums:
        (below, above), (below_error, above_error) = sums.values.T, sums.errors.T
        self._require_nonzero(abs(below) > below_error)
        defined = abs(below) > below_error
        below = np.where(defined, below, 1)
        ratio = np.where(defined, above / below, math.nan)
        errors = np.where(defined, (above_error + abs(above / below) * below_error) / abs(below), 0)
        return Sums(ratio, errors, [self._network.observed_exponent] * self._cutoffs)

    @staticmethod
    def _require_nonzero(nonzero: Array) -> None:
        """Smaller cutoffs, which may have no terms yet, get nan."""
        if not nonzero[-1]:
            raise ZeroDivisionError("Z is zero within its error, so it has no expectation values; change the sum")

    def _exactly(self, raw: Array) -> Array:
        """From the paper's normalisation to unit norm."""
        problem = self._problem
        if problem.observable is not None:
            self._require_nonzero(raw[:, 0] != 0)
            return np.array([above / below if below else math.nan for below, above in raw], object)
        if not problem.terminals:
            return raw
        squares = np.array(gmpy2.mpq(1), object)
        for terminal in problem.terminals:
            squares = np.multiply.outer(squares, self._edge_amplitudes(terminal))
        return np.asarray(np.frompyfunc(Root, 2, 1)(raw, squares))

    def _edge_amplitudes(self, terminal: Terminal) -> Array:
        states = terminal.states
        if terminal.vector is not None:
            states = [state for state, weight in zip(states, terminal.vector) if weight]
        amplitudes = np.array([self._problem.recipe.edge_amplitude(terminal.spins, state) for state in states], object)
        return amplitudes if terminal.vector is None else np.array(amplitudes.sum(), object)

    def _wrapped(self, values: Array, errors: Array) -> Estimate:
        problem = self._problem
        error = errors if self._partial else float(errors[0])
        if not self._partial and (not problem.skeleton.boundary or problem.observable is not None):
            return Estimate(values.item(), error)
        names = dict(zip(problem.skeleton.boundary, problem.foam.boundary_tetrahedra))
        axes = []
        for terminal in self._open:
            spins = self._labels.units["i"].labels(spin for state in terminal.states for spin in state)
            axes.append(spins.reshape(-1, 5) if "k" in self._labels else spins)
        cutoffs = self._labels.units["j"].labels(n * problem.recipe.step for n in range(self._cutoffs))
        tetrahedra = tuple(names[terminal.node] for terminal in self._open)
        if self._partial:
            return Estimate(FoamSum(values, tuple(axes), tetrahedra, cutoffs), error)
        return Estimate(FoamSum(values[0, ...], tuple(axes), tetrahedra, None), error)


def _in_range(sums: Sums) -> tuple[Array, Array]:
    """The values with their powers of two, and each cutoff's error relative to its largest value."""
    values = sums.values.copy()
    errors = np.zeros(len(values))
    for n, exponent in enumerate(sums.exponents):
        size, error = np.abs(values[n]).max(initial=0), np.max(sums.errors[n], initial=0)
        errors[n] = error / size if size > 0 else math.inf if error else 0
        if math.isinf(size) or math.isnan(error):
            raise OverflowError("the state sum left the range of a double; scale its weights")
        if size > 0:
            if not -1000 < (power := math.log2(size) + exponent) < 1023:
                raise out_of_range("the state sum", power, "scale the weights with face= or edge=")
            values[n] = values[n] * 2.0 ** (exponent // 2) * 2.0 ** (exponent - exponent // 2)
    return values, errors
