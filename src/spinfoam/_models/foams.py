"""The calls of a model that take a triangulation."""

import abc
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any, Literal

from .._foams.network.probes import probe, with_user_functions
from .._foams.network.reader import ModelWeights, SumArguments, SummandReader, sampled_observable
from .._foams.network.summand import Summand
from .._foams.sampling.monte_carlo import SampledSum
from .._foams.sampling.stopping import Stopping
from .._foams.summing.results import FoamSum
from .._foams.summing.sums import StateSum
from .._foams.triangulations.triangulation import Triangulation, face_name
from .._labels.annotations import Spin
from .._operators.wave_functions import WaveFunction
from .._recipes.recipe import Feature, Recipe
from .._results.forms import Form
from .._results.origins import attributes_of, with_origin
from .._results.wrappers import Cost, Estimate
from .._running.blocks import digest
from .._running.progress import ProgressOption
from .._running.run import CheckpointOption, Executor, Run
from .._states.factored import Factor
from .foam_methods import FoamMethods
from .overrides import own_face, warn_of_ignored
from .saved_normals import normals_as_saved
from .weighted_foams import WeightedFoam

FaceSpins = Spin | Mapping[Any, Spin]  # one spin for all faces, or one for each
Boundary = FaceSpins | Factor | Mapping[Any, Any]  # with weights in the place of some spins
Clusters = Mapping[Any, Callable[..., Any] | Mapping[Any, Any]]
Basis = Literal["foam", "sorted"]
FaceAmplitudes = Callable[[Any], Any] | Mapping[Any, Callable[[Any], Any]]
Observable = Mapping[Any, Callable[..., Any]]
SampledObservable = Observable | Callable[[Any], Any]

_OWN_KEYWORDS = "shells", "gauge", "extrapolate"  # the Lorentzian model's; others take only their default values


def _checked_own(call: str, own: Mapping[str, Any], known: Container[str] = _OWN_KEYWORDS) -> Mapping[str, Any]:
    """The further keywords of a call, unchanged. One that is not `known` raises Python's usual TypeError."""
    for name in own:
        if name not in known:
            raise TypeError(f"{call}() got an unexpected keyword argument {name!r}")
    return own


def _fingerprinter(summand: Summand, partial: bool, *options: Any) -> Callable[[], str]:
    """A function that gives a sum's fingerprint for its checkpoint, once the user's functions have been probed."""
    return lambda: digest(StateSum(summand.completed(), partial, Form()).fingerprint(), *map(str, options))


class FoamCalls(abc.ABC):
    @property
    @abc.abstractmethod
    def _recipe(self) -> Recipe: ...

    def _foam_methods(self, own: Mapping[str, Any]) -> FoamMethods:
        """The methods for one call. `own` has those of its keywords that only some models take."""
        if own.get("shells") is not None or own.get("gauge") is not None or own.get("extrapolate"):
            raise TypeError("shells, gauge and extrapolate are for the Lorentzian model only; leave them out")
        return FoamMethods(self._recipe)

    def _own_weights(self, exact: bool) -> ModelWeights:
        """The face and edge amplitudes that a subclass or a custom model puts in the place of its recipe's."""
        return ModelWeights(own_face(self, exact))

    def _summand(
        self, recipe: Recipe, foam: Any, given: SumArguments, run: Run, exact: bool = False, is_ratio: bool = False
    ) -> Summand:
        """Check a call's arguments, and describe what it sums. `is_ratio` says that it gives an expectation value."""
        warn_of_ignored(self)
        given = given._replace(normals=normals_as_saved(given.normals, run.rules))
        return SummandReader(recipe, foam).summand(given, self._own_weights(exact), is_ratio)

    def _origin(self, methods: FoamMethods, summand: Summand, given: SumArguments, **options: Any) -> dict[str, Any]:
        """The record of its call that the result of a sum keeps, as keywords for `with_origin`."""
        attributes = attributes_of(self, **options, **given.attributes(summand), **methods.attributes())
        faces = [face_name(summand.foam, face) for face in summand.open_faces]
        return {"attributes": attributes, "shells": methods.shown_variants(), "faces": faces}

    def state_sum(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        boundary: Boundary | None = None,
        intertwiners: Any = None,
        normals: Mapping[Any, Any] | None = None,
        inner: FaceSpins | None = None,
        face: FaceAmplitudes | None = None,
        edge: Callable[[Any, Any, Any, Any], Any] | None = None,
        vertex: Callable[[Any], Any] | None = None,
        clusters: Clusters | None = None,
        open_faces: Iterable[Any] | None = None,
        basis: Basis | None = None,
        observable: Observable | None = None,
        partial: bool = False,
        exact: bool = False,
        log: bool = False,
        rtol: float | None = None,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
        **own: Any,
    ) -> Any:
        """The amplitude of a triangulation, Z = Σ ∏A_f ∏A_e ∏A_v.

        The sum runs over the spins of the inner faces and the intertwiners of the inner tetrahedra. Each inner face
        gives a factor A_f, each inner tetrahedron a factor A_e, and each 4-simplex a factor A_v. If the triangulation
        has a boundary, Z depends on the spins and intertwiners there.

        Face spins are twice-spins for BC, EPR and FK, and otherwise ordinary spins. Weights and observables may be
        complex, and then so is the result. `rtol`, `error`, `threads`, `progress`, `executor` and `checkpoint` are as
        in `contract`. The error of an array is relative to its largest entry, at each cutoff.

        Args:
            foam: The triangulation. In three dimensions, the faces below are its edges, and the tetrahedra its
                triangles.
            cutoff: The largest spin on an inner face. A model at a root of unity needs none.
            boundary: One spin for all boundary faces, or a mapping from each of `foam.boundary_faces`. In the place of
                a spin, a face may have a mapping from spin to weight, or a `Factor`. It is then summed with those
                weights, and its tetrahedra need `normals`, or `intertwiners` that name their spins.
            intertwiners: For each boundary tetrahedron: None to leave it open, a spin to fix it, or a vector to
                contract it with, as an array or a mapping from spin to weight. Give a mapping from tetrahedra,
                a list in the order of `foam.boundary_tetrahedra`, or one spin for all. A vector's meaning follows
                `foam.faces_of`, whose order changes with the order in which a simplex's vertices were typed.
            normals: A mapping from boundary tetrahedra to four unit vectors each, in the order of `foam.faces_of`,
                or `ReggeGeometry.normals`, which follow their faces. Those tetrahedra get coherent intertwiners, and
                `intertwiners` is for the others.
            inner: Spins at which to hold inner faces, which are then not summed: one for all, or a mapping from some
                of `foam.inner_faces`. With all held, the result is the amplitude of that one labelling.
            face: A function of the spin that replaces A_f on inner faces, or a mapping from some inner faces to such
                functions. By default A_f is `model.face`.
            edge: A further factor on each inner tetrahedron: a symmetric function of its four spins.
            vertex: A further factor on each simplex: a function of a tuple of its ten spins, in the order that
                `model.vertex` takes. Tetrahedron e is opposite the simplex's vertex e.
            clusters: Factors of the boundary state that depend on several faces jointly. Give a mapping from tuples of
                faces to functions of their spins, or to mappings from tuples of spins to weights.
            open_faces: Boundary faces that have weights, but are not to be summed. Each gives the result an axis.
            basis: "sorted" takes each boundary tetrahedron's faces in sorted order, and not in that of
                `foam.faces_of`. A boundary state then means the same on any foam with that boundary.
            observable: A mapping from faces, or tuples of them, to functions of their spins. The result is then
                the expectation value of their product.
            partial: Give a FoamSum with the sums for every cutoff up to this one.
            exact: Give exact numbers: a gmpy2.mpq, or a `wigner.Root` where there are boundary intertwiners.
            log: Give a `SignedLog`, a sign and a logarithm, for sums beyond a double's range. The sign of a complex
                sum is its phase.
            **own: The keywords that only one model has. `LorentzianEPRL.state_sum` lists its own.

        Returns:
            A float for a closed foam, and for an expectation value. A boundary or `partial` gives a `FoamSum`, whose
            `values` is an array. With `error`, it comes in an `Estimate`.

        >>> BC().state_sum(Triangulation.named("sphere"), 1, exact=True)
        mpq(2044985304067585,531441)
        >>> BF().state_sum(Triangulation.named("melon"), 1, boundary=0.5).values.shape
        (2, 2)
        """
        methods = self._foam_methods(_checked_own("state_sum", own))
        run = Run(threads, progress, executor, checkpoint, methods.rtol_or_default(rtol))
        recipe = methods.recipe_as_saved(run.rules)
        if exact and Feature.EXACT not in recipe.offers:
            raise ValueError(f"a state sum of {recipe.labels.model} is not rational; leave exact=True out")
        given = SumArguments(
            cutoff, boundary, intertwiners, normals, inner, face, edge, vertex, observable, clusters, open_faces, basis
        )
        summand = self._summand(recipe, foam, given, run, exact)

        def compute() -> Estimate:
            if summand.supports:
                return WeightedFoam(summand, partial, methods).state_sum(Form(exact, log), run)
            return methods.state_sum(summand, partial, Form(exact, log), run)

        if exact:
            result = compute()
        else:
            fingerprint = _fingerprinter(summand, partial)
            result = with_user_functions(summand, run, fingerprint, compute, seeks_symmetry=not summand.supports)
        if isinstance(result.value, FoamSum):
            with_origin(result.value, **self._origin(methods, summand, given), error=result.error)
        return result if error or methods.always_gives_error else result.value

    def monte_carlo(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        samples: int | None = None,
        rtol: float | None = None,
        seed: int = 0,
        method: Literal["importance", "chains"] | None = None,
        boundary: Boundary | None = None,
        intertwiners: Any = None,
        normals: Mapping[Any, Any] | None = None,
        inner: FaceSpins | None = None,
        face: FaceAmplitudes | None = None,
        edge: Callable[[Any, Any, Any, Any], Any] | None = None,
        vertex: Callable[[Any], Any] | None = None,
        clusters: Clusters | None = None,
        open_faces: Iterable[Any] | None = None,
        basis: Basis | None = None,
        observable: SampledObservable | Sequence[SampledObservable] | None = None,
        partial: bool = False,
        log: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
        **own: Any,
    ) -> SampledSum:
        """Estimate `state_sum` from random labellings, for foams that have too many to sum them all.

        It stops at `samples` or at `rtol`, whichever comes first; with neither, at rtol=0.01. An AccuracyWarning says
        when the standard error cannot be trusted. A checkpoint can be continued to more samples or a smaller rtol.
        The arguments that are not listed here are those of `state_sum`.

        Args:
            samples: The most labellings to evaluate or propose.
            rtol: The standard error to reach, relative to the largest entry at each cutoff.
            seed: The seed of the random numbers. One seed always gives the same result to the last bit, whatever the
                threads or the executor, and after a restart too.
            method: "importance" for stratified importance sampling, or "chains" for annealed Markov chains.
                By default the first is taken for up to 30 summed faces.
            observable: As for `state_sum`; or a function of one spin, for its mean over the summed faces;
                or a list of those, whose expectation values then come from one run, along a last axis.

        Returns:
            A `SampledSum`, with the `value`, its `standard_error`, and the figures that say how far to trust them.

        >>> result = BC().monte_carlo(Triangulation.named("sphere"), 3, rtol=0.01, log=True)
        >>> f"{result.value.log:.1f}", result.standard_error < 0.01
        ('44.7', True)
        """
        methods = self._foam_methods(_checked_own("monte_carlo", own))
        run = Run(threads, progress, executor, checkpoint)
        stopping = Stopping.of(samples, rtol)
        run.goal = f"{stopping.rtol!r} {stopping.samples!r}"
        given = SumArguments(
            cutoff,
            boundary,
            intertwiners,
            normals,
            inner,
            face,
            edge,
            vertex,
            clusters=clusters,
            open_faces=open_faces,
            basis=basis,
        )
        summand = self._summand(methods.recipe_as_saved(run.rules), foam, given, run, is_ratio=observable is not None)
        is_list = isinstance(observable, list | tuple) and len(observable) > 0
        listed: Any = observable
        if not is_list:
            listed = [] if observable is None else [observable]
        observables = [sampled_observable(one, summand) for one in listed]

        def compute() -> SampledSum:
            if summand.supports:
                weighted = WeightedFoam(summand, partial, methods)
                return weighted.monte_carlo(observables, method, seed, run, stopping, log, is_list)
            return methods.sampler(summand, observables, partial, method, seed).result(run, stopping, log, is_list)

        fingerprint = _fingerprinter(summand, partial, "sampled", method, seed)
        result = with_user_functions(summand, run, fingerprint, compute, seeks_symmetry=False)
        origin = self._origin(methods, summand, given._replace(observable=observable), seed=str(seed))
        return with_origin(result, **origin)

    def wave_function(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        boundary: FaceSpins | None = None,
        intertwiners: Any = None,
        normals: Mapping[Any, Any] | None = None,
        inner: FaceSpins | None = None,
        face: FaceAmplitudes | None = None,
        edge: Callable[[Any, Any, Any, Any], Any] | None = None,
        vertex: Callable[[Any], Any] | None = None,
        rtol: float | None = None,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
        **own: Any,
    ) -> WaveFunction:
        """The quantum state ψ that a foam gives to its boundary tetrahedra, for BF, EPR and both kinds of EPRL.

        ψ is the normalized state sum at fixed boundary spins, as a function of the intertwiners that are left open.
        The arguments are those of `state_sum`. ψ is either stored as an array, or kept as a tensor network that each
        question contracts with its mirror image, whichever costs less.

        Returns:
            A `WaveFunction`, which answers questions about operators and entropies.

        >>> psi = BF().wave_function(Triangulation.named("star"), boundary=1)
        >>> round(psi.mean(Angle(psi.tetrahedra[0])), 4)
        -0.3333
        """
        methods = self._foam_methods(_checked_own("wave_function", own, ("shells", "gauge")))
        recipe, build = methods.recipe.require(Feature.OPERATORS), methods.wave_function_builder()
        run = Run(threads, progress, executor, checkpoint, methods.rtol_or_default(rtol))
        given = SumArguments(cutoff, boundary, intertwiners, normals, inner, face, edge, vertex)
        summand = self._summand(recipe, foam, given, run)
        if summand.supports:
            raise ValueError("boundary has weights, and a wave function is at fixed spins; give each face one spin")

        def compute() -> WaveFunction:
            return WaveFunction(summand, run, build)

        return with_user_functions(summand, run, _fingerprinter(summand, partial=False), compute, seeks_symmetry=True)

    def state_sum_cost(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        boundary: Boundary | None = None,
        intertwiners: Any = None,
        normals: Mapping[Any, Any] | None = None,
        inner: FaceSpins | None = None,
        face: FaceAmplitudes | None = None,
        edge: Callable[[Any, Any, Any, Any], Any] | None = None,
        vertex: Callable[[Any], Any] | None = None,
        clusters: Clusters | None = None,
        open_faces: Iterable[Any] | None = None,
        basis: Basis | None = None,
        observable: Observable | None = None,
        partial: bool = False,
        rtol: float | None = None,
        threads: int | None = None,
        **own: Any,
    ) -> Cost:
        """Estimate what `state_sum` will take with these arguments, without running it.

        The time of a user's function of ten spins is not known, and is left out.

        Returns:
            A `Cost`, with the number of floating-point operations, the memory in bytes, and a rough time in seconds.

        >>> BC().state_sum_cost(Triangulation.named("sphere"), 20).seconds > 3600
        True
        """
        methods = self._foam_methods(_checked_own("state_sum_cost", own))
        run = Run(threads, rtol=methods.rtol_or_default(rtol))
        given = SumArguments(
            cutoff, boundary, intertwiners, normals, inner, face, edge, vertex, observable, clusters, open_faces, basis
        )
        summand = SummandReader(methods.recipe, foam).summand(given, self._own_weights(exact=False))
        probe(summand, seeks_symmetry=not summand.supports)
        if summand.supports:
            return WeightedFoam(summand, partial, methods).cost(run)
        return methods.cost(summand, partial, run)
