"""The Gaussian boundary state of a regular 4-simplex."""

import cmath
import math
from typing import Any, NamedTuple

import gmpy2

from .._labels.pent import DIHEDRAL
from .._labels.spins import WHOLE
from .._models.description import Feature, gaussian_phase, recipe_for
from .._models.model import Model
from .._states.factored import FactoredState
from .._states.weights import Weights

_FAINT = -600  # the logarithm of a weight that is about to leave the range of a double
_FAINTEST = -1e7  # and that of gmpy2, in a product of thirty-five


class Gaussian(NamedTuple):
    centre: float
    variance: float
    phase: float

    def weights(self, cutoff: float) -> Weights:
        reach = cutoff * math.sqrt(self.variance) * (1 + 1e-14)  # a spin right on the edge is in
        if self.centre + reach > WHOLE.largest:
            raise ValueError(
                f"the state reaches past the largest spin, {WHOLE.largest:,}; lower j0 or cutoff, or raise alpha"
            )
        window = range(max(0, math.ceil(self.centre - reach)), math.floor(self.centre + reach) + 1)
        if not window:
            raise ValueError(f"no whole spin is within the cutoff of {self.centre:g}; use a whole j0, or raise cutoff")
        logs = {x: complex(-((x - self.centre) ** 2) / (2 * self.variance or 1), self.phase * x) for x in window}
        largest = max(log.real for log in logs.values())
        if largest > _FAINT:
            return {x: cmath.exp(log) for x, log in logs.items()}
        if largest < _FAINTEST:
            raise ValueError(f"every weight near {self.centre:g} underflows; use a whole j0, or lower alpha")
        with gmpy2.context():
            return {x: gmpy2.exp(gmpy2.mpc(log)) for x, log in logs.items()}


def _real(value: Any, name: str, mend: str, *, positive: bool = True, infinite: bool = False) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number) or (positive and number <= 0) or (math.isinf(number) and not infinite):
        raise ValueError(f"{name} is {value!r}; write {mend}")
    return number


def gaussians(model: Model, j0: float, alpha: float, phase: float | None) -> dict[str, Gaussian]:
    """The factor on each kind of label that the model has."""
    labels = recipe_for(model, Feature.STUDIES).labels.kinds
    j0 = _real(j0, "j0", "a positive number")
    variance = 2 * j0 / _real(alpha, "alpha", "a positive number, or math.inf to freeze the faces", infinite=True)
    if phase is None:
        phase = gaussian_phase(model)
    every = {
        "j": Gaussian(j0, variance, _real(phase, "phase", "an angle in radians", positive=False)),
        "i": Gaussian(2 * j0 / math.sqrt(3), 2 * j0 / 3, math.pi / 2),
        "k": Gaussian(j0, variance, DIHEDRAL),
    }
    return {label: every[label] for label in labels}


def semiclassical_state(
    model: Model, j0: float, alpha: float, cutoff: float = 2.8, phase: float | None = None
) -> FactoredState:
    """Gaussians about the regular 4-simplex with faces j0, cut off at `cutoff` standard deviations.

    j0 is a twice-spin, like the j of BC, EPR and FK. The faces have variance 2 j0 / alpha, so
    `alpha=math.inf` freezes them. Their `phase` per unit of j is by default Θ + π for BC and FK and
    Θ for EPR, with Θ = arccos(-1/4). The state carries √∏A_e.
    """
    cutoff = _real(cutoff, "cutoff", "a positive number of standard deviations")
    factors = {label: gaussian.weights(cutoff) for label, gaussian in gaussians(model, j0, alpha, phase).items()}
    return FactoredState(factors["j"], factors.get("i"), factors.get("k"), normalized=True)
