"""Plans and runs the state sum of a checked summand."""

import functools
import math
from typing import Any

import gmpy2
import numpy as np

from ..._costs import SumTimes
from ..._labels.annotations import Array
from ..._results.forms import Form
from ..._results.numbers import insulated
from ..._results.scaled import Scaled
from ..._results.wrappers import AccuracyWarning, Cost, Estimate
from ..._running.blocks import digest
from ..._running.memory import require
from ..._running.old_files import old_files
from ..._running.run import ROUNDING, Run
from ..._running.warning import warn
from ..network import symmetries
from ..network.steep import Steepness
from ..network.summand import Summand, Table
from . import exact as exact_sums
from . import floats
from .divisions import Division
from .floats import CutoffSums, FoamJob
from .layouts import SumLayout, usual_layout
from .losses import is_spoilt, with_losses
from .planner import improved, make_plan
from .plans import Plan
from .results import Results
from .walks import Walk

_LONGEST_WIDENING = 3600  # seconds of one thread that a widened sum may always take
_MOST_WIDENING = 100  # a widened sum may also take this many times as long as the usual one

_SAMPLING = "sample it with monte_carlo (--samples on the command line)"
_BYTES_OF_A_STATE = 64.0  # of one complex entry of the result and its error, in all their copies
_MOST_AXES = 32 if np.__version__.startswith("1.") else 64


def require_boundary_state(summand: Summand) -> None:
    if summand.open:
        raise ValueError("an expectation value needs a boundary state; give intertwiners= for every tetrahedron")


class StateSum:
    """The sum of one summand over all its labellings, up to its cutoff; or if `partial`, up to each cutoff."""

    def __init__(self, summand: Summand, partial: bool, form: Form) -> None:
        self._summand = summand
        self._partial = partial
        self._form = form
        self._exact = form.exact
        self._cutoffs = summand.top + 1 if partial else 1
        self._open, self._given = summand.open, summand.given
        if summand.observable is not None:
            require_boundary_state(summand)
        if form.exact and not all(tetrahedron.fixed for tetrahedron in self._given):
            raise ValueError("exact=True needs intertwiners that are open or fixed, since a vector's sum is irrational")
        self.vanishes = not all(t.states for t in summand.boundary) or not all(np.any(t.vector) for t in self._given)

    @property
    def _has_too_many_axes(self) -> bool:
        return self._summand.index_count(self._open) + 1 >= _MOST_AXES

    @property
    def _result_bytes(self) -> float:
        """The bytes of the result. FK has more states than its network has indices, so its copies count too."""
        each = _BYTES_OF_A_STATE if self._summand.recipe.intertwiners.has_own_states else 8.0
        return each * self._cutoffs * self._summand.entry_count

    def check_size(self) -> None:
        """Refuse a result that would not fit in memory, or in an array."""
        mend = "fix or contract some of them with intertwiners="
        what = f"the result, with {len(self._open):,} open intertwiners,"
        require(what, self._result_bytes, mend)
        if self._has_too_many_axes:
            raise MemoryError(f"{what} has more axes than an array can; {mend}")

    @functools.cached_property
    def _layout(self) -> SumLayout:
        return usual_layout(self._summand, self._cutoffs, self._exact)

    @functools.cached_property
    def _plan(self) -> Plan:
        network, group = self._layout.network, self._layout.face_symmetries
        if self._summand.powers:
            return improved(Walk(network, self._summand.summed, by_parity=False, symmetries=group))
        return make_plan(network, group)

    @property
    def _serial_seconds(self) -> float:
        """The time of the work before and after the blocks, which threads cannot share."""
        entries = self._cutoffs * math.prod(map(float, self._plan.network.shape))
        images = len(self._layout.symmetries) * len(self._summand.boundary) if self._layout.is_averaged else 0
        each = (
            SumTimes.RESULT_ENTRY
            + SumTimes.BLOCK_ENTRY * floats.wanted_blocks(self._plan, self._cutoffs)
            + SumTimes.IMAGE_ENTRY * images
        )
        states = self._summand.entry_count  # FK has more states than its network has indices
        return self._summand.pending_seconds + entries * each + SumTimes.RESULT_ENTRY * self._cutoffs * states

    def _announce(self, run: Run) -> None:
        blocks = floats.wanted_blocks(self._plan, self._cutoffs)
        run.announce(
            "state sum", self._plan.seconds + self._serial_seconds * min(run.threads, blocks), blocks, _SAMPLING
        )

    def _require_memory(self) -> None:
        need = floats.bytes_needed(self._plan, self._cutoffs, 1)
        require("this state sum", need, f"{_SAMPLING}, or use smaller spins")

    def _fresh_division(self, fingerprint: str, run: Run) -> Division:
        self._require_memory()
        if not any(key.startswith(fingerprint[:16]) for key in run.saved_jobs()):
            self._announce(run)
        depth, blocks = floats.deal_out(self._plan, self._cutoffs)
        division = Division.of(self._summand, self._layout, self._plan.walk, "", depth, blocks)
        return division._replace(key=f"{fingerprint[:16]}-{digest(tuple(division))[:8]}")

    def _job(self, run: Run) -> tuple[FoamJob, SumLayout]:
        """The job to run, and its layout. A job that the checkpoint has begun goes on with its own division."""
        fingerprint = self.fingerprint()
        run.open_checkpoint(lambda: fingerprint)
        former = None
        if run.resumes_old_file:
            former = old_files().former_division(self._summand, self._cutoffs, fingerprint, run.saved_jobs())
        division = Division(*run.planned(former or self._fresh_division(fingerprint, run), "state sum", fingerprint))
        if division.has_walk_of(Division.of(self._summand, self._layout, self._plan.walk, "", 0, 0)):
            return FoamJob(self._plan, self._cutoffs, division), self._layout
        layout = division.layout(self._summand)
        return FoamJob(improved(division.walk(layout)), self._cutoffs, division), layout

    def fingerprint(self) -> str:
        """A hash of all that defines the sum, by which a checkpoint knows it."""
        summand = self._summand

        def numbers(table: Table | None) -> list[Any]:
            return [None] if table is None else [list(table), *Scaled.of(table.values())]

        parts: list[Any] = ["state sum", summand.recipe, len(summand.foam), summand.foam.gluings, self._partial]
        parts += [summand.top, sorted(summand.fixed.items()), *(tetrahedron.vector for tetrahedron in summand.boundary)]
        for table, faces in summand.face_weights:
            parts += numbers(table) + [faces] * (len(summand.face_weights) > 1)
        parts += numbers(summand.edge_weights)
        for faces, table in summand.observable or ():
            parts += [faces, *numbers(table)]
        parts += [(list(exponents.items()), places) for exponents, places, _ in summand.powers]
        for faces, table in summand.clusters:
            parts += ["cluster", faces, *numbers(table)]
        if summand.supports:
            parts += [sorted(summand.supports.items()), summand.inner_top, summand.open_faces, *summand.following]
        if summand.turned or any(tetrahedron.legs for tetrahedron in summand.boundary):
            parts += [sorted(summand.turned), [tetrahedron.legs for tetrahedron in summand.boundary]]
        return digest(*parts, *[summand.vertex_weight] * bool(summand.vertex_weight))

    def cost(self, threads: int) -> Cost:
        if self.vanishes:
            return Cost(0.0, 0.0, 0.0)
        if self._has_too_many_axes:
            return Cost(math.inf, math.inf, math.inf)
        plan = self._plan
        threads = min(threads, floats.wanted_blocks(plan, self._cutoffs))
        seconds = plan.seconds / threads + self._serial_seconds
        return Cost(plan.flop, max(self._result_bytes, floats.bytes_needed(plan, self._cutoffs, threads)), seconds)

    @insulated
    def result(self, run: Run) -> Estimate:
        if not self._exact:
            return Results(self._summand, self._partial).floats(self.sums(run), self._form.log, run.rtol)
        self.check_size()
        results = Results(self._summand, self._partial)
        if self.vanishes:
            return results.rationals(np.full(self._shape, gmpy2.mpq(0), object))
        raw = exact_sums.sums(self._plan, self._cutoffs, run)[:, None]
        return results.rationals(self._on_boundary(self._layout, self._layout.network.sign * raw))

    @property
    def _shape(self) -> list[int]:
        """The shape of the sums on the user's states."""
        shape = [self._cutoffs, self._summand.recipe.variants.summed, *[2] * (self._summand.observable is not None)]
        return shape + [len(tetrahedron.states) for tetrahedron in self._open]

    @insulated
    def sums(self, run: Run) -> CutoffSums:
        """The sums in floats, before any ratio or limit is taken."""
        self.check_size()
        if self._summand.pending_seconds:
            if not self.vanishes:
                self._require_memory()
                if not run.may_resume:
                    self._announce(run)
            return StateSum(self._summand.completed(), self._partial, self._form).sums(run)
        if self.vanishes:
            return CutoffSums(np.zeros(self._shape), np.zeros(self._shape), [0] * self._cutoffs, [0] * self._cutoffs)
        return self._at_any_steepness(run)

    def _at_any_steepness(self, run: Run) -> CutoffSums:
        """The usual sums, unless underflow may have spoilt them. Then they are made again, widened."""
        sums, steepness = self._in_floats(run), Steepness(self._summand)
        if not is_spoilt(sums, self._summand, steepness, run.rtol):
            return sums
        wide = StateSum(steepness.widened(), self._partial, self._form)
        if wide._plan.seconds > max(_LONGEST_WIDENING, _MOST_WIDENING * self._plan.seconds):
            warn(
                "the terms span more than a double's range, and those that were lost to that may count. Keeping "
                f"them all would take too long; {_SAMPLING}",
                AccuracyWarning,
            )
            return with_losses(sums, self._summand, steepness)
        sums = wide._in_floats(run)
        if steepness.has_steep_observable:
            observed = StateSum(steepness.widened(with_observable=True), self._partial, self._form)._in_floats(run)
            return sums.with_numerators_of(observed)
        return sums

    def _in_floats(self, run: Run) -> CutoffSums:
        job, layout = self._job(run)
        values, errors, exponents, observed_exponents = job.sums(run)
        if layout.network.has_triads and not job.plan.samples_errors and np.any(errors > run.rtol / 2 * abs(values)):
            # The bound adds up magnitudes, and so grows with each 6j symbol of a long chain.
            values, errors, exponents, observed_exponents = job.with_samples().sums(run)
        if not layout.network.variant_indices:
            values, errors = values[:, None], errors[:, None]
        if layout.network.is_complex:
            values = values[..., 0] + 1j * values[..., 1]
            errors = np.hypot(errors[..., 0], errors[..., 1])
        if layout.is_averaged:
            values, errors = symmetries.average(self._summand, layout.symmetries, values, errors)
        if not layout.absorbed:
            shift = sum(
                Scaled(tetrahedron.vector).near_one().exponent
                for tetrahedron in self._given
                if tetrahedron.vector is not None
            )
            exponents = [exponent + shift for exponent in exponents]
        errors = self._on_boundary(layout, errors + 8 * ROUNDING * abs(values), bounding=True)
        values = self._on_boundary(layout, layout.network.sign * values) + 0.0
        return CutoffSums(values, errors, exponents, observed_exponents)

    def _on_boundary(self, layout: SumLayout, tensor: Array, bounding: bool = False) -> Array:
        """A tensor on the user's states and vectors, from one on the indices of the network's open nodes.

        With `bounding`, the tensor holds errors, and every factor enters by its modulus.
        """
        left = self._open if layout.absorbed else self._summand.boundary
        axis = tensor.ndim - self._summand.index_count(left)
        for tetrahedron in left:
            vector = tetrahedron.vector
            if vector is not None and not self._exact:
                vector = Scaled(vector).near_one().values
            tensor = tetrahedron.on_states(self._summand.recipe.intertwiners, tensor, axis, vector, bounding)
            axis += vector is None
        return tensor
