"""The calls of a Riemannian model that take fixed spins."""

import abc
import math
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import ArrayLike

from .._labels.annotations import IntertwinerChoices, Spin, Spins
from .._labels.axes import chosen_axes
from .._labels.batches import Batch
from .._labels.coupling import channels
from .._labels.graphs import pick
from .._labels.normals import coherent_batch
from .._labels.pent import COUNTS, NODES, faces_of
from .._labels.row import Tetrahedron
from .._labels.spins import position
from .._recipes.recipe import Feature
from .._recipes.riemannian import RiemannianRecipe
from .._results.forms import Collector, Form
from .._results.numbers import WORDS_BITS, Surd, insulated, to_complex
from .._results.origins import attributes_of, with_origin
from .._results.scaled import Scaled
from .._results.wrappers import Estimate, check_accuracy
from .._running.patience import announce
from .._running.progress import ProgressOption
from .._running.run import DEFAULT_RTOL, ROUNDING, Run, tolerance
from .._saddles.critical_points import mirror_advice
from .._vertex.fusion import Fusion, coefficients
from .._vertex.tensors import VertexTensor, coupling_axes, small_tensor, tensors
from .legs import ChosenLegs
from .overrides import warn_of_ignored

_ONE_TETRAHEDRON = {"j": 4, "i": None, "k": 4}  # how many spins of each kind it has; None for a single one
_TENSOR_ERROR = 1e-14  # the error of a tensor with no contracted leg, relative to its largest normalized entry


@insulated
def _partly_contracted(
    recipe: RiemannianRecipe, chosen: ChosenLegs, normalized: bool, run: Run
) -> tuple[VertexTensor, float]:
    """The vertex tensor with vectors summed into some legs, and its error relative to its largest entry."""
    if chosen.vanishes:
        return chosen.zeros(), 0.0
    spins = [spin // recipe.step for spin in chosen.j]
    vertex = recipe.accelerator.contracted_vertex(spins, chosen.legs)
    seconds = vertex.seconds([len(channels(*pick(spins, faces_of(e)))) for e in NODES])
    announce("this tensor", seconds / run.threads)
    with run.bar(1, "tensor") as bar:
        values, errors = vertex.at(spins, run.threads)
        bar.add(1)
    if error := errors.max():
        size = abs(values).max()
        is_lost = error >= size
        error = math.inf if is_lost else error / size
        check_accuracy("the tensor", error, run.rtol)
        values = np.zeros_like(values) if is_lost else values
    exponent = 0
    if not normalized:  # the values are for intertwiners of unit norm, so divide each open leg by √A_e
        for axis, (e, window) in enumerate(chosen.windows().items()):
            faces = recipe.intertwiners.tetrahedron(pick(spins, faces_of(e)))
            factors = Scaled.of(gmpy2.rec_sqrt(recipe.intertwiners.edge(faces, spin)) for spin in window).near_one()
            values = values * np.expand_dims(factors.values.real, tuple(range(1, values.ndim - axis)))
            exponent += factors.exponent
    return chosen.tensor(values, exponent), float(error)


class FixedSpinCalls:
    @property
    @abc.abstractmethod
    def _recipe(self) -> RiemannianRecipe: ...

    def _tetrahedron(self, batch: Batch, n: int) -> tuple[Tetrahedron, int]:
        """The twice-spins of the four faces and of the intertwiner, in row n of a batch of tetrahedra."""
        row = dict(zip(self._recipe.labels.kinds, batch.row(n)))
        spins = [j // self._recipe.step for j in row["j"]]
        faces = self._recipe.intertwiners.tetrahedron(spins, row.get("k", ()))
        return faces, row.get("i", [0])[0]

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
        """The edge amplitude A_e: the weight that a state sum gives to a tetrahedron, which is an edge of the foam.

        A tetrahedron has four face spins j. In all models but BC it has an intertwiner i, which couples the first two
        faces, the P pair, to the last two. In FK it has four spins k as well.

        For BC, EPR and FK, j is a twice-spin: a face labelled j carries (j/2, j/2).
        Every other label, and the j of BF and EPRL, is an ordinary spin.
        The keywords are those of `vertex`.

        Returns:
            A float, or an array of them for a batch. The keywords change its form as they do for `vertex`.

        >>> EPR().edge(1, 1, exact=True)
        mpq(1,3)
        """
        batch = self._recipe.labels.batch({"j": j, "i": i, "k": k}, _ONE_TETRAHEDRON)
        out = Collector("edge", batch.shape, Form(exact, log, precision))
        return out.fill_exactly(lambda n, _: Surd(self._recipe.intertwiners.edge(*self._tetrahedron(batch, n))))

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
        """The vertex amplitude A_v: the amplitude of one 4-simplex, at given spins on its faces and tetrahedra.

        For BC, EPR and FK, j is a twice-spin: a face labelled j carries (j/2, j/2).
        Every other label, and the j of BF and EPRL, is an ordinary spin.
        One number in the place of a list means that all its spins are equal. An array with further axes in front is a
        batch of vertices: a j of shape (100, 10) gives 100 amplitudes.

        Args:
            j: The ten faces, j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}, where j_{c,e} joins tetrahedra e and e + c mod 5.
            i: The five intertwiners, i_0 … i_4, for all models but BC.
                Each couples (j_{1,e}, j_{2,e}) to its other two faces.
            k: For FK, twenty spins, one at each end of each face: ten k^p and then ten k^q, both in the order of j.
                The k^p of the face j_{c,e} is at tetrahedron e, and its k^q is at the other end.
            exact: Give an exact fraction, a gmpy2.mpq.
            normalized: Multiply by √∏A_e, which gives the amplitude for intertwiners of unit norm.
            rtol: The relative error that a float may have.
            log: Give a `SignedLog`, a sign and a logarithm, for values beyond a double's range.
            precision: Give a gmpy2.mpfr, a floating-point number with this many bits.
            error: Give an `Estimate`, with the relative error beside the value.
            threads: The number of threads. By default, as many as this process has cores.
            progress: True or False to show or hide a bar, or a function of the fraction done.

        Returns:
            A float, or an array with the leading axes of the spins. `exact` gives a gmpy2.mpq, `precision` a
            gmpy2.mpfr, and `log` a `SignedLog`. With `error`, it comes in an `Estimate`.

        >>> BC().vertex(2, exact=True)
        mpq(307,1500)
        >>> f"{EPR().vertex(10, 10, normalized=True):.6e}"
        '1.672364e-09'
        """
        is_plain_float = (
            not (exact or log or progress)
            and precision is None
            and (threads is None or (type(threads) is int and threads > 0))
        )
        if is_plain_float and (found := self._recipe.quick_vertex(j, i, k, normalized, tolerance(rtol))):
            return Estimate(*found) if error else found[0]
        form = Form(exact, log, precision)
        run = Run(threads, progress, rtol=rtol)
        batch = self._recipe.labels.batch({"j": j, "i": i, "k": k}, COUNTS)
        return self._recipe.vertices(batch, normalized, form, error, run)

    def vertex_tensor(
        self,
        j: Spins,
        i: IntertwinerChoices = None,
        *,
        normals: Any = None,
        vectors: Any = None,
        normalized: bool = False,
        rtol: float = DEFAULT_RTOL,
        threads: int | None = None,
        progress: ProgressOption = None,
    ) -> VertexTensor:
        """The vertex amplitudes at fixed j for all choices of the five intertwiners, for BF, EPR and EPRL.

        The tensor has an axis, or leg, for each tetrahedron.
        Entries are good to about 1e-14 of the largest normalized one, and are 0 where the spins do not couple.
        The keywords are those of `vertex`.

        Args:
            j: The ten faces, j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}, where j_{c,e} joins tetrahedra e and e + c mod 5.
                They are twice-spins for EPR, and otherwise ordinary spins. Leading axes make a batch.
            i: The intertwiners to take, in ordinary spins: one range for all five axes, or a list of five choices.
                Each choice is a range or a list, one spin, or None for all that couple in any row of the batch.
            normals: A mapping from the numbers of some tetrahedra to their four normals, as in `coherent_vertex`.
                Those legs are contracted with coherent intertwiners, and have no axis. j then takes no batch.
            vectors: A mapping from the numbers of some tetrahedra to vectors, with which those legs are contracted.
                A vector has a component for each unit-norm intertwiner that couples, in increasing order.
            rtol: Contracted legs can make the tensor cancel. An AccuracyWarning says when its estimated error,
                relative to the largest entry, exceeds this.

        Returns:
            A `VertexTensor`: an array with an axis for each open tetrahedron, and the intertwiners along each axis.

        >>> values, axes = BF().vertex_tensor(1)
        >>> values.shape, axes[0].tolist()
        ((3, 3, 3, 3, 3), [0.0, 1.0, 2.0])
        """
        warn_of_ignored(self)
        recipe = self._recipe.require(Feature.TENSOR)
        unit, attributes = recipe.labels.units["j"], attributes_of(self, normalized=normalized)
        if normals is not None or vectors is not None:
            run = Run(threads, progress, rtol=rtol)
            chosen = ChosenLegs(recipe, j, i, normals, vectors)
            tensor, error = _partly_contracted(recipe, chosen, normalized, run)
            origin = {"error": error, "j": unit.labels(chosen.j), "tetrahedra": list(chosen.axes)}
            return with_origin(tensor, attributes=attributes, **origin)
        row = recipe.quick.row(j) if i is None and threads is None and not progress else None
        if row and (found := small_tensor(row, recipe.kind, normalized)):
            values, axes = found
            faces = np.array(j)
        else:
            batch = Batch(j=(j, unit, COUNTS["j"]))
            (twice,) = batch.rows(0, batch.size)
            rows = recipe.rows(twice)
            faces = twice.reshape(*batch.shape, COUNTS["j"]) / unit.per_label
            axes = chosen_axes(i, recipe.labels.units["i"], coupling_axes(rows, recipe.kind))
            values = tensors(rows, recipe.kind, normalized, axes, Run(threads, progress))
            values = values.reshape(*batch.shape, *values.shape[1:])
        tensor = VertexTensor(values, tuple(map(recipe.labels.units["i"].labels, axes)))
        return with_origin(tensor, attributes=attributes, error=_TENSOR_ERROR, j=faces)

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
        """The vertex amplitude with a coherent intertwiner on each tetrahedron, for BF, EPR, FK and EPRL.

        A coherent, or Livine-Speziale, intertwiner is the state of a tetrahedron whose faces have given normals.
        In FK, the minus side of Spin(4) has the opposite normals. Leading axes of j and of the normals make a batch.
        The keywords are those of `vertex`.

        Args:
            j: The ten faces, j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}, where j_{c,e} joins tetrahedra e and e + c mod 5.
                They are twice-spins for EPR and FK, and otherwise ordinary spins.
            normals: Four normals for each of the five tetrahedra, as unit vectors or as polar angles (θ, φ).
                `normals[e][n]` is that of tetrahedron e towards its n-th neighbour, with the neighbours in increasing
                order. `coherent_intertwiner` starts at neighbour e + 1 instead.

        Returns:
            A complex number, or an array of them for a batch. With `error`, it comes in an `Estimate`.

        >>> f"{abs(BF().coherent_vertex(1, regular_normals())):.6e}"
        '2.809970e-04'
        """
        warn_of_ignored(self)
        recipe = self._recipe.require(Feature.COHERENT)
        rows, every_normals, shape = coherent_batch(j, normals, recipe.labels.units["j"])
        run = Run(threads, progress, rtol=rtol)
        values, errors = np.zeros(len(rows), complex), np.zeros(len(rows))
        with run.bar(len(rows), "coherent vertex") as bar, gmpy2.context(precision=WORDS_BITS):
            for n, (faces, row_normals) in enumerate(zip(rows, every_normals)):
                what = position("the coherent vertex", n, shape)
                value, estimate = recipe.coherent_vertex(recipe.row(faces), row_normals, run.but(progress=bar.part(1)))
                if estimate > run.rtol:
                    check_accuracy(what, estimate, run.rtol, mirror_advice(faces, row_normals))
                values[n] = to_complex(value, what, "these normals are far from any geometry")
                errors[n] = estimate + ROUNDING * bool(values[n])
        result = Estimate(*(array.reshape(shape) if shape else array.item() for array in (values, errors)))
        return result if error else result.value

    @insulated
    def fusion(self, j: Spins, i: Spin, k: Spins | None = None) -> Fusion:
        """The fusion coefficients f(a, b) of a tetrahedron with four faces j, for EPR, FK and EPRL.

        These models embed an SU(2) intertwiner i in Spin(4), where it becomes a sum of products of an intertwiner a of
        the minus spins and an intertwiner b of the plus spins. f(a, b) is its component on one such product. All three
        intertwiners have unit norm, and couple the first two faces to the last two.

        j is a twice-spin for EPR and FK, and an ordinary spin for EPRL; i and the four k of FK are ordinary spins.
        Each coefficient is good to 1e-15 relative or 1e-25 absolute, whichever is larger.

        Returns:
            A `Fusion`: the matrix of coefficients, and the twice-spins a and b of its rows and columns.

        >>> EPR().fusion(1, 0).values.round(4)
        array([[0.75  , 0.    ],
               [0.    , 0.0833]])
        """
        batch = self._recipe.require(Feature.FUSION).labels.batch({"j": j, "i": i, "k": k}, _ONE_TETRAHEDRON)
        if batch.shape:
            raise ValueError(f"j, i and k make a batch of shape {batch.shape}; give the spins of one tetrahedron")
        return coefficients(*self._tetrahedron(batch, 0))
