from typing import Any

from .lorentzian_foams import LorentzianFoamCalls
from .shell_states import ShellStateSums

class LorentzianStateCalls(LorentzianFoamCalls):
    def _state_sums(self, **options: Any) -> ShellStateSums: ...
