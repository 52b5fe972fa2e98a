"""What every model can do. A model adds only its labels, and how they fill the engine's row."""

import abc
import math
from typing import Any, ClassVar

import gmpy2
import numpy as np

from . import _coherent, _exact, _fixed, _spins, _tensor
from ._coherent import checked_normals
from ._contraction import Cost
from ._fusion import Fusion, node_weights
from ._jobs import CheckpointOption, Executor, Runner
from ._memory import require
from ._observables import Observable, Sums
from ._pent import COUNTS, NODES, channels
from ._progress import ProgressOption
from ._results import DEFAULT_RTOL, ROUNDING, Collector, Estimate, Form, Rational, Surd, to_complex, tolerance
from ._row import MINUS, PLUS, WIDTH, I, K, Recipe, Tetrahedron, tetrahedron
from ._spins import WHOLE, Array, Batch, Spins, Unit
from ._states import State
from ._tensor import VertexTensor
from ._threads import share, thread_count


class Model(abc.ABC):
    """The base of BC, EPR, FK, BF and EPRL."""

    _recipe: ClassVar[Recipe]
    _units: ClassVar[tuple[Unit, Unit]]  # of j, and of i
    _offers: ClassVar[tuple[str, ...]]

    @abc.abstractmethod
    def _sides(self, j: Array) -> tuple[Array, Array]:
        """The minus and plus twice-spins on faces whose labels, doubled, are j."""

    def __repr__(self) -> str:
        return f"{self._recipe.name}()"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(repr(self))

    def _require(self, feature: str) -> None:
        if feature not in self._offers:
            others = [model._recipe.name for model in Model.__subclasses__() if feature in model._offers]
            raise NotImplementedError(f"{self._recipe.name} does not offer {feature}; {', '.join(others)} do")

    def _checked_j(self, j: Spins, width: int | None) -> Array:
        return _spins.check(j, "j", self._units[0], width)

    def _batch(self, given: dict[str, Spins], widths: dict[str, int | None]) -> Batch:
        name, labels = self._recipe.name, self._recipe.labels
        for label, value in given.items():
            if (value is None) == (label in labels):
                problem = f"{label} is missing; give it" if value is None else f"leave {label} out"
                raise TypeError(f"{name} has the labels {', '.join(labels)}: {problem}")
        given = given | {"j": self._checked_j(given["j"], widths["j"])}
        units = dict(zip("jik", (*self._units, WHOLE)))
        return Batch(**{label: (given[label], units[label], widths[label]) for label in given if label in labels})

    def _rows(self, j: Array, i: Array | None = None, k: Array | None = None) -> Array:
        rows = np.zeros((len(j), WIDTH), np.intc)
        rows[:, MINUS], rows[:, PLUS] = self._sides(j)
        if i is not None:
            rows[:, I] = i
        if self._recipe.kind == "fused":
            rows[:, K] = np.hstack([j, j]) if k is None else k
        return rows

    def _faces(self, j: list[int], k: list[int] | None = None) -> Tetrahedron:
        minus, plus = self._sides(np.array(j))
        return Tetrahedron(minus.tolist(), plus.tolist(), j if k is None else k)

    def _edge(self, faces: Tetrahedron, i: int) -> Rational:
        if self._recipe.kind == "squared":
            return gmpy2.mpq(1)
        if self._recipe.kind == "single":
            return _exact.node_weight(faces.minus, i)
        return _exact.fused_edge(faces, i, self._recipe.damped)

    def _exactly(self, row: list[int], normalized: bool) -> Surd:
        value = _exact.vertex(row, self._recipe.kind)
        if not normalized or not value:
            return Surd(value)
        return Surd(value, math.prod(self._edge(tetrahedron(row, e), row[I][e]) for e in NODES))

    def _one_row(self, j: Spins) -> list[int]:
        twice = _spins.single_row(self._checked_j(j, 10), "j", self._units[0], 10)
        row: list[int] = self._rows(np.array([twice]))[0].tolist()
        return row

    def face(self, j: Spins, *, exact: bool = False) -> Any:
        """The face amplitude A_f: the dimension of the representation on a face, for each j."""
        minus, plus = self._sides(_spins.twice(self._checked_j(j, None), self._units[0]))
        dimension = np.asarray((minus + 1.0) * (plus + 1.0))
        if exact:
            return np.frompyfunc(gmpy2.mpq, 1, 1)(dimension)
        return dimension if dimension.ndim else float(dimension)

    def edge(
        self,
        j: Spins,
        i: Spins = None,
        k: Spins = None,
        *,
        exact: bool = False,
        log: bool = False,
        precision: int | None = None,
    ) -> Any:
        """The edge amplitude A_e of a tetrahedron with four faces j, P pair first, one i, and four k."""
        batch = self._batch({"j": j, "i": i, "k": k}, {"j": 4, "i": None, "k": 4})

        def value(n: int) -> Surd:
            faces, *rest = batch.row(n)
            return Surd(self._edge(self._faces(faces, *rest[1:]), rest[0][0] if rest else 0))

        return Collector("edge", batch.shape, Form(exact, log, precision)).fill_exactly(value)

    def vertex(
        self,
        j: Spins,
        i: Spins = None,
        k: Spins = None,
        *,
        exact: bool = False,
        normalized: bool = False,
        rtol: float = DEFAULT_RTOL,
        log: bool = False,
        precision: int | None = None,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
    ) -> Any:
        """The vertex amplitude A_v for 10 spins j, and 5 i and 20 k where the model has them.

        A scalar stands for "all equal", and leading axes make a batch. The result is a float within
        `rtol` of the true value, or an array of them. `normalized` multiplies by √∏A_e. `exact` gives
        a gmpy2.mpq, `precision` a gmpy2.mpfr of that many bits, and `log` a SignedLog. With `error`,
        the result comes in an Estimate, beside its relative error.
        """
        recipe, form, rtol = self._recipe, Form(exact, log, precision), tolerance(rtol)
        batch, threads = self._batch({"j": j, "i": i, "k": k}, dict(COUNTS)), thread_count(threads)
        if exact and normalized and recipe.kind != "squared":
            raise ValueError("normalized=True is not rational, so exact=True cannot give it; use precision=bits")
        require("the results", 8.0 * batch.size * (1 + error + log))
        out = Collector("vertex", batch.shape, form, error)

        def rows(start: int, stop: int) -> Array:
            return self._rows(*batch.rows(start, stop))

        def exactly(n: int) -> Surd:
            return self._exactly(rows(n, n + 1)[0].tolist(), normalized)

        if form.needs_rationals:
            return out.fill_exactly(exactly, progress)
        rtol = rtol - ROUNDING if form.precision is None else 2.0 ** -(form.precision + 1)
        scale = recipe.scale(normalized)
        _fixed.evaluate(
            rows, exactly, out, kind=recipe.kind, scale=scale, rtol=rtol, threads=threads, progress=progress
        )
        return out.result()

    def vertex_tensor(
        self, j: Spins, *, normalized: bool = False, threads: int | None = None, progress: ProgressOption = None
    ) -> VertexTensor:
        """`vertex` for every five intertwiners at fixed j, for BF, EPR and EPRL.

        Entries are good to about 1e-14 of the largest normalized one.
        """
        self._require("vertex_tensor")
        values, axes = _tensor.tensor(self._one_row(j), self._recipe.kind, normalized, thread_count(threads), progress)
        whole = self._units[1].step == 2
        return VertexTensor(values, tuple(np.array(axis, int) // 2 if whole else np.array(axis) / 2 for axis in axes))

    def coherent_vertex(
        self,
        j: Spins,
        normals: Any,
        *,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
    ) -> Any:
        """The amplitude with Livine-Speziale intertwiners, a complex number, for BF, EPR and EPRL.

        normals[e][n] is the unit vector of tetrahedron e towards its n-th neighbour, in increasing order.
        """
        self._require("coherent_vertex")
        row, normals, rtol = self._one_row(j), checked_normals(normals), tolerance(rtol)
        value, estimate = _coherent.amplitude(row, self._recipe.kind, normals, rtol, thread_count(threads), progress)
        result = to_complex(value, "the coherent vertex", "these normals are far from any geometry")
        return Estimate(result, estimate + ROUNDING * bool(result)) if error else result

    def fusion(self, j: Spins, i: Spins, k: Spins = None) -> Fusion:
        """The fusion coefficients f(a, b) of a tetrahedron with four faces j, P pair first, for EPR, FK and EPRL.

        They are the components of the unit intertwiner i on the unit intertwiners a and b of the minus
        and plus spins. Each is good to 1e-15 relative or 1e-25 absolute, whichever is larger.
        """
        self._require("fusion")
        batch = self._batch({"j": j, "i": i, "k": k}, {"j": 4, "i": None, "k": 4})
        if batch.shape:
            raise ValueError(f"j, i and k make a batch of shape {batch.shape}; give the spins of one tetrahedron")
        js, (spin,), *ks = batch.row(0)
        faces = self._faces(js, *ks)
        minus, plus = channels(*faces.minus), channels(*faces.plus)
        require("these coefficients", 200.0 * len(minus) * len(plus))
        a, b, values = np.array(minus, int), np.array(plus, int), np.zeros((len(minus), len(plus)))
        if values.size:
            share(lambda _, workspace: np.sum(node_weights(faces, spin, minus, plus, workspace), 0, out=values), [0], 1)
        return Fusion(a, b, values * np.sqrt(np.outer(a + 1, b + 1)) * (1 - 2 * (b % 2)) + 0.0)

    def _sums(self, state: State, face_measure: float) -> Sums:
        self._require("boundary states")
        return Sums(self._recipe, state, face_measure)

    def cost(self, state: State, *, threads: int | None = None) -> Cost:
        """The flop, bytes and rough seconds that `contract` will take, without running it."""
        return self._sums(state, 0).cost(thread_count(threads))

    def contract(
        self,
        state: State,
        *,
        exact: bool = False,
        face_measure: float = 0,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """Z = Σ A_v Ψ, a complex number, for BC, EPR and FK; with `exact`, a gmpy2.mpq.

        `face_measure=n` adds (j+1)^n on every face. An AccuracyWarning says when the estimated relative
        error exceeds `rtol`, and `error` returns it in an Estimate.
        """
        result = self._sums(state, face_measure).amplitude(Runner(threads, progress, executor, checkpoint), exact, rtol)
        return result if error else result.value

    def expectation(
        self,
        state: State,
        observable: Observable,
        *,
        exact: bool = False,
        face_measure: float = 0,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """⟨O⟩ = Σ A_v O Ψ / Z, for a product O such as {"j0": f, "i2": g}. The options are those of `contract`."""
        runner = Runner(threads, progress, executor, checkpoint)
        result = self._sums(state, face_measure).expectation(observable, runner, exact, rtol)
        return result if error else result.value

    def marginal(
        self,
        state: State,
        label: str,
        *,
        exact: bool = False,
        face_measure: float = 0,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """A dict from each spin of one label, such as "i0", to its share of Z. The options are those of `contract`.

        The error is relative to the largest share.
        """
        runner = Runner(threads, progress, executor, checkpoint)
        result = self._sums(state, face_measure).marginal(label, runner, exact, rtol)
        return result if error else result.value


def studied(model: Model) -> str:
    """The labels of a model that the paper's studies cover."""
    if not isinstance(model, Model):
        raise TypeError(f"model is {model!r}; give an instance, such as spinfoam.EPR()")
    model._require("the studies")
    return model._recipe.labels
