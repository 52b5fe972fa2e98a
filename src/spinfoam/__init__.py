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
from ._tensor import VertexTensor
from ._threads import cache_size, clear_caches
from ._version import __version__
