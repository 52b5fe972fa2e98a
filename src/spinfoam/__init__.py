"""Riemannian and Lorentzian spin foam amplitudes, exact and fast.

>>> import spinfoam as sf
>>> sf.BC().vertex(2, exact=True)
mpq(307,1500)
"""

from importlib import import_module as _import_module

from . import _pickles, recoupling, wigner
from ._continuation.foams import FoamSaddle
from ._foams.sampling.monte_carlo import SampledSum
from ._foams.summing.results import FoamSum
from ._foams.triangulations.triangulation import Triangulation
from ._geometry.regge import ReggeGeometry
from ._labels.normals import Geometry, lorentzian_simplex, regular_normals
from ._labels.pairs import from_pairs
from ._models.custom import CustomModel
from ._models.lorentzian import LorentzianEPRL
from ._models.model import Model
from ._models.riemannian import BC, BF, EPR, EPRL, FK
from ._models.three_dimensions import PonzanoRegge, TuraevViro
from ._operators.operators import Angle, Operator, Volume
from ._operators.wave_functions import WaveFunction
from ._results.wrappers import AccuracyWarning, Cost, Estimate, SignedLog, StandardError
from ._running.old_files import load_with as _load_old_files_with
from ._running.threads import cache_size, clear_caches
from ._saddles.terms import Saddle
from ._spin_networks.networks import SpinNetwork
from ._states.coherent import CoherentState
from ._states.factored import Factor, FactoredState, State
from ._studies.asymptotics import EffectiveVertex, Profile, effective_vertex, vertex_profile
from ._studies.foam_states import semiclassical_boundary
from ._studies.graviton import graviton_propagator
from ._studies.packets import Packet, propagate
from ._studies.power_laws import PowerLaw, fit_power_law
from ._studies.semiclassical import semiclassical_state
from ._version import __version__
from ._vertex.fusion import Fusion
from ._vertex.tensors import VertexTensor

__all__ = [
    "BC",
    "BF",
    "EPR",
    "EPRL",
    "FK",
    "AccuracyWarning",
    "Angle",
    "CoherentState",
    "Cost",
    "CustomModel",
    "EffectiveVertex",
    "Estimate",
    "Factor",
    "FactoredState",
    "FoamSaddle",
    "FoamSum",
    "Fusion",
    "Geometry",
    "LorentzianEPRL",
    "Model",
    "Operator",
    "Packet",
    "PonzanoRegge",
    "PowerLaw",
    "Profile",
    "ReggeGeometry",
    "Saddle",
    "SampledSum",
    "SignedLog",
    "SpinNetwork",
    "StandardError",
    "State",
    "Triangulation",
    "TuraevViro",
    "VertexTensor",
    "Volume",
    "WaveFunction",
    "__version__",
    "cache_size",
    "clear_caches",
    "effective_vertex",
    "fit_power_law",
    "from_pairs",
    "graviton_propagator",
    "lorentzian_simplex",
    "propagate",
    "recoupling",
    "regular_normals",
    "semiclassical_boundary",
    "semiclassical_state",
    "vertex_profile",
    "wigner",
]

_pickles.publish(__name__, recoupling.__name__, wigner.__name__)
_pickles.open_former_homes()
_load_old_files_with(lambda: _import_module("._legacy", __name__))
