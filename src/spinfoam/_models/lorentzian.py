"""The Lorentzian EPRL model."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.vertex.plan import Kind
from .._labels import spins
from .._labels.annotations import Gauge, IntertwinerChoices, ShellCounts, Spins
from .._labels.axes import chosen_axes
from .._labels.batches import Batch
from .._labels.coupling import channels
from .._labels.normals import coherent_batch
from .._labels.pent import COUNTS, NODES
from .._labels.spins import HALF
from .._labels.user_calls import name_of
from .._lorentzian.entries import booster_entries
from .._lorentzian.representations import LARGEST_GAMMA, Representations, RhoTable
from .._lorentzian.shells import Shells, check_size, default_rtol
from .._lorentzian.vertices import Vertices
from .._recipes.lorentzian import LorentzianRecipe
from .._recipes.recipe import Recipe
from .._results.numbers import insulated
from .._results.origins import attributes_of, with_origin
from .._results.wrappers import Estimate
from .._running.progress import ProgressOption
from .._running.run import CheckpointOption, Executor, Run
from .._saddles.critical_points import mirror_advice
from .._vertex.tensors import VertexTensor, coupling_axes
from .legs import ChosenLegs, coherent_leg
from .lorentzian_states import LorentzianStateCalls
from .overrides import warn_of_ignored
from .saved_normals import normals_as_saved

_LABELS = LorentzianRecipe.labels
_INTERTWINERS = LorentzianRecipe.intertwiners
_SHIFTS = {"j+1": 1, "j": 0}  # for each way to write rho, the s in ρ = γ(j + s)


class LorentzianEPRL(LorentzianStateCalls):
    """The Lorentzian EPRL model, in its booster form (Speziale, arXiv:1609.01632).

    A face of spin j carries the representation (ρ, j) of SL(2, C). The face spins j and the intertwiners i are ordinary
    spins, and intertwiners have unit norm. Results are floats, and never exact.

    The vertex is an integral over one element of SL(2, C) for each tetrahedron but one, which is called gauge-fixed.
    It is computed as an infinite sum over further spins l ≥ j, on the six faces that do not touch that tetrahedron.
    A sum with n shells takes each l up to j + n. A call gives the limit of many shells, unless its keyword `shells`
    says where to stop.

    Args:
        gamma: The Immirzi parameter γ, a real number above 0.
        rho: "j+1" for ρ = γ(j + 1), "j" for ρ = γj, or any function of j that gives ρ / γ.

    >>> f"{LorentzianEPRL(1.2).vertex(1, 0):.2e}"
    '1.47e-10'
    >>> f"{LorentzianEPRL(1.2).vertex(1, 0, shells=3):.9e}"
    '1.286917207e-10'
    """

    def __init__(self, gamma: Any, rho: Literal["j+1", "j"] | Callable[[float], Any] = "j+1") -> None:
        try:
            value = float(spins.number(gamma) if isinstance(gamma, str) else gamma)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if isinstance(gamma, bool | complex) or not 0 < value <= LARGEST_GAMMA:
            raise ValueError(f"gamma is {gamma!r}; write a real number above 0, and up to {LARGEST_GAMMA}")
        if not callable(rho) and not (isinstance(rho, str) and rho.replace(" ", "") in _SHIFTS):
            raise ValueError(f"rho is {rho!r}; write 'j+1' for gamma (j + 1), 'j' for gamma j, or a function of j")
        self._gamma = value
        self._rho = rho if callable(rho) else rho.replace(" ", "")

    @property
    def gamma(self) -> float:
        """The Immirzi parameter."""
        return self._gamma

    @property
    def rho(self) -> Any:
        """ρ / γ on a face of spin j: "j+1", "j", or the function that was given."""
        return self._rho

    def __repr__(self) -> str:
        return f"LorentzianEPRL(gamma={self._gamma!r}, rho={self._rho!r})"

    @property
    def _parameters(self) -> dict[str, Any]:
        return {"gamma": self._gamma, "rho": name_of(self._rho) if callable(self._rho) else self._rho}

    @property
    def _representations(self) -> Representations:
        """The representations on the faces.

        A function for rho is tabulated anew for each call, since what it reads may have changed.
        """
        if callable(self._rho):
            return Representations(self._gamma, 0, RhoTable(self._rho))
        return Representations(self._gamma, _SHIFTS[self._rho])

    @property
    def _recipe(self) -> Recipe:
        return LorentzianRecipe(self._representations)

    def edge(self, j: Spins, i: Spins) -> Any:
        """The edge amplitude A_e: 1 if the intertwiner i couples the four faces j, and else 0.

        Returns:
            A float, or an array of them for a batch.

        >>> LorentzianEPRL(1.2).edge(1, 2), LorentzianEPRL(1.2).edge(1, 3)
        (1.0, 0.0)
        """
        batch = _LABELS.batch({"j": j, "i": i}, {"j": 4, "i": None})
        rows = map(batch.row, range(batch.size))
        values = np.reshape([float(spin in channels(*faces)) for faces, (spin,) in rows], batch.shape)
        return values if values.ndim else float(values)

    @insulated
    def booster(
        self,
        j: Spins,
        l: Spins,
        i: Spins,
        k: Spins,
        *,
        threads: int | None = None,
        progress: ProgressOption = None,
    ) -> Any:
        """The booster function, the B4 of sl2cfoam-next with its sign: a float, or an array for a batch.

        A booster is one tetrahedron's factor in the vertex: the integral of four boosts between two intertwiners.
        The intertwiner i couples the first two of the four spins j to the last two, and k does so for the four l ≥ j.
        Leading axes broadcast. Entries are good to about 1e-12 of the largest one for their j and l.

        >>> f"{LorentzianEPRL(1.2).booster(1, 2, 1, 1):.6e}"
        '4.014356e-03'
        """
        batch = Batch(j=(j, HALF, 4), l=(l, HALF, 4), i=(i, HALF, None), k=(k, HALF, None))
        values = booster_entries(self._representations, batch, Run(threads, progress))
        return values if values.ndim else float(values)

    @insulated
    def vertex(
        self,
        j: Spins,
        i: Spins,
        *,
        shells: ShellCounts | None = None,
        gauge: Gauge | None = None,
        partial: bool = False,
        extrapolate: bool = False,
        normalized: bool = False,
        rtol: float | None = None,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """The vertex amplitude A_v: the amplitude of one 4-simplex, at given spins on its faces and tetrahedra.

        One number in the place of a list means that all its spins are equal. An array with further axes in front is a
        batch of vertices: a j of shape (100, 10) gives 100 amplitudes. `LorentzianEPRL` explains shells and the gauge.

        Args:
            j: The ten faces, j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}, where j_{c,e} joins tetrahedra e and e + c mod 5.
            i: The five intertwiners, i_0 … i_4. Each couples (j_{1,e}, j_{2,e}) to its other two faces.
            shells: The largest l - j on the six faces that do not touch the gauge-fixed tetrahedron.
                A range gives the sum for each of its numbers, along a new first axis.
                Without it, the result is the limit of many shells.
            gauge: The number of the gauge-fixed tetrahedron, or "best" for the one with the largest total spin.
                The default is 0 if `shells` is given, and else "best".
            partial: Give the sums for 0, 1, … `shells` shells, along a new first axis.
            extrapolate: Give an `Estimate` of the limit, from just these `shells`. `rtol` does not apply to it.
            normalized: Changes nothing, since the intertwiners always have unit norm.
            rtol: An AccuracyWarning says when the estimated relative error exceeds this.
                The default is 1e-3 for the limit, and 1e-10 at given `shells`.
            error: Give an `Estimate`, with the estimated relative error beside the value.
            threads: The number of threads. By default, as many as this process has cores.
            progress: True or False to show or hide a bar, or a function of the fraction done.
            executor: A concurrent.futures.Executor or a Dask client, to run on.
            checkpoint: The path of a file that keeps finished work, so that a rerun resumes.

        Returns:
            A float, or an array with an axis for a range of shells and then those of the batch. With `error` or
            `extrapolate`, it comes in an `Estimate`.

        >>> f"{LorentzianEPRL(1.2).vertex(1, 0, shells=3):.6e}"
        '1.286917e-10'
        """
        run = Run(threads, progress, executor, checkpoint, default_rtol(rtol, shells is None))
        vertices = Vertices(self._representations, Shells.checked(shells, gauge, partial, extrapolate), run)
        result = vertices.entries(_LABELS.batch({"j": j, "i": i}, COUNTS))
        return result if error or extrapolate else result.value

    @insulated
    def vertex_tensor(
        self,
        j: Spins,
        i: IntertwinerChoices = None,
        *,
        shells: ShellCounts | None = None,
        normals: Any = None,
        vectors: Any = None,
        gauge: Gauge | None = None,
        partial: bool = False,
        extrapolate: bool = False,
        normalized: bool = False,
        rtol: float | None = None,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """The vertex amplitudes at fixed j for all choices of the five intertwiners.

        `i` takes a part of the tensor: one range for all five axes, or a list of five choices. Each choice is a range
        or a list, one spin, or None for all that couple. `normals` and `vectors` contract some axes, as they do in
        `BF.vertex_tensor`. The other arguments are those of `vertex`. The error is relative to the largest entry.

        Returns:
            A `VertexTensor`: an array with an axis for each open tetrahedron, and the intertwiners along each axis.

        >>> LorentzianEPRL(1.2).vertex_tensor(1, shells=2).values.shape
        (3, 3, 3, 3, 3)
        """
        run = Run(threads, progress, executor, checkpoint, default_rtol(rtol, shells is None))
        warn_of_ignored(self)
        normals = normals_as_saved(normals, run.rules)
        truncation = Shells.checked(shells, gauge, partial, extrapolate)
        representations = self._representations
        vertices = Vertices(representations, truncation, run)
        if normals is None and vectors is None:
            batch = Batch(j=(j, HALF, COUNTS["j"]))
            (rows,) = batch.rows(0, batch.size)
            axes = chosen_axes(i, HALF, coupling_axes(rows, Kind.BF))
            values, estimate = vertices.tensors(rows, axes, batch.shape)
            tensor = VertexTensor(values, tuple(map(HALF.labels, axes)))
            faces, open_legs = rows.reshape(*batch.shape, COUNTS["j"]), list(NODES)
        else:
            check_size(max(_LABELS.faces(j)), truncation.count)
            recipe = LorentzianRecipe(representations)
            chosen = ChosenLegs(recipe, j, i, normals, vectors)
            faces, open_legs = np.array(chosen.j), list(chosen.axes)
            if chosen.vanishes:
                leading = [truncation.results] if truncation.chosen else []
                tensor, estimate = chosen.zeros(leading), np.zeros(leading) if leading else 0.0
            else:
                values, estimate = vertices.partly_contracted(chosen.j, chosen.legs, recipe.intertwiners.basis_matrix)
                tensor = chosen.tensor(values)
        attributes = attributes_of(self, **truncation.attributes)
        with_origin(
            tensor, attributes=attributes, shells=truncation.chosen, error=estimate, j=faces / 2, tetrahedra=open_legs
        )
        return Estimate(tensor, estimate) if error or extrapolate else tensor

    @insulated
    def coherent_vertex(
        self,
        j: Spins,
        normals: ArrayLike,
        *,
        shells: ShellCounts | None = None,
        gauge: Gauge | None = None,
        partial: bool = False,
        extrapolate: bool = False,
        rtol: float | None = None,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """The vertex amplitude with a coherent intertwiner on each tetrahedron.

        A coherent, or Livine-Speziale, intertwiner is the state of a tetrahedron whose faces have given normals.
        `normals[e][n]` is that of tetrahedron e towards its n-th neighbour, with the neighbours in increasing order.
        It is a unit vector, or its polar angles (θ, φ). Leading axes of j and of the normals make a batch. The other
        arguments are those of `vertex`.

        The sign of a tetrahedron's four normals must fit its orientation in the simplex, as those of
        `ReggeGeometry` do. With the opposite sign the data describe no simplex, and the amplitude is tiny or zero.

        Returns:
            A complex number, or an array with an axis for a range of shells and then those of the batch. With `error`,
            it comes in an `Estimate`.

        >>> f"{abs(LorentzianEPRL(1.2).coherent_vertex(*lorentzian_simplex(5, 2), shells=1)):.6e}"
        '1.070175e-16'
        """
        run = Run(threads, progress, executor, checkpoint, default_rtol(rtol, shells is None))
        warn_of_ignored(self)
        normals = normals_as_saved(normals, run.rules)
        truncation = Shells.checked(shells, gauge, partial, extrapolate)
        vertices = Vertices(self._representations, truncation, run)
        rows, every_normals, shape = coherent_batch(j, normals, HALF)
        check_size(int(rows.max(initial=0)), truncation.count)
        vectors = []
        for faces, row_normals in zip(rows.tolist(), every_normals):
            vectors.append([coherent_leg(_INTERTWINERS, faces, e, row_normals[e]) for e in NODES])
        result = vertices.contracted(rows, vectors, shape, lambda row: mirror_advice(rows[row], every_normals[row]))
        return result if error or extrapolate else result.value
