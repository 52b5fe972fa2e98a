"""Riemannian spin foam amplitudes, exact and fast.

>>> import spinfoam as sf
>>> sf.BC().vertex(2, exact=True)
mpq(307,1500)
"""

from . import recoupling
from ._coherent import regular_normals
from ._contraction import Cost
from ._fusion import Fusion
from ._model import Model
from ._models import BC, BF, EPR, EPRL, FK
from ._results import AccuracyWarning, Estimate, SignedLog
from ._states import Factor, FactoredState, State
from ._studies.asymptotics import EffectiveVertex, PowerLaw, Profile, effective_vertex, fit_power_law, vertex_profile
from ._studies.gaussians import semiclassical_state
from ._studies.graviton import graviton_propagator
from ._studies.packets import Packet, propagate
from ._tensor import VertexTensor
from ._threads import cache_size, clear_caches
from ._version import __version__

__all__ = [
    "BC",
    "BF",
    "EPR",
    "EPRL",
    "FK",
    "AccuracyWarning",
    "Cost",
    "EffectiveVertex",
    "Estimate",
    "Factor",
    "FactoredState",
    "Fusion",
    "Model",
    "Packet",
    "PowerLaw",
    "Profile",
    "SignedLog",
    "State",
    "VertexTensor",
    "__version__",
    "cache_size",
    "clear_caches",
    "effective_vertex",
    "fit_power_law",
    "graviton_propagator",
    "propagate",
    "recoupling",
    "regular_normals",
    "semiclassical_state",
    "vertex_profile",
]
