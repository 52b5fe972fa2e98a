"""The calls of a model that take fixed spins."""

from typing import Any, Literal, overload

import gmpy2
import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from .._labels import spins
from .._labels.annotations import Complexes, Floats, Intertwiners, Row, Spin, Spins
from .._labels.axes import chosen_axes
from .._labels.batches import Batch
from .._labels.normals import checked_normals
from .._labels.pent import COUNTS, channels
from .._labels.row import Tetrahedron
from .._results.forms import Collector, Form
from .._results.numbers import Surd, insulated, to_complex
from .._results.wrappers import AccuracyWarning, Estimate, SignedLog
from .._running.progress import ProgressOption
from .._running.run import DEFAULT_RTOL, ROUNDING, Run, ShortOptions, tolerance
from .._running.warning import warn
from .._vertex.fusion import Fusion, coefficients
from .._vertex.intertwiners import coherent_vector
from .._vertex.tensors import VertexTensor, coupling_axes, small_tensor, tensors
from .description import Described, Feature, recipe_for

_ONE_TETRAHEDRON = {"j": 4, "i": None, "k": 4}


class _VertexOptions(ShortOptions, total=False):
    normalized: bool


class FixedSpinCalls(Described):
    def _tetrahedron(self, batch: Batch, n: int) -> tuple[Tetrahedron, int]:
        """The faces and the i in one row of a batch."""
        row = dict(zip(self._labels.kinds, batch.row(n)))
        return self._recipe.tetrahedron(row["j"], row.get("k")), row.get("i", [0])[0]

    @overload
    def face(self, j: Spin) -> float: ...
    @overload
    def face(self, j: Spins) -> Floats: ...
    @overload
    def face(self, j: Spins, *, exact: bool) -> Any: ...
    def face(self, j: Spins, *, exact: bool = False) -> Any:
        """The face amplitude A_f: the dimension of the representation on a face, for each j.

        For BC, EPR and FK, j is a twice-spin, and otherwise an ordinary spin. `exact` gives a gmpy2.mpq.
        """
        unit = self._labels.units["j"]
        minus, plus = self._recipe.sides(spins.twice(spins.check(j, "j", unit), unit))
        dimension = np.asarray((minus + 1.0) * (plus + 1.0))
        if exact:
            return np.frompyfunc(gmpy2.mpq, 1, 1)(dimension)
        return dimension if dimension.ndim else float(dimension)

    @overload
    def edge(self, j: Row, i: Spin | None = ..., k: Row | None = ...) -> float: ...
    @overload
    def edge(self, j: Spins, i: Spins | None = ..., k: Spins | None = ...) -> Floats: ...
    @overload
    def edge(
        self,
        j: Spins,
        i: Spins | None = ...,
        k: Spins | None = ...,
        *,
        exact: bool = ...,
        log: bool = ...,
        precision: int | None = ...,
    ) -> Any: ...
    def edge(
        self,
        j: Spins,
        i: Spins | None = None,
        k: Spins | None = None,
        *,
        exact: bool = False,
        log: bool = False,
        precision: int | None = None,
    ) -> Any:
        """The edge amplitude A_e of a tetrahedron with four faces j, one i, and four k.

        The intertwiner couples the first two faces, the P pair, to the last two.
        For BC, EPR and FK, j is a twice-spin: a face labelled j carries (j/2, j/2).
        Every other label, and the j of BF and EPRL, is an ordinary spin.
        The keywords are those of `vertex`.
        """
        batch = self._labels.batch({"j": j, "i": i, "k": k}, _ONE_TETRAHEDRON)
        out = Collector("edge", batch.shape, Form(exact, log, precision))
        return out.fill_exactly(lambda n, _: Surd(self._recipe.edge(*self._tetrahedron(batch, n))))

    @overload
    def vertex(self, j: Row, i: Row | None = ..., k: Row | None = ..., **options: Unpack[_VertexOptions]) -> float: ...
    @overload
    def vertex(
        self,
        j: Row,
        i: Row | None = ...,
        k: Row | None = ...,
        *,
        error: Literal[True],
        **options: Unpack[_VertexOptions],
    ) -> Estimate[float, float]: ...
    @overload
    def vertex(
        self, j: Row, i: Row | None = ..., k: Row | None = ..., *, log: Literal[True], **options: Unpack[_VertexOptions]
    ) -> SignedLog[float]: ...
    @overload
    def vertex(
        self, j: Spins, i: Spins | None = ..., k: Spins | None = ..., **options: Unpack[_VertexOptions]
    ) -> Floats: ...
    @overload
    def vertex(
        self,
        j: Spins,
        i: Spins | None = ...,
        k: Spins | None = ...,
        *,
        error: Literal[True],
        **options: Unpack[_VertexOptions],
    ) -> Estimate[Floats, Floats]: ...
    @overload
    def vertex(
        self,
        j: Spins,
        i: Spins | None = ...,
        k: Spins | None = ...,
        *,
        log: Literal[True],
        **options: Unpack[_VertexOptions],
    ) -> SignedLog[Floats]: ...
    @overload
    def vertex(
        self,
        j: Spins,
        i: Spins | None = ...,
        k: Spins | None = ...,
        *,
        exact: bool = ...,
        log: bool = ...,
        precision: int | None = ...,
        error: bool = ...,
        **options: Unpack[_VertexOptions],
    ) -> Any: ...
    def vertex(
        self,
        j: Spins,
        i: Spins | None = None,
        k: Spins | None = None,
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
        """The vertex amplitude A_v, as a float within `rtol` of the true value, or an array of them.

        For BC, EPR and FK, j is a twice-spin: a face labelled j carries (j/2, j/2).
        Every other label, and the j of BF and EPRL, is an ordinary spin.
        One number stands for "all equal", and leading axes make a batch.

        Args:
            j: The ten faces, j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}, where j_{c,e} joins tetrahedra e and e + c mod 5.
            i: The five intertwiners, i_0 … i_4, for all models but BC.
                Each couples (j_{1,e}, j_{2,e}) to its other two faces.
            k: For FK, twenty spins: k^p in the order of j, then k^q in the order of j.
            exact: Give a gmpy2.mpq.
            normalized: Multiply by √∏A_e, for intertwiners of unit norm.
            rtol: The relative error that a float may have.
            log: Give a SignedLog, for values beyond a double's range.
            precision: Give a gmpy2.mpfr of this many bits.
            error: Give an Estimate, with the relative error beside the value.
            threads: By default, as many as this process has cores.
            progress: True or False to show or hide a bar, or a function of the fraction done.
        """
        plain = (
            not (exact or log or progress)
            and precision is None
            and (threads is None or (type(threads) is int and threads > 0))
        )
        if plain and (found := self._recipe.quick_vertex(j, i, k, normalized, tolerance(rtol))):
            return Estimate(*found) if error else found[0]
        form = Form(exact, log, precision)
        run = Run(threads, progress, rtol=rtol)
        batch = self._labels.batch({"j": j, "i": i, "k": k}, COUNTS)
        return self._recipe.vertices(batch, normalized, form, error, run)

    def vertex_tensor(
        self,
        j: Spins,
        i: Intertwiners = None,
        *,
        normalized: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
    ) -> VertexTensor:
        """`vertex` for every five intertwiners at fixed j, for BF, EPR and EPRL.

        Entries are good to about 1e-14 of the largest normalized one, and are 0 where the spins do not couple.
        The keywords are those of `vertex`.

        Args:
            j: The ten faces, j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}, where j_{c,e} joins tetrahedra e and e + c mod 5.
                They are twice-spins for EPR, and otherwise ordinary spins. Leading axes make a batch.
            i: The intertwiners to take, in ordinary spins: one range for all five axes, or a list of five choices.
                Each choice is a range or a list, one spin, or None for all that couple in any row of the batch.
        """
        recipe = recipe_for(self, Feature.TENSOR)
        row = recipe.quick.row(j) if i is None and threads is None and not progress else None
        if row and (found := small_tensor(row, recipe.kind, normalized)):
            values, axes = found
        else:
            batch = Batch(j=(j, recipe.labels.units["j"], 10))
            rows = recipe.rows(*batch.rows(0, batch.size))
            axes = chosen_axes(i, recipe.labels.units["i"], coupling_axes(rows, recipe.kind))
            values = tensors(rows, recipe.kind, normalized, axes, Run(threads, progress))
            values = values.reshape(*batch.shape, *values.shape[1:])
        return VertexTensor(values, tuple(map(recipe.labels.units["i"].labels, axes)))

    @overload
    def coherent_vertex(self, j: Spins, normals: ArrayLike, **options: Unpack[ShortOptions]) -> complex: ...
    @overload
    def coherent_vertex(
        self, j: Spins, normals: ArrayLike, *, error: Literal[True], **options: Unpack[ShortOptions]
    ) -> Estimate[complex, float]: ...
    @overload
    def coherent_vertex(self, j: Spins, normals: ArrayLike, *, error: bool, **options: Unpack[ShortOptions]) -> Any: ...
    @insulated
    def coherent_vertex(
        self,
        j: Spins,
        normals: ArrayLike,
        *,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
    ) -> Any:
        """The amplitude with Livine-Speziale intertwiners, a complex number, for BF, EPR and EPRL.

        The ten j are j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}, where j_{c,e} joins tetrahedra e and e + c mod 5.
        They are twice-spins for EPR, and otherwise ordinary spins.
        `normals[e][n]` is the unit vector of tetrahedron e towards its n-th neighbour, in increasing order,
        or its polar angles (θ, φ). `coherent_intertwiner` starts at neighbour e + 1 instead.
        The keywords are those of `vertex`.
        """
        recipe = recipe_for(self, Feature.COHERENT)
        row = recipe.row(self._labels.faces(j))
        run = Run(threads, progress, rtol=rtol)
        with gmpy2.context(precision=128):
            value, estimate = recipe.coherent_vertex(row, checked_normals(normals), run)
        if estimate > run.rtol:
            outcome = "is zero to 24 digits of its terms" if value == 0 else f"has a relative error of {estimate:.1g}"
            warn(f"the coherent vertex {outcome}, so it misses rtol={run.rtol:g}", AccuracyWarning)
        result = to_complex(value, "the coherent vertex", "these normals are far from any geometry")
        return Estimate(result, estimate + ROUNDING * bool(result)) if error else result

    @insulated
    def coherent_intertwiner(self, j: Spins, normals: ArrayLike) -> Complexes:
        """The components of one Livine-Speziale intertwiner, for BF, EPR and EPRL.

        It has four faces j, twice-spins for EPR, and a unit vector or polar angles for each. The components are
        on the unit-norm intertwiners that couple the first two faces to the last two, in increasing order.

        The normals go in the order of those faces. For a state sum, that is `foam.faces_of(tetrahedron)`. For axis e
        of `vertex_tensor`, it is towards the tetrahedra e + 1, … e + 4 mod 5, and **not** the increasing order of
        `coherent_vertex`: take `numpy.roll(normals[e], -e, axis=0)` of that call's normals.
        """
        recipe = recipe_for(self, Feature.COHERENT)
        faces = spins.single_row(j, "j", recipe.labels.units["j"], 4)
        vector = coherent_vector(faces, checked_normals(normals, (4,)))
        return np.asarray(vector * recipe.coherent_signs(np.array(sum(faces[:2])), np.array(channels(*faces), int)))

    @insulated
    def fusion(self, j: Spins, i: Spin, k: Spins | None = None) -> Fusion:
        """The fusion coefficients f(a, b) of a tetrahedron with four faces j, for EPR, FK and EPRL.

        They are the components of the unit intertwiner i on the unit intertwiners a and b of the minus
        and plus spins, all of which couple the first two faces to the last two. j is a twice-spin for EPR
        and FK, and an ordinary spin for EPRL; i and the four k of FK are ordinary spins.
        Each coefficient is good to 1e-15 relative or 1e-25 absolute, whichever is larger.
        """
        batch = recipe_for(self, Feature.FUSION).labels.batch({"j": j, "i": i, "k": k}, _ONE_TETRAHEDRON)
        if batch.shape:
            raise ValueError(f"j, i and k make a batch of shape {batch.shape}; give the spins of one tetrahedron")
        return coefficients(*self._tetrahedron(batch, 0))
