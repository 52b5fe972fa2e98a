"""Gaussian correlations between the ten faces, and how they split into factors that a ring can take.

The entries of the matrix between faces that share no tetrahedron must all equal one number b. With b taken off every
entry, the matrix ties only faces of one tetrahedron. The part that was taken off is a function of the total spin.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._labels.annotations import Array
from .._labels.pent import NAMES, share_a_node
from .._results.numbers import insulated, unbounded
from .._results.weights import Weights, exponential, times
from .._running.memory import require
from .._running.portable import square

_ROUNDING = 1e-14  # entries that should be equal may differ by this share of the largest entry
_PEAK_SWEEPS = 10  # over the ten faces, in the search for the state's peak
_LARGEST_LOG = 1e7  # of a factor, so that a product of all of them is within the range of gmpy2
_LOG_BYTES = 100  # for each entry of a tetrahedron's table, while it is made and used

_APART = [(f, g) for f, g in itertools.combinations(range(10), 2) if not share_a_node(f, g)]


class Correlation(NamedTuple):
    """The factor exp(-½ δ·matrix·δ), with δ = j - centre."""

    matrix: Array
    centre: Array

    @property
    def apart(self) -> complex:
        """The entry between faces that share no tetrahedron."""
        return complex(self.matrix[_APART[0]])


class TotalSpin(NamedTuple):
    """The factor exp(-½ stiffness (T - centre)²), where T is the sum of the ten spins."""

    stiffness: complex
    centre: float


def _checked_array(value: Any, name: str, kind: type, mend: str) -> Array:
    """An argument as a finite array of `kind`, which is float or complex. `mend` is the advice in an error."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in ("iufcO" if kind is complex else "iufO"):
            raise TypeError
        array = array.astype(kind)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name} is not an array of {'real ' * (kind is float)}numbers; {mend}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has an entry that is not finite; {mend}")
    return array


def _shown(matrix: Array, place: tuple[int, ...]) -> str:
    entry = complex(matrix[place])
    return f"matrix[{place[0]}, {place[1]}] is {entry if entry.imag else entry.real}"


def checked_correlation(matrix: Any, centre: Any) -> Correlation:
    mend = "give a symmetric 10 × 10 matrix, with the faces in the order of j"
    entries = _checked_array(matrix, "matrix", complex, mend)
    if entries.shape != (10, 10):
        raise ValueError(f"matrix has shape {entries.shape}; {mend}")
    slack = _ROUNDING * abs(entries).max()
    for f, g in np.argwhere(abs(entries - entries.T) > slack).tolist():
        raise ValueError(f"{_shown(entries, (f, g))}, but {_shown(entries, (g, f))}; {mend}")
    entries = entries / 2 + entries.T / 2
    for pair in _APART:
        if abs(entries[pair] - entries[_APART[0]]) > slack:
            raise ValueError(
                f"{_shown(entries, _APART[0])}, but {_shown(entries, pair)}. Those faces share no tetrahedron, so only "
                "the total of all ten spins can tie them; make all such entries equal"
            )
    mend = "give one number for all faces, or ten"
    centres = _checked_array(centre, "centre", float, mend)
    if centres.shape not in ((), (1,), (10,)):
        raise ValueError(f"centre has shape {centres.shape}; {mend}")
    return Correlation(entries, np.broadcast_to(centres, 10))


def _peak(faces: Sequence[Weights], correlations: Sequence[Correlation]) -> float:
    """The total of the ten spins where the state is largest, found by moving one face at a time."""
    spins = [np.array(list(table), float) for table in faces]
    logs = [np.array([float(gmpy2.log(abs(unbounded(value)))) for value in table.values()]) for table in faces]
    best = correlations[0].centre.tolist()
    for _, f in itertools.product(range(_PEAK_SWEEPS), range(10)):
        gains = logs[f].copy()
        for matrix, centre in correlations:
            pull = math.fsum(matrix[f, g].real * (best[g] - centre[g]) for g in range(10) if g != f)
            gains -= (spins[f] - centre[f]) * (pull + matrix[f, f].real * (spins[f] - centre[f]) / 2)
        best[f] = spins[f][gains.argmax()]
    return math.fsum(best)


def _check_range(largest_log: float) -> None:
    if not abs(largest_log) < _LARGEST_LOG:
        raise ValueError(
            f"the correlations give the state a factor of exp({largest_log:.3g}); "
            "use a smaller matrix, or a centre nearer to its spins"
        )


def _face_weights(f: int, weights: Weights, correlations: Sequence[Correlation], middle: float) -> Weights:
    """A face's weights, times the diagonal and what is left of the total's factor once that is centred on `middle`."""
    logs = dict.fromkeys(weights, 0j)
    for correlation, spin in itertools.product(correlations, weights):
        offset = middle - math.fsum(correlation.centre)
        diagonal = complex(correlation.matrix[f, f]) - correlation.apart
        logs[spin] -= diagonal * square(spin - float(correlation.centre[f])) / 2
        logs[spin] -= correlation.apart * offset * (spin - middle / 10 + offset / 20)
    _check_range(largest := max(log.real for log in logs.values()))
    floor = largest - _LARGEST_LOG
    return {spin: times(weights[spin], exponential(complex(max(x.real, floor), x.imag))) for spin, x in logs.items()}


def _tetrahedron_logs(names: Sequence[str], factors: dict[str, Weights], correlations: Sequence[Correlation]) -> Any:
    """The logarithms of the Gaussian's factor on a tetrahedron's four faces, or None if nothing ties them."""
    places = [NAMES["j"].index(name) for name in names]
    spins = np.ix_(*(np.array(list(factors[name]), float) for name in names))
    logs = None
    for correlation, (p, q) in itertools.product(correlations, itertools.combinations(range(4), 2)):
        if entry := complex(correlation.matrix[places[p], places[q]]) - correlation.apart:
            if logs is None:
                require("this correlated state", _LOG_BYTES * math.prod(axis.size for axis in spins))
                logs = np.zeros([axis.size for axis in spins], complex)
            product = (spins[p] - correlation.centre[places[p]]) * (spins[q] - correlation.centre[places[q]])
            logs.real -= entry.real * product
            logs.imag -= entry.imag * product
    if logs is not None:
        _check_range(float(abs(logs.real).max()))
    return logs


@insulated
def split_correlations(
    factors: dict[str, Weights], correlations: Sequence[Correlation], tetrahedra: Sequence[Sequence[str]]
) -> tuple[dict[str, Weights], list[Array | None], TotalSpin | None]:
    """Split the Gaussians into factors on single faces, on tetrahedra, and on the total spin.

    `tetrahedra` names the four faces of each. Returns all the factors on single labels, the logarithms of the factor
    on each tetrahedron, and the factor on the total.
    """
    if not correlations or not all(factors.values()):
        return factors, [None] * len(tetrahedra), None
    faces = [factors[name] for name in NAMES["j"]]
    middle = _peak(faces, correlations)
    changed = {name: _face_weights(f, faces[f], correlations, middle) for f, name in enumerate(NAMES["j"])}
    stiffness = sum(correlation.apart for correlation in correlations)
    return (
        factors | changed,
        [_tetrahedron_logs(names, factors, correlations) for names in tetrahedra],
        TotalSpin(stiffness, middle) if stiffness else None,
    )
